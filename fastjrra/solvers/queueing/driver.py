"""Any method under queueing. It first plans as if no demand waited, and then queues are added."""

import math

import numpy as np

from fastjrra.model.plan import Plan, Status
from fastjrra.solvers.allocation.driver import allocate_flows
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.run import Driver, Run
from fastjrra.solvers.scoring import first_come_first_served
from fastjrra.solvers.shortest import shortest_flows
from fastjrra_kernels.arrays import Flows, main_paths
from fastjrra_kernels.queueing.smoothing import QueueState
from fastjrra_kernels.queueing.tuning import CHAINS, ORDERING

from .allocation import allocate_in_order, allocate_state
from .chains import run_chains
from .ordering import final_sharpness, find_queues
from .smoother import Smoother


def with_queues(driver: Driver, run: Run) -> Status:
    """Run the `driver` of a built-in method, and give `run` plans that have queues."""
    if run.start is not None and run.start_order is not None:
        run.record(allocate_in_order(run, run.start, run.start_order))
    plain = run.anew()
    plain.start = run.start
    with run.clock.half_of_the_rest():
        status = plain.until_stopped(driver)
    assert plain.best is not None
    flows = main_paths(plain.best.flows)
    replayed = run.record(first_come_first_served(run, flows, plain.best.resources))
    if status == "interrupted" or run.method.resources == "own":
        return status
    run.checkpoint()
    if run.method.searches:
        _search(run, replayed)
        return run.clock.stop_reason() or status
    plan = _record_allocation(run, replayed, allocate_routes(run, flows))
    status = status if plan.status in ("converged", "completed") else plan.status
    return run.clock.stop_reason() or status


def _record_allocation(run: Run, replayed: Plan, plan: Plan) -> Plan:
    """Record an allocator's plan, and return the one that stands for the allocation.

    `replayed` serves first come, first served, with resources that ignore the queues. If it is
    still the best, it has no prices to report, so its own queues are allocated exactly as well.
    """
    run.record(plan)
    if run.best is replayed and plan.status == "converged" and plan.prices is not None:
        assert replayed.schedule is not None
        plan = allocate_in_order(run, replayed.flows, replayed.schedule.order)
        run.best = run.record(plan)
    return plan


def allocate_routes(run: Run, flows: Flows) -> Plan:
    """What the run's allocator makes of single-path flows. PDA ignores the queues."""
    plan = allocate_flows(run, flows)
    if run.settings.allocator == "gradient":
        return first_come_first_served(run, flows, plan.resources, plan.status)
    smoother, sharpness = Smoother(run, len(flows.link)), final_sharpness(plan)
    state = find_queues(run, smoother, plan, np.random.default_rng(run.settings.seed))
    smoother.improve(state, ORDERING.last_steps, sharpness, sharpness, swaps=False)
    return allocate_state(run, smoother, state)


def _search(run: Run, plan: Plan) -> None:
    """Find queues for the routes of `plan`, for shortest paths and for a start; anneal the best."""
    random, sharpness = np.random.default_rng(run.settings.seed), final_sharpness(plan)
    shortest = allocate_exactly(run, shortest_flows(run))
    hops = max(len(flows.link) for flows in (plan.flows, shortest.flows, run.start or plan.flows))
    smoother = Smoother(run, 2 * hops + 2 * run.indexed.node_count)  # moves may lengthen the paths

    def smoothed_cost(state: QueueState) -> float:
        value, error, _ = smoother.improve(state, ORDERING.comparing_steps, sharpness, sharpness)
        return (value + error) * run.weights.delay

    states = [find_queues(run, smoother, plan, random)]
    # The search without queues gathers demands on shared links. Where that makes the queues long,
    # shortest paths can be cheaper.
    if shortest.cost < smoothed_cost(states[0]) and not run.clock.stop_reason():
        states.append(find_queues(run, smoother, shortest, random))
    if run.start is not None and run.start_order is not None:
        states.append(smoother.new(run.start, run.start_order))
        first = ORDERING.given_sharpness[0]
        smoother.improve(states[-1], ORDERING.warm_start_steps, first, sharpness, swaps=False)
    state = min(states, key=smoothed_cost)
    smoother.improve(state, ORDERING.last_steps, sharpness, sharpness)
    _record_allocation(run, plan, allocate_state(run, smoother, state))
    run.checkpoint()
    moves = run.settings.effort * CHAINS.moves * min(1, CHAINS.full_hops / int(state.first_hop[-1]))
    if moves >= CHAINS.fewest_moves * min(1, run.settings.effort):
        run_chains(run, state, math.ceil(moves), random)
