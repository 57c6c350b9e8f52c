"""The tables that compare methods: means with intervals, and paired tests."""

import itertools
import math
import statistics
from collections import Counter
from collections.abc import Mapping, Sequence

from fastjrra.experiments import inference
from fastjrra.experiments.design.spec import Spec
from fastjrra.experiments.inference import Estimate, geometric_interval, mean_interval
from fastjrra.experiments.quantities import TIMINGS, Row

from .labels import label
from .results import CaseResult, grouped
from .samples import (
    Design,
    Key,
    Mean,
    common_means,
    design_of,
    key_of,
    method_name,
    topology_count,
    topology_means,
    topology_ratios,
)
from .table import Table, labelled, make_table

_MAIN = ("cost", "delay_s", "energy_j", "seconds")


def comparison_tables(spec: Spec, outcomes: Sequence[CaseResult]) -> list[Table]:
    design = design_of(spec)
    common = common_means(design, outcomes)
    tables = [_summary(design, outcomes, common)]
    if topology_count(next(iter(common.values()), [])) > 1:
        tables.append(_means(design, outcomes, []))
        tables += [_paired(common, column) for column in ("cost", "seconds")]
    if columns := _group_columns(spec, design, outcomes):
        tables.append(_means(design, outcomes, columns))
    return tables


def statuses(outcomes: Sequence[CaseResult]) -> Row:
    counts = Counter(item.row["status"] for item in outcomes)
    each = [f"{count} {status}" for status, count in counts.most_common()]
    return {"Status": ", ".join(each if len(counts) > 1 else counts)}


def worst_gap(outcomes: Sequence[CaseResult]) -> Row:
    gaps = [100 * item.row["gap"] for item in outcomes if item.row.get("gap") is not None]
    # A bound fails on the hardest networks first, so the largest gap must not pass for theirs.
    certifies = any(item.case.bound for item in outcomes)
    return {
        "Largest certified gap (%)": max(gaps, default=None),
        "Runs without a bound": len(outcomes) - len(gaps) if certifies else 0,
    }


def shortfalls(runs: Sequence[CaseResult]) -> Row:
    overran = sum(bool(item.row.get("overran")) for item in runs)
    return {"Failed runs": sum(item.failed for item in runs), "Runs over time limit": overran}


def _summary(
    design: Design, outcomes: Sequence[CaseResult], common: Mapping[Key, list[Mean]]
) -> Table:
    rows = []
    for method, runs in grouped(outcomes, design.method).items():
        means = common.get(method, [])
        compared = [item for mean in means for item in mean.runs]
        ratios = topology_ratios(means, "cost_over_best", [1] * len(means))
        worst = max((mean.row["cost_over_best"] for mean in means), default=None)
        above = [100 * value for value in topology_means(means, "above_best_known")]
        averages = {name: _mean(means, name) for name in _MAIN}
        rows.append(
            labelled(design.method, method)
            | {"Runs": len(runs)}
            | shortfalls(runs)
            | {
                "Networks": topology_count(means),
                "Cost / best": geometric_interval(ratios, least=1.0) if ratios else None,
                "Worst cost / best": worst,
                "Above best known (%)": mean_interval(above) if above else None,
            }
            | {label(name): mean.value if mean else None for name, mean in averages.items()}
            | worst_gap(compared)
            | _delay_excess(compared)
            | statuses(runs)
        )
    caption = (
        f"{_coverage(design, outcomes, common)} Networks that share a topology or its seed count "
        "as one, and their seeds and settings are averaged. "
        "Cost / best is a geometric mean, with a 95% interval in brackets; the best "
        "is the least cost of any run with the same problem, α and scales. The worst is that of "
        "a single network and setting. Delay excess is 1 − worst path delay / worst delay: it is "
        "zero unless the slowest demand is split."
    )
    return make_table("summary", "Summary", caption, rows)


def _coverage(
    design: Design, outcomes: Sequence[CaseResult], common: Mapping[Key, list[Mean]]
) -> str:
    """Say which of the study's networks the comparison rests on."""
    if not common:
        return "No network was solved by all methods, so they are not compared."
    means = next(iter(common.values()))
    count, total = topology_count(means), topology_count(outcomes)
    trials = len({key_of(item, design.trial) for item in outcomes})
    if len(means) == trials:
        text = f"Means over {count} network{'s' if count > 1 else ''}."
    else:
        settings = f", in {len(means)} of {trials} trials" if trials > total else ""
        text = f"Means over the {count} of {total} networks that all methods solved{settings}."
    absent = [method_name(m) for m in grouped(outcomes, design.method) if m not in common]
    if absent:
        text += f" Left out, having solved none: {'; '.join(absent)}."
    return text


def _mean(means: Sequence[Mean], column: str) -> Estimate | None:
    values = topology_means(means, column)
    allowance = inference.TIMING_ALLOWANCE if column in TIMINGS else inference.ALLOWANCE
    return mean_interval(values, 0.0, allowance) if values else None


def _delay_excess(outcomes: Sequence[CaseResult]) -> Row:
    rows = [item.row for item in outcomes if item.row["delay_s"]]
    excess = [1 - row["path_delay_s"] / row["delay_s"] for row in rows]
    excess = [value for value in excess if value > inference.TIE]
    return {
        "Runs with delay excess": len(excess) if outcomes else None,
        "Their mean excess (%)": 100 * statistics.fmean(excess) if excess else None,
    }


def _group_columns(spec: Spec, design: Design, outcomes: Sequence[CaseResult]) -> list[str]:
    """Return the columns that part the runs into groups of several networks, if there are any."""
    varied = [name for name in spec.varied if name not in design.method]
    instance = ["instance"] if len(grouped(outcomes, ["instance"])) > 1 else []
    for columns in ([*instance, *varied], varied):
        groups = grouped(outcomes, columns).values()
        counts = [topology_count(own) for own in groups]
        if len(counts) > 1 and max(counts) > 1:
            return columns
    return []


def _means(design: Design, outcomes: Sequence[CaseResult], columns: Sequence[str]) -> Table:
    rows = []
    for values, group in grouped(outcomes, columns).items():
        common = common_means(design, group)
        for method, runs in grouped(group, design.method).items():
            means = common.get(method, [])
            rows.append(
                labelled([*columns, *design.method], [*values, *method])
                | {"Networks": topology_count(means)}
                | shortfalls(runs)
                | {label(name): _mean(means, name) for name in (*_MAIN, "peak_memory_mib")}
            )
    caption = (
        "Arithmetic means over the networks that all methods solved, with 95% intervals. "
        "Memory is what a run adds to its worker, but for a command its whole process."
    )
    if not columns:
        return make_table("means", "Means", caption, rows)
    return make_table("group-means", f"Means by {', '.join(columns)}", caption, rows)


def _paired(common: Mapping[Key, list[Mean]], column: str) -> Table:
    """Test each pair of methods, with the one of the lower geometric mean first."""

    def ratios(one: Key, other: Key) -> list[float]:
        return topology_ratios(common[one], column, (mean.row[column] for mean in common[other]))

    first = next(iter(common))
    ranked = sorted(common, key=lambda method: math.fsum(map(math.log, ratios(method, first))))
    tests = {p: inference.paired_test(ratios(*p)) for p in itertools.combinations(ranked, 2)}
    adjusted = inference.holm([test.p for test in tests.values()])
    what = "cost" if column == "cost" else "run time"
    rows = [
        {
            "Method": method_name(one),
            "Against": method_name(other),
            f"Ratio of {what}": test.ratio,
            "Wins": test.wins,
            "Ties": test.ties,
            "Losses": test.losses,
            "p": test.p,
            "p (Holm)": p,
            "Significant": _significance(test, p, other),
        }
        for ((one, other), test), p in zip(tests.items(), adjusted, strict=True)
    ]
    caption = (
        f"On each network that all methods solved, the lower {what} wins, and values within "
        f"{inference.TIE:.4%} tie. The ratio is a geometric mean, with an uncorrected 95% "
        "interval. p is from Wilcoxon's two-sided signed-rank test of the log ratios. Holm's "
        f"method corrects it for this table's {len(rows)} tests; significant means below 0.05."
    )
    return make_table(f"paired-{what.split()[-1]}", f"Paired tests of {what}", caption, rows)


def _significance(test: inference.PairedTest, p: float, rival: Key) -> str:
    """A few large wins can give a method the better mean, while the test finds for its rival."""
    if p >= 1 - inference.CONFIDENCE:
        return "no"
    return "yes" if test.favours_lower else f"in favour of {method_name(rival)}"
