"""The table of scaling exponents, each fitted within one family of networks."""

from collections.abc import Iterator, Sequence

from fastjrra.experiments import inference
from fastjrra.experiments.design.families import families_of, spans_enough
from fastjrra.experiments.design.spec import Spec
from fastjrra.experiments.quantities import Row

from .comparisons import shortfalls
from .results import CaseResult, grouped
from .samples import common_means, design_of, topology_count
from .table import Table, labelled, make_table

_LEAST_MIB = 1  # a smaller peak is mostly noise


def scaling_table(spec: Spec, outcomes: Sequence[CaseResult]) -> Table:
    loaded = {item.case: item for item in outcomes if not item.case.network.fault}
    rows = [
        {"Family": name} | row
        for size, cases, name in families_of(spec, list(loaded), design_of(spec).method)
        for row in _exponents(spec, [loaded[case] for case in cases], size)
    ]
    caption = (
        "The slope of the logarithm against that of the size, by least squares, over networks that "
        "differ only in size and seed. The 95% interval needs several topologies. At each size, "
        "the networks count that were solved by all methods which reach it. Memory counts from "
        f"{_LEAST_MIB} MiB on. Other sizes may grow along, and fixed overheads lower the exponent "
        "on small networks."
    )
    return make_table("scaling", "Scaling exponents", caption, rows)


def _exponents(spec: Spec, family: Sequence[CaseResult], size: str) -> Iterator[Row]:
    design = design_of(spec)
    at_each_size = [common_means(design, group) for group in grouped(family, [size]).values()]
    for method, runs in grouped(family, design.method).items():
        means = [mean for common in at_each_size for mean in common.get(method, [])]
        sizes = [mean.row[size] for mean in means]
        if not spans_enough(sizes):
            continue
        row = labelled(design.method, method) | {"Size": size, "From": min(sizes), "To": max(sizes)}
        row |= {"Networks": topology_count(means)} | shortfalls(runs)
        large = [mean for mean in means if (mean.row.get("peak_memory_mib") or 0) >= _LEAST_MIB]
        for what, column, own in (("time", "seconds", means), ("memory", "peak_memory_mib", large)):
            if spans_enough(mean.row[size] for mean in own):
                points = ([mean.row[name] for mean in own] for name in (size, column, "topology"))
                row[f"Exponent of {what}"], row[f"R² of {what}"] = inference.fitted_exponent(
                    *points
                )
        yield row
