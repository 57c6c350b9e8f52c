"""Scores routes, channels and powers, with the interference of every link."""

import dataclasses

import numpy as np

from fastjrra.model import physics
from fastjrra.model.plan import Channels, Plan, under_interference
from fastjrra.model.problem import path_loss_law
from fastjrra.solvers.run import Run
from fastjrra.solvers.scoring import first_come_first_served, measure_plan
from fastjrra_kernels.arrays import Floats, Flows, Ints, Resources
from fastjrra_kernels.channels.interference import Propagation, Transmissions, interference
from fastjrra_kernels.runtime.threads import run_tasks

_PAIRS_PER_TASK = 2_000_000  # of links: some tens of milliseconds


def channel_count(run: Run) -> int:
    assert run.problem.channels is not None
    return run.problem.channels


def propagation_of(run: Run) -> Propagation:
    problem = run.problem
    assert problem.positions is not None
    position = np.zeros((len(problem.nodes), 3))
    position[:, : problem.positions.shape[1]] = problem.positions
    intercept_db, exponent = path_loss_law(problem.origin)
    at_one_metre = physics.gain_from_loss(physics.path_loss_db(1.0, intercept_db, exponent))
    gain = problem.gain[run.indexed.input_link]
    return Propagation(gain, position, float(at_one_metre), float(exponent))


def heard_by_each(run: Run, propagation: Propagation, sent: Transmissions) -> Floats:
    """The interference at each transmission's receiver. It is never cut short: a plan needs it."""
    links, size = len(sent.link), -(-_PAIRS_PER_TASK // len(sent.link))

    def task(index: int) -> Floats:
        begin = index * size
        return interference(run.indexed.graph, propagation, sent, begin, min(begin + size, links))

    return np.concatenate(run_tasks(task, -(-links // size), run.threads))


def measure_channels(
    run: Run, flows: Flows, sent: Transmissions, order: Ints | None = None
) -> Plan:
    """The plan in which the links of `flows` send this.

    With queueing they send in `order`, or else first come, first served.
    """
    indexed, problem = run.indexed, run.problem
    # Rounding may have left a sender a little above its cap.
    sender = indexed.graph.tail[sent.link]
    excess = np.bincount(sender, sent.power)[sender] / indexed.radio.max_power[sender]
    sent = sent._replace(power=sent.power / np.where(excess > 1 + 1e-10, excess, 1.0))
    first, count = np.zeros((2, indexed.link_count), np.int64)
    power, heard = np.zeros((2, indexed.link_count))
    first[sent.link], count[sent.link], power[sent.link] = sent.first, sent.width, sent.power
    heard[sent.link] = heard_by_each(run, propagation_of(run), sent)
    channels = Channels(first, count, heard)
    resources = Resources(count.astype(float) * (problem.bandwidth_mhz / channel_count(run)), power)
    disturbed = run.on_one_thread()
    disturbed.indexed = under_interference(problem, channels)
    if problem.queueing and order is None:
        plan = first_come_first_served(disturbed, flows, resources)
    else:
        plan = measure_plan(disturbed.indexed, run.weights, flows, resources, order=order)
    return dataclasses.replace(plan, channels=channels)


def transmissions_of(plan: Plan) -> Transmissions:
    assert plan.channels is not None
    first, count, _ = plan.channels
    (link,) = count.nonzero()
    return Transmissions(link, first[link], count[link], plan.resources.power[link])
