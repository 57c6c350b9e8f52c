"""The table of scaling exponents, each fitted within one family of networks.

A family is the runs that differ only in their size and their seeds. Across layouts or patterns of
traffic, a slope would measure the choice of networks and not the method.
"""

import itertools
from collections.abc import Iterator, Sequence

from fastjrra.experiments import inference
from fastjrra.experiments.design.spec import Spec
from fastjrra.experiments.quantities import SEEDS, SIZES, Row
from fastjrra.formats.network.options import FILE_OPTIONS

from .comparisons import shortfalls
from .results import CaseResult, grouped
from .samples import Key, Mean, common_means, design_of, key_of, topology_count
from .table import Table, labelled, make_table

_LEAST_SPAN = 2  # the largest size over the smallest, for an exponent to mean something
_LEAST_MIB = 1  # a smaller peak is mostly noise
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


def scaling_table(spec: Spec, outcomes: Sequence[CaseResult]) -> Table:
    """Fit exponents in the sizes that the spec varies or draws, else in the first that varies."""
    loaded = [item for item in outcomes if not item.case.network.fault]
    asked = {*spec.varied, *(figure.x for figure in spec.figures)}.intersection(SIZES)
    rows: list[Row] = []
    for size, causes in _CAUSES.items():
        if size in asked or not (asked or rows):
            by_cause = (list(_families(spec, loaded, size, cause)) for cause in causes)
            for family in next(filter(None, by_cause), []):
                name = _name(spec, family) if len(family) < len(loaded) else None
                rows += [{"Family": name} | row for row in _exponents(spec, family, size)]
    caption = (
        "The slope of the logarithm against that of the size, by least squares, over networks that "
        "differ only in size and seed. The 95% interval needs several topologies. At each size, "
        "the networks count that were solved by all methods which reach it. Memory counts from "
        f"{_LEAST_MIB} MiB on. Other sizes may grow along, and fixed overheads lower the exponent "
        "on small networks."
    )
    return make_table("scaling", "Scaling exponents", caption, rows)


def _families(
    spec: Spec, outcomes: Sequence[CaseResult], size: str, cause: str
) -> Iterator[list[CaseResult]]:
    """Yield the families that span enough of `size`, with the other sizes fixed if possible."""
    along = [name for name in _GROWING_ALONG if name != cause]
    free = {*_ANY_WITHIN_FAMILY, *design_of(spec).method, cause, *along}
    fixed = list({name: 0 for item in outcomes for name in item.case.labels if name not in free})
    # Nothing shows whether two files are of one family, unless the spec draws them on one line.
    is_drawn = any(figure.x == size for figure in spec.figures)
    kinds: dict[Key, list[CaseResult]] = {}
    for item in outcomes:
        is_generated = "network_seed" in item.row
        source = is_generated if is_generated or is_drawn else item.row["instance"]
        kinds.setdefault((source, *key_of(item, fixed)), []).append(item)
    for runs in kinds.values():
        pure = [own for own in grouped(runs, along).values() if _spans_enough(own, size)]
        yield from pure
        grows_evenly = all(_grows_along(runs, size, name) for name in (cause, *along))
        if not pure and grows_evenly and _spans_enough(runs, size):
            yield runs


def _grows_along(runs: Sequence[CaseResult], size: str, other: str) -> bool:
    """Whether each value of `size` has one value of `other`, and a larger one no smaller."""
    points = sorted((item.row[size], -item.row.get(other, 0)) for item in runs)
    return all(before[1] >= after[1] for before, after in itertools.pairwise(points))


def _spans_enough(runs: Sequence[CaseResult] | Sequence[Mean], size: str) -> bool:
    sizes = {one.row[size] for one in runs}
    return len(sizes) >= 3 and max(sizes) >= _LEAST_SPAN * min(sizes) > 0


def _name(spec: Spec, family: Sequence[CaseResult]) -> str:
    """Return a family's instances, and its values of the options that the spec varies."""
    names = [name for (name,) in grouped(family, ["instance"])]
    if len(names) > _MOST_NAMES:
        names = [f"{names[0]} to {names[-1]}"]
    row = family[0].row
    shared = [name for name in spec.varied if name in row and len(grouped(family, [name])) == 1]
    return ", ".join([*names, *(f"{name} {row[name]}" for name in shared)])


def _exponents(spec: Spec, family: Sequence[CaseResult], size: str) -> Iterator[Row]:
    design = design_of(spec)
    at_each_size = [common_means(design, group) for group in grouped(family, [size]).values()]
    for method, runs in grouped(family, design.method).items():
        means = [mean for common in at_each_size for mean in common.get(method, [])]
        if not _spans_enough(means, size):
            continue
        sizes = [mean.row[size] for mean in means]
        row = labelled(design.method, method) | {"Size": size, "From": min(sizes), "To": max(sizes)}
        row |= {"Networks": topology_count(means)} | shortfalls(runs)
        large = [mean for mean in means if (mean.row.get("peak_memory_mib") or 0) >= _LEAST_MIB]
        for what, column, own in (("time", "seconds", means), ("memory", "peak_memory_mib", large)):
            if _spans_enough(own, size):
                points = ([mean.row[name] for mean in own] for name in (size, column, "topology"))
                row[f"Exponent of {what}"], row[f"R² of {what}"] = inference.fitted_exponent(
                    *points
                )
        yield row
