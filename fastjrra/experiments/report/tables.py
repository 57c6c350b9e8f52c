"""The tables of a report, beside those that compare methods."""

import itertools
import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from fastjrra.experiments.design.networks import WAYS_TO_SOLVE
from fastjrra.experiments.design.spec import Spec
from fastjrra.experiments.quantities import SEEDS, SIZES, Row
from fastjrra.model.solution import Solution

from .comparability import LOSS_NOTE, scales_note, split_by_loss, with_notes
from .comparisons import comparison_tables, shortfalls, statuses, worst_gap
from .labels import label
from .results import CaseResult, grouped
from .samples import design_of, mean_row
from .scaling import scaling_table
from .table import Table, labelled, make_table


def study_tables(spec: Spec, outcomes: Sequence[CaseResult]) -> list[Table]:
    tables = [
        *_comparisons(spec, outcomes),
        _against_published(spec, [i for i in outcomes if not (i.failed or i.lost_mbit)]),
        _results(spec, outcomes),
        _bounds(spec, outcomes),
        _failures(spec, outcomes),
        _networks(outcomes),
    ]
    return [table for table in tables if table.rows]


def _comparisons(spec: Spec, outcomes: Sequence[CaseResult]) -> Iterator[Table]:
    """Compare the methods on the intact runs, and apart from them on those that lost traffic."""
    count = sum(item.lost_mbit > 0 for item in outcomes)
    left_out = f"runs that lost traffic are left out: {count} of {len(outcomes)}" if count else ""
    for has_loss, runs in split_by_loss(outcomes):
        for table in [*comparison_tables(spec, runs), scaling_table(spec, runs)]:
            if has_loss:
                title = f"{table.title}, with lost traffic"
                table = table._replace(name=f"{table.name}-lost", title=title)
            note = LOSS_NOTE if has_loss else left_out
            relative = scales_note(runs) if label("cost") in table.header else ""
            yield table._replace(caption=with_notes(table.caption, note, relative))


def route_table(solutions: Mapping[str, Solution], demand: int) -> Table:
    """Each link on the paths of one demand, for each method."""
    problem = next(iter(solutions.values())).problem
    ends = zip(problem.link_source, problem.link_target, strict=True)
    link_of = {(problem.nodes[tail], problem.nodes[head]): i for i, (tail, head) in enumerate(ends)}
    rows = []
    for method, solution in solutions.items():
        shares = [_share_of_each_hop(routes) for routes in solution.routes]
        for hop, share in shares[demand].items():
            link = link_of[hop]
            rows.append(
                {
                    "Method": method,
                    "From": hop[0],
                    "To": hop[1],
                    "Demands on the link": sum(hop in own for own in shares),
                    "Load (Mbit)": float(solution.load_mbit[link]),
                    "Bandwidth (MHz)": float(solution.bandwidth_mhz[link]),
                    "Power (W)": float(solution.power_w[link]),
                    "Share of this demand": share,
                    "Its delay here (s)": float(
                        share * problem.demand_mbit[demand] / solution.rate_mbit_s[link]
                    ),
                }
            )
    source, target = problem.demand_source[demand], problem.demand_target[demand]
    title = f"The links of demand {demand}, from {problem.nodes[source]} to {problem.nodes[target]}"
    return make_table("links", title, "Bandwidth and power are the whole link's.", rows)


def _share_of_each_hop(routes: Iterable[tuple[Sequence[str], float]]) -> dict[Any, float]:
    shares: dict[Any, float] = defaultdict(float)
    for nodes, share in routes:
        for hop in itertools.pairwise(nodes):
            shares[hop] += share
    return shares


def _results(spec: Spec, outcomes: Sequence[CaseResult]) -> Table:
    """Make a row for each method in each trial, over the solver's seeds."""
    design = design_of(spec)
    seeds = [name for name in SEEDS if name != "seed" and len(grouped(outcomes, [name])) > 1]
    columns = [name for name in design.trial if name in seeds or name not in SEEDS] + design.method
    groups = grouped(outcomes, columns)
    repeated = any(len(runs) > 1 for runs in groups.values())
    has_loss = any(item.lost_mbit for item in outcomes)
    quantities = ["delay_s", "energy_j", "seconds", "peak_memory_mib"]
    if any(figure.kind == "maps" for figure in spec.figures):
        quantities += ["used_bandwidth_mhz", "used_power_w", "active_links", "multipath_demands"]
    rows = []
    for values, runs in groups.items():
        solved = [item for item in runs if not item.failed]
        costs, means = [item.row["cost"] for item in solved], mean_row(solved) if solved else {}
        spread = {
            "Least cost": min(costs, default=None),
            "Most cost": max(costs, default=None),
            "Standard deviation": statistics.stdev(costs) if len(costs) > 1 else None,
            "Seeds": len(costs),
        }
        rows.append(
            labelled(columns, values)
            | {label("cost"): means.get("cost")}
            | (_loss_cells(runs[0].lost_mbit) if has_loss else {})
            | (spread if repeated else {})
            | {label(name): means.get(name) for name in quantities}
            | worst_gap(solved)
            | shortfalls(runs)
            | statuses(runs)
        )
    caption = "Means over the seeds that succeeded, with the spread of the cost."
    caption = with_notes(caption if repeated else "", scales_note(outcomes))
    return make_table("results", "Results on each network", caption, rows)


def _loss_cells(lost_mbit: float) -> Row:
    return {label("lost_mbit"): lost_mbit, "Cost is": "not comparable" if lost_mbit else None}


def _bounds(spec: Spec, outcomes: Sequence[CaseResult]) -> Table:
    varied = [name for name in spec.varied if name not in WAYS_TO_SOLVE and "." not in name]
    columns = ["instance", *varied, "network_seed", "demand_seed"]
    bounds = {item.case.bound: item.bound for item in outcomes if item.case.bound and item.bound}
    has_loss = any(case.network.lost_mbit for case in bounds)
    rows = [
        labelled(columns, map(case.labels.get, columns))
        | (_loss_cells(case.network.lost_mbit) if has_loss else {})
        | {
            "Lower bound": result.get("lower_bound"),
            "Certified cost": result.get("cost"),
            "Its gap (%)": result.get("gap") and 100 * result["gap"],
            label("bound_seconds"): result.get("seconds"),
            "Status": result["status"],
            "Error": result.get("error"),
        }
        for case, result in bounds.items()
    ]
    caption = (
        "One bound for each problem, α and scales. It finds a plan of its own on the way, with the "
        "certified cost. Neither that plan nor that time counts for any method."
    )
    return make_table("bounds", "Lower bounds", with_notes(caption, scales_note(outcomes)), rows)


def _failures(spec: Spec, outcomes: Sequence[CaseResult]) -> Table:
    columns = ["instance", *spec.varied, *SEEDS, "method", "error"]
    rows = [labelled(columns, map(item.row.get, columns)) for item in outcomes if item.failed]
    caption = "Where one method failed, no method counts in the means and tests."
    return make_table("failures", "Failed runs", caption, rows)


def _networks(outcomes: Sequence[CaseResult]) -> Table:
    columns = ["instance", "network_seed", "demand_seed", "without_node", "without_link"]
    columns += ["topology", "stress", *SIZES]
    rows = []
    loaded = [item for item in outcomes if not item.case.network.fault]
    for item in {(item.row["instance"], item.case.network): item for item in loaded}.values():
        problem = item.case.network.problem()
        rows.append(
            labelled(columns, map(item.row.get, columns))
            | {
                "Mean degree": len(problem.gain) / len(problem.nodes),
                "Traffic (Mbit)": float(problem.demand_mbit.sum()),
                "Bandwidth (MHz)": problem.bandwidth_mhz,
                "Highest power limit (W)": float(problem.max_power_w.max()),
                "Noise (dBm/Hz)": problem.noise_dbm_hz,
            }
        )
    caption = "Networks with the same number of a topology count as one in intervals and tests."
    return make_table("networks", "Networks and budgets", caption, rows)


def _against_published(spec: Spec, solved: Sequence[CaseResult]) -> Table:
    rows = []
    for item in solved:
        ours = item.row
        theirs = {
            entry: ours["alpha"] * entry.delay_s / ours["delay_scale"]
            + (1 - ours["alpha"]) * entry.energy_j / ours["energy_scale"]
            for entry in spec.published
            if entry.instance == ours["instance"]
        }
        if not theirs:
            continue
        same = [entry for entry in theirs if entry.method == ours["method"]]
        entry = min(same or theirs, key=theirs.__getitem__)
        rows.append(
            {
                "Instance": entry.instance,
                "Method": ours["method"],
                "Published method": entry.method,
                "Cost / published": ours["cost"] / theirs[entry],
                "Cost": ours["cost"],
                "Published cost": theirs[entry],
                "Certified gap (%)": ours["gap"] and 100 * ours["gap"],
                "Worst delay (s)": ours["delay_s"],
                "Published delay (s)": entry.delay_s,
                "Energy (J)": ours["energy_j"],
                "Published energy (J)": entry.energy_j,
            }
        )
    caption = (
        "The published delay and energy are weighted with this study's scales. A method that the "
        "authors did not run stands beside their best."
    )
    return make_table("published", "Against the published results", caption, rows)
