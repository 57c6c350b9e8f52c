"""The studies that come with the package."""

import os
from dataclasses import replace
from pathlib import Path

from fastjrra.errors import InputError
from fastjrra.support.arguments import suggestion

from .published import SCENARIOS, authors_instances, published_results
from .spec import Spec, read_spec

PAPER = ("pareto", "case-study", "stress", "demands", "nodes", "robustness")
NAMES = ("paper", *PAPER, "scaling")
_SPECS = Path(__file__).parent / "shipped_specs"


def find_specs(name_or_path: str, data: Path | None = None) -> list[Spec]:
    """The specs that a name stands for, or the one in a file."""
    if name_or_path not in NAMES and not os.path.exists(name_or_path):
        raise InputError(
            f"{name_or_path} is neither a file nor a study of the package"
            f"{suggestion(name_or_path, NAMES)}; those are {', '.join(NAMES)}"
        )
    if data is not None and name_or_path not in ("paper", *SCENARIOS):
        raise InputError("--data goes with the studies demands, nodes and paper only")
    if name_or_path not in NAMES:
        return [read_spec(Path(name_or_path))]
    return [_shipped(name, data) for name in (PAPER if name_or_path == "paper" else [name_or_path])]


def _shipped(name: str, data: Path | None) -> Spec:
    path = _SPECS / f"{name}.toml"
    if data is None or name not in SCENARIOS:
        return read_spec(path)
    spec = read_spec(path, authors_instances(data, name))
    description = f"{spec.description} The networks are the authors' own, in place of the spec's."
    return replace(spec, description=description, published=published_results(data, name))
