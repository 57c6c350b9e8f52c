"""Judges a solution from any source. It shares no code with the solvers."""

import itertools
import math
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastjrra.errors import InputError, InputWarning
from fastjrra.formats.proof_file import ProofSource
from fastjrra.formats.solution_file import FIGURES, SolutionSource, describe_source, read_solution
from fastjrra.model import physics
from fastjrra.model.physics import BUDGET_SLACK
from fastjrra.model.problem import Problem, describe_demand
from fastjrra.model.queues import (
    Link,
    Message,
    describe_link,
    fifo_delay,
    last_arrival,
    queue_faults,
    sending_order,
)
from fastjrra.model.settings import settings_from
from fastjrra.model.solution import Solution

from .bound_claims import BoundStatus, derive_bounds, judge_bounds
from .interference import channel_faults, interference_w

FIGURE_SLACK = 1e-7
SHARE_SLACK = 1e-9
SINR_SLACK_DB = 1e-6
_ROUNDED_TIES = (1, 2)  # the formats whose writers let rounding decide a tie in the replay

Content = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Report:
    """The verdict on a solution, with its figures recomputed. It is true if there is no fault.

    Attributes:
        feasible: Whether every demand is carried within the budgets, whatever figures are claimed.
        faults: A sentence for each broken constraint, then for each false claim.
        cost: The cost; None without alpha or a scale. Any figure is None if the plan defines none.
        delay_s: The largest aggregate delay of a demand. With queueing, the last arrival.
        path_delay_s: The largest delay of one path.
        energy_j: The energy of all links.
        alpha: The weight on delay that was used.
        delay_scale: The delay that counted as 1, in seconds.
        energy_scale: The energy that counted as 1, in joules.
        lost_mbit: The traffic that the problem's what-ifs dropped or cut off.
        bound_status: "proven" if the proof gives the lower bounds that the solution claims,
            "unsupported" if it gives less, "unverified" without one, and None if none is claimed.
        proven_bound: A cost that no plan can beat, derived from the proof; None without one.
        proven_energy_bound_j: The same for the energy of plans within the solution's deadline.
    """

    feasible: bool
    faults: tuple[str, ...]
    cost: float | None
    delay_s: float | None
    path_delay_s: float | None
    energy_j: float | None
    alpha: float | None
    delay_scale: float | None
    energy_scale: float | None
    lost_mbit: float = 0.0
    bound_status: BoundStatus | None = None
    proven_bound: float | None = None
    proven_energy_bound_j: float | None = None

    def __bool__(self) -> bool:
        return not self.faults


class _Sending(NamedTuple):
    rate_mbit_s: float
    power_w: float  # consumed


def check(
    problem: Problem,
    solution: Solution | SolutionSource,
    *,
    proof: ProofSource | None = None,
    alpha: float | None = None,
    delay_scale: float | None = None,
    energy_scale: float | None = None,
) -> Report:
    """Recompute feasibility and cost from a solution's paths, bandwidths and powers alone.

    `solution` is a `Solution`, a dict or the name of a solution file. Alpha and the scales are the
    solution's own unless given. A broken plan is reported; a malformed one raises `InputError`.

    `proof` is a `Solution.proof` or the name of its file, by default that of a `Solution`. One that
    is damaged or for another problem raises `InputError`.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a fastjrra.Problem, not {type(problem).__name__}")
    source = solution.to_dict() if isinstance(solution, Solution) else solution
    content = read_solution(source)
    given = {"alpha": alpha, "delay_scale": delay_scale, "energy_scale": energy_scale}
    weights = resolve_weights(content, given, describe_source(source))
    if proof is None and isinstance(solution, Solution):
        proof = solution.proof
    return judge(problem, content, weights, proof)


def resolve_weights(
    content: Content, given: Mapping[str, float | None], origin: str
) -> dict[str, float | None]:
    """The `given` values of alpha and the scales, and the solution's own in place of None."""
    settings_from(given)
    weights = {name: content[name] if value is None else value for name, value in given.items()}
    try:
        checked = settings_from(weights)
    except InputError as fault:
        raise InputError(f"{origin}: {fault}") from None
    if missing := [name for name, value in weights.items() if value is None]:
        message = f"{origin} gives no {' or '.join(missing)}, so its cost is not checked"
        warnings.warn(message, InputWarning, stacklevel=3)
    return {name: None if name in missing else getattr(checked, name) for name in weights}


def judge(
    problem: Problem,
    content: Content,
    weights: Mapping[str, float | None],
    proof: ProofSource | None,
) -> Report:
    """The report on what `read_solution` returned."""
    deadline = content["setting"].get("max_delay_s")
    proven = derive_bounds(problem, proof, weights, deadline)
    gains = _gains(problem, content)
    sinr = _sinr(problem, content, gains)
    sendings = _sendings(problem, content, sinr)
    broken = [
        *_link_faults(content, gains),
        *_budget_faults(problem, content),
        *_demand_faults(problem, content, gains, sendings),
    ]
    if problem.channels:
        broken += channel_faults(problem, content["links"])
    messages = _messages(problem, content, sendings)
    delay = None if messages is None else _aggregate_delay(messages)
    deadline, queueing = content["setting"].get("max_delay_s"), problem.queueing
    if queueing is None and deadline is not None:  # the deadline may have brought queueing
        queueing = content["setting"].get("queueing") is True
    if queueing:
        delay, faults = _queued_delay(problem, content, messages)
        broken += faults
    figures = _figures(messages, delay, sendings, weights)
    if not broken and figures["delay_s"] is None:
        broken.append("a link is so slow that the delay is not a finite number")
    if deadline is not None and delay is not None and delay > deadline * (1 + BUDGET_SLACK):
        broken.append(f"the delay is {delay:.10g} s, past the deadline of {deadline:.10g} s")
    claims = [*_size_faults(problem, content), *_figure_faults(content, figures, weights)]
    claims += _loss_faults(problem, content)
    if not broken and messages is not None:
        claims += _replay_faults(content, messages)
        claims += _sinr_faults(content, sinr)
    bound_status, bound_faults = judge_bounds(content, proven, figures["cost"])
    return Report(
        feasible=not broken,
        faults=(*broken, *claims, *bound_faults),
        lost_mbit=problem.lost_mbit,
        bound_status=bound_status,
        proven_bound=proven.cost,
        proven_energy_bound_j=proven.energy_j,
        **figures,
        **weights,
    )


def _ends(entry: Content) -> Link:
    return entry["source"], entry["target"]


def _hops(path: Content) -> Iterator[Link]:
    return itertools.pairwise(path["nodes"])


def _gains(problem: Problem, content: Content) -> dict[Link, float]:
    """The gain of each link of the network whose two nodes the solution names."""
    paths = [path for demand in content["demands"] for path in demand["paths"]]
    named = set[str]().union(*map(_ends, content["links"]), *(path["nodes"] for path in paths))
    is_named = np.array([name in named for name in problem.nodes])
    links = is_named[problem.link_source] & is_named[problem.link_target]
    columns = (problem.link_source[links], problem.link_target[links], problem.gain[links])
    return {
        (problem.nodes[tail], problem.nodes[head]): gain
        for tail, head, gain in zip(*(column.tolist() for column in columns), strict=True)
    }


def _sinr(problem: Problem, content: Content, gains: Mapping[Link, float]) -> dict[Link, float]:
    """Signal over noise and interference, for the listed links that have bandwidth and power."""
    heard = interference_w(problem, content["links"], gains) if problem.channels else {}
    noise_w_mhz, sinr = physics.noise_w_mhz(problem.noise_dbm_hz), {}
    for link in content["links"]:
        hop, mhz, watts = _ends(link), link["bandwidth_mhz"], link["power_w"]
        if hop in gains and mhz > 0 and watts > 0:
            sinr[hop] = watts / mhz * (gains[hop] / (noise_w_mhz + heard.get(hop, 0.0) / mhz))
    return sinr


def _sendings(
    problem: Problem, content: Content, sinr: Mapping[Link, float]
) -> dict[Link, _Sending]:
    """The listed links that have a rate."""
    snr_gap, sendings = 10 ** (problem.snr_gap_db / 10), {}
    for link in content["links"]:
        hop, mhz, watts = _ends(link), link["bandwidth_mhz"], link["power_w"]
        bits_per_hz = math.log1p(sinr.get(hop, 0.0) / snr_gap) / math.log(2)
        rate = mhz * min(bits_per_hz, problem.max_bits_per_hz or math.inf)
        if 0 < rate < math.inf:
            consumed_w = watts / problem.amplifier_efficiency + problem.circuit_power_w
            sendings[hop] = _Sending(rate, consumed_w)
    return sendings


def _link_faults(content: Content, gains: Mapping[Link, float]) -> Iterator[str]:
    for hop, count in Counter(map(_ends, content["links"])).items():
        if hop not in gains:
            yield f"{describe_link(hop)} is listed, but is not in the network"
        if count > 1:
            yield f"{describe_link(hop)} is listed {count} times"
    for link in content["links"]:
        for key in ("bandwidth_mhz", "power_w"):
            if link[key] < 0:
                yield f"{describe_link(_ends(link))} has a negative {key}, {link[key]:.10g}"


def _budget_faults(problem: Problem, content: Content) -> Iterator[str]:
    used_mhz, sent_w = 0.0, defaultdict[str, float](float)
    for link in content["links"]:
        used_mhz += max(link["bandwidth_mhz"], 0)
        sent_w[link["source"]] += max(link["power_w"], 0)
    if not problem.channels and used_mhz > problem.bandwidth_mhz * (1 + BUDGET_SLACK):
        yield f"the links use {used_mhz:.10g} MHz of bandwidth, above {problem.bandwidth_mhz:.10g}"
    for name, cap in zip(problem.nodes, problem.max_power_w.tolist(), strict=True):
        if sent_w.get(name, 0) > cap * (1 + BUDGET_SLACK):
            yield f"node {name!r} sends {sent_w[name]:.10g} W, above its power cap of {cap:.10g}"


def _demand_faults(
    problem: Problem,
    content: Content,
    gains: Mapping[Link, float],
    sendings: Mapping[Link, _Sending],
) -> Iterator[str]:
    names, listed = problem.nodes, content["demands"]
    pairs = zip(problem.demand_source.tolist(), problem.demand_target.tolist(), strict=True)
    wanted = [(names[source], names[target]) for source, target in pairs]
    found = list(map(_ends, listed))
    if len(found) != len(wanted):
        yield f"the solution lists {len(found)} demands, but the input has {len(wanted)}"
    elif found != wanted and Counter(found) == Counter(wanted):
        yield "the solution lists the demands in another order than the input"
    for index, (ends, demand) in enumerate(zip(wanted, listed, strict=False)):
        faults = list(_routing_faults(demand, ends, problem.demand_mbit[index]))
        if problem.channels and len(demand["paths"]) > 1:
            faults.append("with channels it must take one path")
        for hop in dict.fromkeys(hop for path in demand["paths"] for hop in _hops(path)):
            if hop not in sendings:
                cause = "has no bandwidth or no power" if hop in gains else "is not in the network"
                faults.append(f"it uses {describe_link(hop)}, which {cause}")
        yield from (f"{describe_demand(problem, index)}: {fault}" for fault in faults)


def _routing_faults(demand: Content, ends: Link, mbit: float) -> Iterator[str]:
    paths = demand["paths"]
    if any(found not in (None, end) for found, end in zip(_ends(demand), ends, strict=True)):
        yield f"it is listed as going from {demand['source']!r} to {demand['target']!r}"
    if mbit == 0 and paths:
        yield "it is zero, but has paths"
    elif mbit > 0 and not paths:
        yield "it has no path"
    elif paths and not abs((total := sum(path["share"] for path in paths)) - 1) <= SHARE_SLACK:
        yield f"the shares of its paths sum to {total:.10g}, not 1"
    for index, path in enumerate(paths):
        nodes = path["nodes"]
        if path["share"] <= 0:
            yield f"path {index} has a share of {path['share']:.10g}, which is not above 0"
        if not nodes:
            yield f"path {index} has no nodes"
        elif (nodes[0], nodes[-1]) != ends:
            yield f"path {index} has the wrong ends, {nodes[0]!r} and {nodes[-1]!r}"
        if len(set(nodes)) < len(nodes):
            yield f"path {index} has a loop through {Counter(nodes).most_common(1)[0][0]!r}"


def _messages(
    problem: Problem, content: Content, sendings: Mapping[Link, _Sending]
) -> list[list[Message]] | None:
    """Each demand's paths with their airtimes; None unless all its traffic is on working links."""
    if len(content["demands"]) != len(problem.demand_mbit):
        return None
    messages: list[list[Message]] = []
    for mbit, demand in zip(problem.demand_mbit.tolist(), content["demands"], strict=True):
        paths = demand["paths"]
        if (mbit > 0 and not paths) or any(
            hop not in sendings for path in paths for hop in _hops(path)
        ):
            return None
        messages.append(
            [
                [(hop, path["share"] * mbit / sendings[hop].rate_mbit_s) for hop in _hops(path)]
                for path in paths
            ]
        )
    return messages


def _airtime(message: Message) -> float:
    return sum(seconds for _, seconds in message)


def _aggregate_delay(messages: list[list[Message]]) -> float:
    return max([0.0, *(sum(map(_airtime, own)) for own in messages)])


def _queued_delay(
    problem: Problem, content: Content, messages: list[list[Message]] | None
) -> tuple[float | None, list[str]]:
    """The last arrival under the solution's queues, or else their faults."""
    demands = content["demands"][: len(problem.demand_mbit)]
    if split := [index for index, demand in enumerate(demands) if len(demand["paths"]) > 1]:
        return None, [
            f"{describe_demand(problem, k)}: with queueing it must take one path" for k in split
        ]
    paths = {k: list(_hops(path)) for k, demand in enumerate(demands) for path in demand["paths"]}
    queues = {
        _ends(link): link["queue"] for link in content["links"] if link.get("queue") is not None
    }
    if paths and not queues:
        return None, ["no link has a queue, so the plan was not made for queueing"]
    if (faults := list(queue_faults(paths, queues))) or messages is None:
        return None, faults
    try:
        order = sending_order(paths, queues)
    except InputError as circle:
        return None, [str(circle)]
    airtime = {(k, link): seconds for k in paths for link, seconds in messages[k][0]}
    return last_arrival(order, airtime), []


def _figures(
    messages: list[list[Message]] | None,
    delay: float | None,
    sendings: Mapping[Link, _Sending],
    weights: Mapping[str, float | None],
) -> dict[str, float | None]:
    figures: dict[str, float | None] = dict.fromkeys(FIGURES)
    if messages is None:
        return figures
    paths = list(itertools.chain.from_iterable(messages))
    path_delay = max([0.0, *map(_airtime, paths)])
    energy = sum((seconds * sendings[hop].power_w for path in paths for hop, seconds in path), 0.0)
    if math.isfinite((delay or 0.0) + path_delay + energy):
        figures.update(delay_s=delay, path_delay_s=path_delay, energy_j=energy)
        alpha, seconds, joules = weights["alpha"], weights["delay_scale"], weights["energy_scale"]
        if alpha and seconds and joules and delay is not None:
            cost = alpha * delay / seconds + (1 - alpha) * energy / joules
            figures["cost"] = cost if math.isfinite(cost) else None
    return figures


def _replay_faults(content: Content, messages: list[list[Message]]) -> Iterator[str]:
    metrics = content.get("metrics")
    if isinstance(metrics, Mapping) and (claimed := metrics.get("fifo_delay_s")) is not None:
        paths = list(itertools.chain.from_iterable(messages))
        delay, has_tie = fifo_delay(paths)
        if has_tie and content.get("format") in _ROUNDED_TIES:  # no order is outside these limits
            is_true = max(map(_airtime, paths)) <= claimed * (1 + FIGURE_SLACK) and claimed <= sum(
                map(_airtime, paths)
            ) * (1 + FIGURE_SLACK)
        else:
            is_true = _agree(claimed, delay)
        if not is_true:
            yield f"fifo_delay_s is reported as {claimed:.10g}, but is {delay:.10g}"


def _sinr_faults(content: Content, sinr: Mapping[Link, float]) -> Iterator[str]:
    wrong = [
        (hop, claimed, 10 * math.log10(sinr[hop]))
        for link in content["links"]
        if (claimed := link.get("sinr_db")) is not None and sinr.get(hop := _ends(link))
        if abs(claimed - 10 * math.log10(sinr[hop])) > SINR_SLACK_DB
    ]
    if wrong:
        hop, claimed, true = wrong[0]
        others = f"; that of {len(wrong) - 1} more is wrong too" if len(wrong) > 1 else ""
        yield (
            f"the sinr_db of {describe_link(hop)} is reported as {claimed:.10g}, "
            f"but is {true:.10g}{others}"
        )


def _loss_faults(problem: Problem, content: Content) -> Iterator[str]:
    metrics = content.get("metrics")
    claimed = metrics.get("lost_mbit") if isinstance(metrics, Mapping) else None
    if claimed is not None and not _agree(claimed, problem.lost_mbit):
        yield f"lost_mbit is reported as {claimed:.10g}, but is {problem.lost_mbit:.10g}"


def _size_faults(problem: Problem, content: Content) -> Iterator[str]:
    sizes = zip(content["demands"], problem.demand_mbit.tolist(), strict=False)
    wrong = {
        index: (demand["mbit"], mbit)
        for index, (demand, mbit) in enumerate(sizes)
        if demand["mbit"] is not None and not _agree(demand["mbit"], mbit)
    }
    factors = [listed / mbit for listed, mbit in wrong.values() if mbit > 0]
    all_scaled = len(factors) == len(wrong) == np.count_nonzero(problem.demand_mbit) > 1
    if all_scaled and _agree(min(factors), max(factors)):
        yield f"every demand is listed at {factors[0]:.6g} times its size; is the stress right?"
        return
    for index, (listed, mbit) in wrong.items():
        yield f"{describe_demand(problem, index)} is listed as {listed:.10g} Mbit, not {mbit:.10g}"


def _figure_faults(
    content: Content, figures: Mapping[str, float | None], weights: Mapping[str, float | None]
) -> Iterator[str]:
    changed = [
        f"{name} {value:.10g} in place of {content[name]:.10g}"
        for name, value in weights.items()
        if content[name] not in (None, value)
    ]
    for name, value in figures.items():
        if value is not None and content[name] is not None and not _agree(content[name], value):
            cause = f" with {', '.join(changed)}" if changed and name == "cost" else ""
            yield f"{name} is reported as {content[name]:.10g}, but is {value:.10g}{cause}"
    for name, figure in (("lower_bound", "cost"), ("energy_lower_bound_j", "energy_j")):
        bound, value = content.get(name), figures[figure]
        if bound is not None and value is not None and bound > value * (1 + BUDGET_SLACK):
            yield f"{name} is reported as {bound:.10g}, which is above the {figure} of {value:.10g}"


def _agree(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=FIGURE_SLACK)
