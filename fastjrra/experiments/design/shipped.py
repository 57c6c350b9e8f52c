"""The studies that come with the package."""

import os
from dataclasses import replace
from pathlib import Path

from fastjrra.errors import InputError, note
from fastjrra.support.arguments import suggestion

from .published import SCENARIOS, authors_instances, case_study_instances, published_results
from .spec import Spec, read_spec

PAPER = ("pareto", "case-study", "stress", "demands", "nodes", "robustness")
NAMES = ("paper", *PAPER, "published", "realism", "scaling", "suite")
_WITH_DATA = ("case-study", *SCENARIOS, "published", "paper")
_COUNTERPARTS = {
    "pareto": {"pareto": "Figure 1"},
    "case-study": {
        "routes": "Figure 2 (its routes and flows)",
        "power": "Figure 2 (its colours of power)",
        "links": "Table 4",
        "results": "totals of bandwidth and power in Section 6.1",
    },
    "stress": {
        "by-stress": "Figure 3a to 3e, with a sixth panel for the cost",
        "convergence": "Figure 3f",
        "trace": "rates in Theorems 2 and 4 and Remark 6, which it does not draw",
    },
    "demands": {"by-demands": "Figure 4a to 4c, with a fourth panel for the cost"},
    "nodes": {"by-nodes": "Figure 4d to 4f, with a fourth panel for the cost"},
    "robustness": {"box": "Figure 5a to 5c, with a fourth panel for the cost"},
}
_COMMON_COUNTERPARTS = {
    "summary": "approximation gap in Section 6.2, by its columns of delay excess",
    "networks": "Table 2",
}
_SPECS = Path(__file__).parent / "shipped_specs"


def find_specs(name_or_path: str, data: Path | None = None) -> list[Spec]:
    """The specs that a name stands for, or the one in a file."""
    if name_or_path not in NAMES and not os.path.exists(name_or_path):
        raise InputError(
            f"{name_or_path} is neither a file nor a study of the package"
            f"{suggestion(name_or_path, NAMES)}; those are {', '.join(NAMES)}"
        )
    if data is not None and name_or_path not in _WITH_DATA:
        raise InputError(f"--data goes with these studies only: {', '.join(_WITH_DATA)}")
    if name_or_path not in NAMES:
        return [read_spec(Path(name_or_path))]
    if name_or_path == "paper":
        names = (*PAPER, "published") if data else PAPER
        return [_shipped(name, data) for name in names]
    if name_or_path == "published" and data is None:
        raise InputError("the study published needs --data, the folder of the authors' files")
    return [_shipped(name_or_path, data)]


def _shipped(name: str, data: Path | None) -> Spec:
    spec = _on_its_networks(name, data)
    if name not in PAPER:
        return spec
    return replace(spec, counterparts=_COUNTERPARTS[name] | _COMMON_COUNTERPARTS)


def _on_its_networks(name: str, data: Path | None) -> Spec:
    path = _SPECS / f"{name}.toml"
    if data is None or name not in _WITH_DATA:
        return read_spec(path)
    if name == "case-study":
        if not (instances := case_study_instances(data)):
            note(f"{data} lacks the authors' Topology 10, so the case study keeps its own network")
            return read_spec(path)
        spec = read_spec(path, instances)
        return replace(spec, description=f"{spec.description} It is the authors' Topology 10.")
    studies = list(SCENARIOS) if name == "published" else [name]
    spec = read_spec(path, [entry for one in studies for entry in authors_instances(data, one)])
    description = f"{spec.description} The networks are the authors' own"
    if all("delay_scale" in instance.choices for instance in spec.instances):
        description += ", and so are the scales"
    published = tuple(entry for one in studies for entry in published_results(data, one))
    return replace(spec, description=f"{description}.", published=published)
