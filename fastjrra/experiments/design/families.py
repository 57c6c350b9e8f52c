"""Finds the families of networks: runs that differ only in their size and their seeds.

An exponent is fitted within one family. Across layouts or patterns of traffic, a slope would
measure the choice of networks and not the method.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from fastjrra.experiments.quantities import SEEDS, SIZES
from fastjrra.formats.network.options import FILE_OPTIONS

from .cases import Case
from .spec import Spec

LEAST_SPAN = 2  # the largest size over the smallest, for an exponent to mean something
_MOST_NAMES = 3
# For each size, the labels by which a family can vary it.
_CAUSES = {
    "nodes": ("nodes",),
    "demands": ("demands",),
    "links": ("nodes", "degree", "range_m", "side_m"),
}
_GROWING_ALONG = ("nodes", "demands", "side_m")
_ANY_WITHIN_FAMILY = {
    *("instance", "topology", "links", "random_demands", "delay_scale", "energy_scale"),
    *("suite", "best_known", "best_bound", *SEEDS, *FILE_OPTIONS),
}


class Family(NamedTuple):
    size: str  # the one that it spans, such as "nodes"
    cases: list[Case]
    name: str | None  # None if it holds all runs


def families_of(spec: Spec, cases: Sequence[Case], method: Sequence[str] = ()) -> list[Family]:
    """Return the families in the sizes that the spec varies or draws, else in the first with any.

    `method` has the labels that tell methods apart, and so split no family.
    """
    asked = {*spec.varied, *(figure.x for figure in spec.figures)}.intersection(SIZES)
    families: list[Family] = []
    for size, causes in _CAUSES.items():
        if size in asked or not (asked or families):
            by_cause = (list(_spanning(spec, cases, method, size, cause)) for cause in causes)
            for own in next(filter(None, by_cause), []):
                name = _name(spec, own) if len(own) < len(cases) else None
                families.append(Family(size, own, name))
    return families


def spans_enough(sizes: Iterable[int]) -> bool:
    distinct = set(sizes)
    return len(distinct) >= 3 and max(distinct) >= LEAST_SPAN * min(distinct) > 0


def _spanning(
    spec: Spec, cases: Sequence[Case], method: Sequence[str], size: str, cause: str
) -> Iterator[list[Case]]:
    """Yield the families that span enough of `size`, with the other sizes fixed if possible."""

    def spans(some: Sequence[Case]) -> bool:
        return spans_enough(case.labels[size] for case in some)

    along = [name for name in _GROWING_ALONG if name != cause]
    free = {*_ANY_WITHIN_FAMILY, *method, cause, *along}
    fixed = list({name: 0 for case in cases for name in case.labels if name not in free})
    # Nothing shows whether two files are of one family, unless the spec draws them on one line.
    is_drawn = any(figure.x == size for figure in spec.figures)
    kinds: dict[tuple[Any, ...], list[Case]] = {}
    for case in cases:
        is_generated = "network_seed" in case.labels
        source = is_generated if is_generated or is_drawn else case.labels["instance"]
        kinds.setdefault((source, *map(case.labels.get, fixed)), []).append(case)
    for runs in kinds.values():
        pure = list(filter(spans, _grouped(runs, along)))
        yield from pure
        grows_evenly = all(_grows_along(runs, size, name) for name in (cause, *along))
        if not pure and grows_evenly and spans(runs):
            yield runs


def _grows_along(runs: Sequence[Case], size: str, other: str) -> bool:
    """Whether each value of `size` has one value of `other`, and a larger one no smaller."""
    points = sorted((case.labels[size], -case.labels.get(other, 0)) for case in runs)
    return all(before[1] >= after[1] for before, after in itertools.pairwise(points))


def _name(spec: Spec, family: Sequence[Case]) -> str:
    """Return a family's instances, and its values of the options that the spec varies."""
    names = list(dict.fromkeys(case.labels["instance"] for case in family))
    if len(names) > _MOST_NAMES:
        names = [f"{names[0]} to {names[-1]}"]
    labels = family[0].labels
    shared = [name for name in spec.varied if name in labels and len(_grouped(family, [name])) == 1]
    return ", ".join([*names, *(f"{name} {labels[name]}" for name in shared)])


def _grouped(cases: Sequence[Case], names: Sequence[str]) -> list[list[Case]]:
    groups: dict[tuple[Any, ...], list[Case]] = {}
    for case in cases:
        groups.setdefault(tuple(map(case.labels.get, names)), []).append(case)
    return list(groups.values())
