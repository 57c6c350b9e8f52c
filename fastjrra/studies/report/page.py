"""Makes report.html, which needs no other file, and a file for each of its figures and tables."""

import base64
import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from fastjrra.formats.csv_output import csv_report
from fastjrra.plots.files import render
from fastjrra.plots.style import plain_number
from fastjrra.studies.folder import REPORT
from fastjrra.studies.spec.spec import Spec
from fastjrra.studies.spec.values import is_number
from fastjrra.version import __version__

from .figures import Picture, study_figures
from .results import CaseResult, grouped
from .tables import Table, study_tables

_OPEN_ROWS = 60
_MOST_ROWS = 2000


def build_report(specs: Sequence[Spec], outcomes: Sequence[CaseResult]) -> dict[str, bytes]:
    """The content of each file, by its path in the study's folder."""
    files: dict[str, bytes] = {}
    sections = []
    for spec in specs:
        own = [item for item in outcomes if item.row["study"] == spec.name]
        items = itertools.chain(study_figures(spec, own), study_tables(spec, own))
        sections.append({"spec": spec, "exhibits": [_add(item, spec, files) for item in items]})
    machines = grouped(outcomes, ("machine", "processor", "software", "threads"))
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["cell"] = _cell
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    page = template.render(
        title=specs[0].title if len(specs) == 1 else "The paper's evaluation",
        version=__version__,
        runs=len(outcomes),
        failed=sum(item.failed for item in outcomes),
        machines=[(*facts, len(runs)) for facts, runs in machines.items() if all(facts)],
        sections=sections,
        most_rows=_MOST_ROWS,
    )
    return files | {REPORT: page.encode(errors="backslashreplace")}


def _add(item: Picture | Table, spec: Spec, files: dict[str, bytes]) -> dict[str, Any]:
    """Put the item's files in `files`, and return what the page shows of it."""
    shown = {"title": item.title, "caption": item.caption}
    if isinstance(item, Table):
        path = _free_stem(f"tables/{_slug(spec.name)}-{_slug(item.name)}", "csv", files)
        files[f"{path}.csv"] = csv_report(item.header, item.rows)
        numeric = [any(is_number(row[i]) for row in item.rows) for i in range(len(item.header))]
        is_open = len(item.rows) <= _OPEN_ROWS and item.name != "networks"
        return shown | {"path": path, "table": item, "numeric": numeric, "open": is_open}
    path = _free_stem(f"figures/{_slug(spec.name)}-{_slug(item.name)}", "svg", files)
    for kind in ("svg", "pdf"):
        files[f"{path}.{kind}"] = render(item.figure, kind)
        item.figure.set_layout_engine("none")  # the slow part, and the same for both
    return shown | {
        "path": path,
        "svg": base64.b64encode(files[f"{path}.svg"]).decode(),
        "width": round(135 * item.figure.get_figwidth()),
    }


def _slug(name: str) -> str:
    """Return `name` reduced to characters that a file name may hold on every system."""
    return "-".join(re.findall(r"[a-z0-9]+(?:\.[0-9]+)?", name.lower()))[:60] or "study"


def _free_stem(stem: str, kind: str, files: dict[str, bytes]) -> str:
    candidates = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(candidate for candidate in candidates if f"{candidate}.{kind}" not in files)


def _cell(value: object) -> str:
    if isinstance(value, float):
        short = plain_number(value)
        return short if abs(value) >= 999.95 or float(short) == value else f"{value:#.4g}"
    return "" if value is None else str(value)
