"""From runs to samples with one value for each topology.

A trial is one network under one setting of the options that vary. Its runs differ in the method
and in the solver's seed. Seeds are averaged first, then all trials on networks that share a
topology, so that none of these counts as an independent observation.
"""

import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from fastjrra.experiments.design.spec import GENERATOR_OPTIONS, Spec
from fastjrra.experiments.quantities import PLOTTED, Row
from fastjrra.formats.network.options import LOAD_OPTIONS

from .results import CaseResult, ratio

Key = tuple[Any, ...]

_NAMING = ("instance", "network_seed", "demand_seed")
_SHAPING = {*GENERATOR_OPTIONS, "random_demands"} - (set(LOAD_OPTIONS) - {"random_demands"})


class Design(NamedTuple):
    """The columns of a study, by the part that they play in a comparison."""

    method: list[str]  # with the allocator, if that varies
    network: list[str]
    setting: list[str]

    @property
    def trial(self) -> list[str]:
        return [*self.network, *self.setting]


class Mean(NamedTuple):
    """One method's runs of one trial, all solved."""

    method: Key
    trial: Key
    runs: list[CaseResult]
    row: Row  # the first run's, with each quantity averaged over the seeds


def design_of(spec: Spec) -> Design:
    method = ["method", "allocator"] if "allocator" in spec.varied else ["method"]
    network = [*_NAMING, *(name for name in spec.varied if name in _SHAPING)]
    return Design(method, network, [n for n in spec.varied if n not in (*method, *network)])


def key_of(item: CaseResult, columns: Iterable[str]) -> Key:
    return tuple(map(item.case.labels.get, columns))


def seed_means(design: Design, outcomes: Iterable[CaseResult]) -> list[Mean]:
    """Return the mean of each method in each trial, unless one of its seeds failed."""
    groups: dict[tuple[Key, Key], list[CaseResult]] = defaultdict(list)
    for item in outcomes:
        groups[key_of(item, design.method), key_of(item, design.trial)].append(item)
    return [
        Mean(method, trial, runs, mean_row(runs))
        for (method, trial), runs in groups.items()
        if not any(item.failed for item in runs)
    ]


def common_means(design: Design, outcomes: Iterable[CaseResult]) -> dict[Key, list[Mean]]:
    """Return each method's means in the trials that all methods solved, in one order.

    A method that solved no trial is left out, or it would leave none for the others.
    """
    solved: dict[Key, dict[Key, Mean]] = {}
    for mean in seed_means(design, outcomes):
        solved.setdefault(mean.method, {})[mean.trial] = mean
    first = next(iter(solved.values()), {})
    common = [trial for trial in first if all(trial in own for own in solved.values())]
    return {method: [own[trial] for trial in common] for method, own in solved.items() if common}


def by_topology(
    means: Sequence[Mean], values: Iterable[Any], average: Callable[[list[Any]], Any]
) -> list[Any]:
    """Return the `average` over each topology of `values`, one for each mean; None is left out."""
    groups: dict[int, list[Any]] = {}
    for mean, value in zip(means, values, strict=True):
        if value is not None:
            groups.setdefault(mean.row["topology"], []).append(value)
    return [own[0] if len(own) == 1 else average(own) for own in groups.values()]


def topology_means(means: Sequence[Mean], column: str) -> list[float]:
    return by_topology(means, (mean.row.get(column) for mean in means), statistics.fmean)


def topology_ratios(means: Sequence[Mean], column: str, bases: Iterable[float]) -> list[float]:
    """Return, for each topology, the geometric mean of `column` over each mean's base."""
    ratios = (ratio(mean.row[column], base) for mean, base in zip(means, bases, strict=True))
    return by_topology(means, ratios, statistics.geometric_mean)


def topology_count(runs: Iterable[CaseResult] | Iterable[Mean]) -> int:
    return len({one.row["topology"] for one in runs})


def method_name(method: Key) -> str:
    return ", ".join(method)


def mean_row(runs: Sequence[CaseResult]) -> Row:
    row = dict(runs[0].row)
    if len(runs) == 1:
        return row
    for name in PLOTTED:
        values = [item.row[name] for item in runs if item.row.get(name) is not None]
        row[name] = statistics.fmean(values) if values else None
    return row
