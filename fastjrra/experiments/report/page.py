"""Makes report.html, which needs no other file, and a file for each of its figures and tables."""

import base64
import itertools
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from fastjrra.experiments.design.spec import Spec
from fastjrra.experiments.folder import REPORT, numbered, slug
from fastjrra.experiments.markup import html_page
from fastjrra.experiments.quantities import SEEDS
from fastjrra.formats.csv_output import TRACE_COLUMNS, csv_report
from fastjrra.plots.files import render
from fastjrra.version import __version__

from .figures import Picture, study_figures
from .latex import document_latex, table_latex
from .results import CaseResult, grouped
from .table import Table, cell_text, table_csv
from .tables import study_tables

_OPEN_ROWS = 80
_MOST_ROWS = 2000


def build_report(
    specs: Sequence[Spec], outcomes: Sequence[CaseResult], foreign: Collection[str] = ()
) -> dict[str, bytes]:
    """Return the content of each file by its path in the folder, avoiding the `foreign` paths."""
    files: dict[str, bytes] = {}
    sections, tables, taken = [], [], {name.lower() for name in foreign}
    for spec in specs:
        own = [item for item in outcomes if item.row["study"] == spec.name]
        exhibits = []
        for made in itertools.chain(study_figures(spec, own), study_tables(spec, own)):
            item = _with_counterpart(made, spec)
            exhibits.append(_add(item, spec, files, taken))
            if isinstance(item, Table):
                heading = f"{spec.title}: {item.title}" if len(specs) > 1 else item.title
                tables.append((heading, item))
        sections.append({"spec": spec, "exhibits": exhibits} | _add_steps(spec, own, files, taken))
    title = specs[0].title if len(specs) == 1 else "The paper's evaluation"
    document = _free_stem(taken, "tables", "tex") + ".tex"
    files[document] = document_latex(title, tables, _MOST_ROWS).encode()
    machines = grouped(outcomes, ("machine", "processor", "software", "threads"))
    page = html_page(
        Path(__file__).with_name("page.html"),
        cell_text=cell_text,
        title=title,
        document=document,
        version=__version__,
        runs=len(outcomes),
        failed=sum(item.failed for item in outcomes),
        overran=sum(bool(item.row.get("overran")) for item in outcomes),
        dates=sorted({item.row["date"][:10] for item in outcomes if "date" in item.row}),
        machines=[(*facts, len(runs)) for facts, runs in machines.items() if all(facts)],
        sections=sections,
        most_rows=_MOST_ROWS,
    )
    return files | {REPORT: page.encode(errors="backslashreplace")}


def _with_counterpart(item: Picture | Table, spec: Spec) -> Picture | Table:
    """In the paper's studies, begin the caption with what the item stands for."""
    if not spec.counterparts:
        return item
    found = [what for name, what in spec.counterparts.items() if item.name.startswith(name)]
    lead = f"Stands for the paper's {found[0]}." if found else "Not in the paper."
    return item._replace(caption=f"{lead} {item.caption}".strip())


def _add(
    item: Picture | Table, spec: Spec, files: dict[str, bytes], taken: set[str]
) -> dict[str, Any]:
    """Put the item's files in `files`, and return what the page shows of it."""
    shown = {"title": item.title, "caption": item.caption}
    if isinstance(item, Table):
        path = _free_stem(taken, f"tables/{slug(spec.name)}-{slug(item.name)}", "csv", "tex")
        files[f"{path}.csv"] = table_csv(item)
        files[f"{path}.tex"] = table_latex(item).encode()
        is_open = len(item.rows) <= _OPEN_ROWS and item.name != "networks"
        return shown | {"path": path, "table": item, "numeric": item.numeric, "open": is_open}
    path = _free_stem(taken, f"figures/{slug(spec.name)}-{slug(item.name)}", "svg", "pdf")
    for kind in ("svg", "pdf"):
        files[f"{path}.{kind}"] = render(item.figure, kind)
        item.figure.set_layout_engine("none")  # the slow part, and the same for both
    return shown | {
        "path": path,
        "svg": base64.b64encode(files[f"{path}.svg"]).decode(),
        "width": round(135 * item.figure.get_figwidth()),
    }


def _free_stem(taken: set[str], stem: str, *kinds: str) -> str:
    """Return `stem`, with a number if a file of one of these kinds has it, and mark it as taken."""
    free = next(one for one in numbered(stem) if all(f"{one}.{k}" not in taken for k in kinds))
    taken.update(f"{free}.{kind}" for kind in kinds)
    return free


def _add_steps(
    spec: Spec, outcomes: Sequence[CaseResult], files: dict[str, bytes], taken: set[str]
) -> dict[str, str]:
    """Put the rounds of all runs and any traces in `files`, and return the paths of those."""
    seeds = [name for name in SEEDS if any(name in item.row for item in outcomes)]
    columns = ["instance", *spec.varied, *seeds, "method"]
    rounds = (
        [*map(row.get, columns), number, *entry]
        for row in (item.row for item in outcomes if not item.failed)
        for number, entry in enumerate(zip(row["history_seconds"], row["history"], strict=True))
    )
    contents = {"history": csv_report([*columns, "round", "seconds", "cost"], rounds)}
    if steps := [[*map(i.row.get, columns), *cells] for i in outcomes for cells in i.trace]:
        contents["iterations"] = csv_report([*columns, *TRACE_COLUMNS], steps)
    paths = {}
    for name, content in contents.items():
        paths[name] = _free_stem(taken, f"figures/{slug(spec.name)}-{name}", "csv") + ".csv"
        files[paths[name]] = content
    return paths
