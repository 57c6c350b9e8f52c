"""The tables of a report."""

import itertools
import statistics
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from fastjrra.solution import Solution
from fastjrra.studies.quantities import SEEDS, Row, label
from fastjrra.studies.spec.spec import Spec

from .results import CaseResult, grouped

_SAME = 1e-6  # the allocator evens out delays no better than this


class Table(NamedTuple):
    name: str  # of its file
    title: str
    caption: str
    header: list[str]
    rows: list[list[Any]]


def study_tables(spec: Spec, outcomes: Sequence[CaseResult]) -> list[Table]:
    solved = [item for item in outcomes if not item.failed]
    tables = [
        _summary(spec, outcomes),
        _against_published(spec, solved),
        _results(spec, solved),
        _failures(spec, outcomes),
        _networks(outcomes),
    ]
    return [table for table in tables if table.rows]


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
    return _table("links", title, "Bandwidth and power are the whole link's.", rows)


def _share_of_each_hop(routes: Iterable[tuple[Sequence[str], float]]) -> dict[Any, float]:
    shares: dict[Any, float] = {}
    for nodes, share in routes:
        for hop in itertools.pairwise(nodes):
            shares[hop] = shares.get(hop, 0.0) + share
    return shares


def _table(name: str, title: str, caption: str, rows: list[Row]) -> Table:
    """Make a table from rows keyed by column title, without the columns that are empty."""
    columns = dict.fromkeys(key for row in rows for key in row)
    header = [key for key in columns if any(row.get(key) is not None for row in rows)]
    return Table(name, title, caption, header, [[*map(row.get, header)] for row in rows])


def _labelled(columns: Iterable[str], values: Iterable[Any]) -> Row:
    return dict(zip(map(label, columns), values, strict=True))


def _medians(outcomes: Sequence[CaseResult], columns: Iterable[str]) -> Row:
    values = {label(name): [item.row[name] for item in outcomes] for name in columns}
    return {name: statistics.median(own) if own else None for name, own in values.items()}


def _worst_gap(outcomes: Sequence[CaseResult]) -> Row:
    gaps = [100 * item.row["gap"] for item in outcomes if item.row["gap"] is not None]
    return {"Largest certified gap (%)": max(gaps, default=None)}


def _statuses(outcomes: Sequence[CaseResult]) -> Row:
    counts = Counter(item.row["status"] for item in outcomes)
    each = [f"{count} {status}" for status, count in counts.most_common()]
    return {"Status": ", ".join(each if len(counts) > 1 else counts)}


def _summary(spec: Spec, outcomes: Sequence[CaseResult]) -> Table:
    best: dict[Any, float] = {}
    for item in outcomes:
        if not item.failed:
            best[item.objective] = min(item.row["cost"], best.get(item.objective, float("inf")))
    columns = ["method", "allocator"] if "allocator" in spec.varied else ["method"]
    rows = []
    for values, runs in grouped(outcomes, columns).items():
        solved = [item for item in runs if not item.failed]
        ratios = [item.row["cost"] / best[item.objective] for item in solved if item.row["cost"]]
        rows.append(
            _labelled(columns, values)
            | {"Runs": len(runs), "Cost / best": statistics.median(ratios) if ratios else None}
            | {"Worst cost / best": max(ratios, default=None)}
            | _medians(solved, ("cost", "delay_s", "energy_j", "seconds"))
            | _worst_gap(solved)
            | _delay_excess(solved)
            | _statuses(runs)
        )
    caption = (
        "Medians over all runs. The best is the least cost of any run with the same problem, α and "
        "scales. Delay excess is 1 − worst path delay / worst delay: it is zero unless the slowest "
        "demand is split."
    )
    return _table("summary", "Summary", caption, rows)


def _delay_excess(outcomes: Sequence[CaseResult]) -> Row:
    rows = [item.row for item in outcomes if item.row["delay_s"]]
    excess = [1 - row["path_delay_s"] / row["delay_s"] for row in rows]
    excess = [value for value in excess if value > _SAME]
    return {
        "Runs with delay excess": len(excess),
        "Their mean excess (%)": 100 * statistics.fmean(excess) if excess else None,
    }


def _results(spec: Spec, solved: Sequence[CaseResult]) -> Table:
    columns = ["instance", *spec.varied, "method"]
    groups = grouped(solved, columns)
    repeated = any(len(runs) > 1 for runs in groups.values())
    quantities = ["delay_s", "energy_j", "seconds"]
    if any(figure.kind == "maps" for figure in spec.figures):
        quantities += ["used_bandwidth_mhz", "used_power_w", "active_links", "multipath_demands"]
    rows = []
    for values, runs in groups.items():
        costs = [item.row["cost"] for item in runs]
        spread = {
            "Least cost": min(costs),
            "Most cost": max(costs),
            "Standard deviation": statistics.stdev(costs) if len(costs) > 1 else None,
            "Seeds": len(costs),
        }
        rows.append(
            _labelled(columns, values)
            | _medians(runs, ["cost"])
            | (spread if repeated else {})
            | _medians(runs, quantities)
            | _worst_gap(runs)
            | _statuses(runs)
        )
    caption = "Medians over the seeds, with the spread of the cost." if repeated else ""
    return _table("results", "Results", caption, rows)


def _failures(spec: Spec, outcomes: Sequence[CaseResult]) -> Table:
    columns = ["instance", *spec.varied, *SEEDS, "method", "error"]
    rows = [_labelled(columns, map(item.row.get, columns)) for item in outcomes if item.failed]
    return _table("failures", "Failed runs", "No figure or median includes them.", rows)


def _networks(outcomes: Sequence[CaseResult]) -> Table:
    columns = ["instance", "network_seed", "demand_seed", "stress", "nodes", "links", "demands"]
    rows = []
    loaded = [item for item in outcomes if not item.case.network.fault]
    for item in {(item.row["instance"], item.case.network): item for item in loaded}.values():
        problem = item.case.network.problem()
        rows.append(
            _labelled(columns, map(item.row.get, columns))
            | {
                "Mean degree": len(problem.gain) / len(problem.nodes),
                "Traffic (Mbit)": float(problem.demand_mbit.sum()),
                "Bandwidth (MHz)": problem.bandwidth_mhz,
                "Highest power limit (W)": float(problem.max_power_w.max()),
                "Noise (dBm/Hz)": problem.noise_dbm_hz,
            }
        )
    return _table("networks", "Networks and budgets", "", rows)


def _against_published(spec: Spec, solved: Sequence[CaseResult]) -> Table:
    rows = []
    for item in solved if spec.published else ():
        ours = item.row
        theirs = {
            entry: ours["alpha"] * entry.delay_s / ours["delay_scale"]
            + (1 - ours["alpha"]) * entry.energy_j / ours["energy_scale"]
            for entry in spec.published
            if entry.instance == ours["instance"]
        }
        same = [entry for entry in theirs if entry.method == ours["method"]]
        for entry in sorted(same or theirs, key=theirs.__getitem__)[:1]:
            rows.append(
                {
                    "Instance": entry.instance,
                    "Method": ours["method"],
                    "Published method": entry.method,
                    "Cost / published": ours["cost"] / theirs[entry],
                    "Cost": ours["cost"],
                    "Published cost": theirs[entry],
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
    return _table("published", "Against the published results", caption, rows)
