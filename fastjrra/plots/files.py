"""Turns figures into files."""

import io
import os
import threading
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fastjrra.errors import InputError, InputWarning

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Without dates, the same figure gives the same bytes.
_METADATA: dict[str, dict[str, Any]] = {
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
    "png": {},
}
# matplotlib takes these from its global settings alone. Journals refuse its default PDF fonts.
_WHILE_SAVING: Any = {"svg.fonttype": "none", "svg.hashsalt": "fastjrra", "pdf.fonttype": 42}
_saving = threading.Lock()


def picture_format(path: str | os.PathLike[str]) -> str:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _METADATA:
        raise InputError(f"cannot write {path}: the name of a plot ends in .svg, .pdf or .png")
    return kind


def render(figure: "Figure", kind: str) -> bytes:
    import matplotlib

    content = io.BytesIO()
    with _saving, matplotlib.rc_context(_WHILE_SAVING), warnings.catch_warnings(record=True) as met:
        warnings.simplefilter("always", UserWarning)
        figure.savefig(content, format=kind, dpi=200, metadata=_METADATA[kind])
    others = [warning for warning in met if "missing from" not in str(warning.message)]
    for warning in others:
        warnings.warn(warning.message, stacklevel=2)
    if len(others) < len(met) and kind != "svg":
        warnings.warn(
            "matplotlib's font lacks some letters of the names; an SVG file shows them",
            InputWarning,
            stacklevel=2,
        )
    return content.getvalue()
