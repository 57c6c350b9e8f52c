"""Markdown tables and HTML pages, for studies, `regress` and the benchmarks."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import jinja2


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def html_page(template: Path, **values: object) -> str:
    """Fill a Jinja template. Values are escaped, so that users' text stays text."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(template.read_text("utf-8")).render(values)
