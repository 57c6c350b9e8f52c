"""The rules of channels, and what each link hears, in the checker's own arithmetic."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from fastjrra.model import physics
from fastjrra.model.problem import Problem, path_loss_law
from fastjrra.model.queues import Link, describe_link

Entry = Mapping[str, Any]  # of a solution's `links`


def channel_faults(problem: Problem, links: Sequence[Entry]) -> Iterator[str]:
    """Where links lack a run of whole channels, or a node sends and receives on one channel."""
    active = [link for link in links if link["bandwidth_mhz"] > 0 or link["power_w"] > 0]
    if active and all(link.get("first_channel") is None for link in active):
        yield "no link has a first_channel, so the plan was not made for channels"
        return
    # For each node, the channels that it uses are the bits of a number.
    sends, receives = defaultdict[str, int](int), defaultdict[str, int](int)
    for link in active:
        if fault := _run_fault(problem, link):
            yield f"{describe_link((link['source'], link['target']))} {fault}"
            continue
        run = (2 ** link["channels"] - 1) << link["first_channel"]
        sends[link["source"]] |= run
        receives[link["target"]] |= run
    for node, sent in sends.items():
        if both := sent & receives[node]:
            yield f"node {node!r} sends and receives on channel {both.bit_length() - 1}"


def _run_fault(problem: Problem, link: Entry) -> str | None:
    assert problem.channels is not None
    first, count = link.get("first_channel"), link.get("channels")
    if first is None or count is None:
        return "needs both first_channel and channels"
    if not 0 <= first < first + count <= problem.channels:
        return (
            f"has {count} channels from channel {first}, "
            f"but needs one or more within 0 to {problem.channels - 1}"
        )
    mhz = count * problem.bandwidth_mhz / problem.channels
    if not math.isclose(link["bandwidth_mhz"], mhz, rel_tol=physics.BUDGET_SLACK):
        return f"has {link['bandwidth_mhz']:.10g} MHz, but its channels make {mhz:.10g}"
    return None


def interference_w(
    problem: Problem, links: Sequence[Entry], gains: Mapping[Link, float]
) -> dict[Link, float]:
    """What the receiver of each link with a sound run hears on it from all other such links.

    `gains` are those of the network's links between the nodes that the solution names. It takes one
    receiver at a time, so that memory grows only with the links.
    """
    assert problem.positions is not None
    sound = {
        ends: link
        for link in links
        if (ends := (link["source"], link["target"])) in gains and not _run_fault(problem, link)
    }
    number, law = problem._node_numbers, path_loss_law(problem.origin)
    sender = np.array([number[source] for source, _ in sound], int)
    first = np.array([link["first_channel"] for link in sound.values()])
    end = first + [link["channels"] for link in sound.values()]
    watts_in_channel = np.maximum([link["power_w"] for link in sound.values()], 0) / (end - first)
    listed_into = defaultdict[str, dict[int, float]](dict)
    for (source, target), gain in gains.items():
        listed_into[target][number[source]] = gain

    heard, listed = {}, np.zeros(len(problem.nodes))
    for own, (source, target) in enumerate(sound):
        shared = np.minimum(end, end[own]) - np.maximum(first, first[own])
        shared[own] = 0
        others, neighbours = np.flatnonzero(shared > 0), list(listed_into[target])
        offset = problem.positions[sender[others]] - problem.positions[number[target]]
        by_law = physics.gain_from_loss(physics.path_loss_db(np.linalg.norm(offset, axis=1), *law))
        listed[neighbours] = list(listed_into[target].values())
        cross = np.where(listed[sender[others]] > 0, listed[sender[others]], by_law)
        listed[neighbours] = 0.0
        with np.errstate(over="ignore"):  # a plan from elsewhere may claim any power
            heard[source, target] = float(np.sum(cross * watts_in_channel[others] * shared[others]))
    return heard
