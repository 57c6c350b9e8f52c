"""A solution as a short text for people."""

import math
from collections.abc import Container, Sequence

import numpy as np

from fastjrra.model.solution import Solution, gap_to
from fastjrra.model.what_ifs import DEADLINE_NOTE, describe_default_scales, describe_loss

_MOST_ROUTES = 20
_MOST_LINKS = 8
_MOST_SENDERS = 5
_MOST_NODES = 16
_MUCH_LATER = 1.2  # times the delay, from which the replay is shown
_AT_CAP = 1 - 1e-4
WIDE_GAP = 0.25  # a bound that leaves more proves little,
_MEANINGLESS_GAP = 3.0  # and beyond this the figure tells nothing


def summary(solution: Solution, taken: str = "") -> str:
    """`taken` lists the options that came from a start."""
    sections = [_headline(solution, taken), _routes(solution), _links(solution), _limits(solution)]
    return "\n\n".join("\n  ".join(lines) for lines in sections if lines)


def _headline(solution: Solution, taken: str) -> list[str]:
    problem = solution.problem
    rows = [
        ("cost", f"{solution.cost:.6g} (alpha {solution.alpha:g})"),
        ("delay", f"{solution.delay_s:.6g} s (scale {solution.delay_scale:.6g} s)"),
        ("energy", f"{solution.energy_j:.6g} J (scale {solution.energy_scale:.6g} J)"),
        ("status", solution.status),
        ("time", f"{solution.seconds:.3g} s"),
    ]
    replay_s = solution.metrics.fifo_delay_s
    if not problem.queueing and replay_s > _MUCH_LATER * solution.delay_s:
        text = (
            f"{replay_s:.6g} s if demands wait for each other on links; --queueing plans for that"
        )
        rows.insert(2, ("replayed", text))
    if problem.channels and solution.metrics.active_links:
        rows[-2:-2] = _reuse(solution)
    if solution.lower_bound is not None:
        verdict = _verdict(solution, solution.gap)
        rows.insert(1, ("lower bound", f"{solution.lower_bound:.6g}: {verdict}"))
    if problem.lost_mbit:
        rows.insert(1, ("traffic", describe_loss(problem.lost_mbit)))
    elif solution.settings.max_delay_s is not None:
        rows.insert(1, ("", DEADLINE_NOTE))
    if (deadline := solution.settings.max_delay_s) is not None:
        waiting = f"{'with' if problem.queueing else 'without'} the waiting in queues"
        rows.insert(0, ("deadline", f"{deadline:.6g} s {waiting}; the energy is minimised"))
    if (least := solution.energy_lower_bound_j) is not None:
        verdict = _verdict(solution, gap_to(solution.energy_j, least))
        rows.insert(-2, ("energy bound", f"{least:.6g} J: {verdict}"))
    if solution._has_default_scales:
        rows.insert(-2, ("scales", describe_default_scales(problem)))
    if taken:
        rows.insert(-2, ("from start", _shown(taken)))
    title = (
        f"{solution.method} on {len(problem.nodes):,} nodes, {len(problem.gain):,} links, "
        f"{len(problem.demand_mbit):,} demands"
    )
    return [title, *aligned(rows)]


def _reuse(solution: Solution) -> list[tuple[str, str]]:
    problem = solution.problem
    reuse = solution.bandwidth_mhz.sum() / problem.bandwidth_mhz
    sinr_db = 10 * np.log10(solution.sinr[solution.bandwidth_mhz > 0])
    return [
        ("reuse", f"{reuse:.3g} (the sum of the links' bands over {problem.bandwidth_mhz:g} MHz)"),
        ("SINR", f"lowest {sinr_db.min():.1f} dB, median {np.median(sinr_db):.1f} dB"),
    ]


def _verdict(solution: Solution, gap: float | None) -> str:
    if gap is not None and gap > WIDE_GAP and solution.problem.queueing:
        return "proves little, since it leaves out all waiting in queues"
    if gap is None or gap > WIDE_GAP:
        return weak_bound_note(gap, solution.method, solution.status)
    return f"at most {_percent(gap)} above the optimum"


def weak_bound_note(gap: float | None, method: str, status: str) -> str:
    """What to say of a gap above WIDE_GAP, or of none, and what would help."""
    if status == "time-limit":
        remedy = "a longer --time-limit would help"
    elif status == "interrupted":
        remedy = "letting the run finish would help"
    elif method != "bcd-search":
        remedy = "--method bcd-search may find a far cheaper plan"
    else:
        remedy = "more --effort may help"
    if gap is None or gap > _MEANINGLESS_GAP:
        return f"too far below to judge the plan; {remedy}"
    return f"proves little, as the plan may be {_percent(gap)} above the optimum; {remedy}"


def _percent(gap: float) -> str:
    """Rounded up, to two digits."""
    percent = max(100 * gap, 1e-4)
    digit = 10 ** (math.floor(math.log10(percent)) - 1)
    return f"{math.ceil(percent / digit) * digit:g}%"


def _routes(solution: Solution) -> list[str]:
    problem = solution.problem
    demands = np.arange(len(problem.demand_mbit))
    if len(demands) == 0:
        return []
    title = "Routes"
    if len(demands) > _MOST_ROUTES:
        demands = np.argsort(-solution.demand_delay_s, kind="stable")[:_MOST_ROUTES]
        title = f"Routes of the {_MOST_ROUTES} slowest demands (--json gives all)"
    rows = [("Mbit", "delay s", "path")]
    for demand in demands:
        routes = solution.routes[demand]
        if routes:
            nodes, share = max(routes, key=lambda route: route.share)
            path = _path(nodes)
            if len(routes) > 1:
                path += f"  ({share:.0%}; {len(routes)} paths in all)"
        else:
            ends = problem.demand_source[demand], problem.demand_target[demand]
            path = " to ".join(_shown(problem.nodes[end]) for end in ends) + ": no traffic"
        delay = solution.demand_delay_s[demand]
        rows.append((f"{problem.demand_mbit[demand]:.4g}", f"{delay:.4g}", path))
    return [title, *aligned(rows)]


def _links(solution: Solution) -> list[str]:
    problem, active = solution.problem, np.flatnonzero(solution.bandwidth_mhz)
    if len(active) == 0:
        return []
    airtime = solution.load_mbit[active] / solution.rate_mbit_s[active]
    rows = [("link", "Mbit", "bandwidth MHz", "power W", "airtime s")]
    for index in np.argsort(-airtime, kind="stable")[:_MOST_LINKS]:
        link = active[index]
        ends = [problem.nodes[problem.link_source[link]], problem.nodes[problem.link_target[link]]]
        mbit, mhz, watts = solution.load_mbit, solution.bandwidth_mhz, solution.power_w
        figures = mbit[link], mhz[link], watts[link], airtime[index]
        rows.append((_path(ends), *(f"{figure:.4g}" for figure in figures)))  # type: ignore[arg-type]
    return [
        f"Limiting links: the busiest {len(rows) - 1} of {len(active):,} active",
        *aligned(rows),
    ]


def _limits(solution: Solution) -> list[str]:
    problem, prices = solution.problem, solution.prices
    bandwidth = f"{solution.bandwidth_mhz.sum():.4g} of {problem.bandwidth_mhz:g} MHz used"
    if problem.channels:
        channel_mhz = problem.bandwidth_mhz / problem.channels
        bandwidth = f"{problem.bandwidth_mhz:g} MHz, as {problem.channels} x {channel_mhz:.4g} MHz"
    sent = np.bincount(problem.link_source, solution.power_w, len(problem.nodes))
    capped = np.flatnonzero(sent >= _AT_CAP * problem.max_power_w)
    if prices is not None:
        bandwidth += f"; one more MHz saves {prices.bandwidth_per_mhz:.3g}"
        capped = capped[np.argsort(-prices.power_per_w[capped], kind="stable")]
    rows = [("bandwidth", bandwidth), ("power", f"senders at their cap: {len(capped) or 'none'}")]
    for node in capped[:_MOST_SENDERS]:
        text = f"{_shown(problem.nodes[node])} sends {sent[node]:.4g} W"
        if prices is not None:
            text += f"; more saves {prices.power_per_w[node]:.3g} per W"
        rows.append(("", text))
    return ["Budgets", *aligned(rows)]


def _path(nodes: Sequence[str]) -> str:
    if len(nodes) > _MOST_NODES:
        nodes = [*nodes[:4], f"({len(nodes) - 8} more)", *nodes[-4:]]
    return " > ".join(map(_shown, nodes))


def _shown(name: str) -> str:
    """A name that cannot steer the terminal."""
    return name if name.isprintable() else repr(name)


def aligned(rows: Sequence[Sequence[str]], right: Container[int] = ()) -> list[str]:
    """The lines of a table. The columns numbered in `right` are set flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    styles = [f"{'>' if index in right else '<'}{width}" for index, width in enumerate(widths)]
    return ["  ".join(map(format, row, styles)).rstrip() for row in rows]
