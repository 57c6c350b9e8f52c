"""Any method under queueing. It first runs blind to the queues, and then they are added."""

import math

import numpy as np

from fastjrra.model.plan import Plan, Status
from fastjrra.solvers.allocation.driver import allocate_flows
from fastjrra.solvers.allocation.newton import allocate_exactly
from fastjrra.solvers.run import Driver, Run
from fastjrra.solvers.scoring import first_come_first_served
from fastjrra.solvers.shortest import shortest_flows
from fastjrra_kernels.arrays import Flows, main_paths
from fastjrra_kernels.queueing.smoothing import Draft

from .allocation import allocate_draft, allocate_in_order
from .drafts import Drafter
from .ordering import allocate_with_queues, final_sharpness, ordered_draft

# At effort 1, from sizes alone
_MOVES = 1600  # in each chain,
_LIGHT_HOPS = 1000  # up to this many hops. Beyond it they are fewer
_FEWEST_MOVES = 100  # below which chains are left out


def with_queues(driver: Driver, run: Run) -> Status:
    """Run the `driver` of a built-in method, and give `run` plans that have queues."""
    if run.start is not None and run.start_order is not None:
        run.record(allocate_in_order(run, run.start, run.start_order))
    blind, status = _run_blind(driver, run)
    flows = main_paths(blind.flows)
    replayed = run.record(first_come_first_served(run, flows, blind.resources))
    if status == "interrupted" or run.method.resources == "own":
        return status
    if run.method.searches:
        _search(run, replayed)
        return run.clock.stop_reason() or status
    plan = _record_in_place_of(run, replayed, allocate_routes(run, flows))
    return status if plan.status in ("converged", "completed") else plan.status


def _record_in_place_of(run: Run, replayed: Plan, plan: Plan) -> Plan:
    """Record an allocator's plan. Should the replayed one be as good, allocate for its queues."""
    run.record(plan)
    if run.best is replayed and plan.status == "converged" and plan.prices is not None:
        assert replayed.schedule is not None
        run.best = plan = run.record(
            allocate_in_order(run, replayed.flows, replayed.schedule.order)
        )
    return plan


def allocate_routes(run: Run, flows: Flows) -> Plan:
    """What the run's allocator makes of single-path flows. The paper's is blind to queues."""
    plan = allocate_flows(run, flows)
    if run.settings.allocator == "gradient":
        return first_come_first_served(run, flows, plan.resources, plan.status)
    return allocate_with_queues(run, plan)


def _run_blind(driver: Driver, run: Run) -> tuple[Plan, Status]:
    """The method's plan for the paper's delay, in half of the time that is left."""
    blind = run.anew()
    blind.start = run.start
    with run.clock.half_of_the_rest():
        status = blind.until_stopped(driver)
    assert blind.best is not None
    return blind.best, status


def _search(run: Run, plan: Plan) -> None:
    """Queues for the routes of `plan` and its rivals, then moves that change routes and queues."""
    random, sharpness = np.random.default_rng(run.settings.seed), final_sharpness(plan)
    shortest = allocate_exactly(run, shortest_flows(run))
    hops = max(len(flows.link) for flows in (plan.flows, shortest.flows, run.start or plan.flows))
    drafter = Drafter(run, 2 * hops + 2 * run.indexed.node_count)

    def smoothed_cost(draft: Draft) -> float:
        value, error, _ = drafter.improve(draft, 30, sharpness, sharpness)
        return (value + error) * run.weights.delay

    drafts = [ordered_draft(run, drafter, plan, random)]
    # Where queues are long, the trunks that the blind search builds can cost more than they save.
    if shortest.cost < smoothed_cost(drafts[0]):
        drafts.append(ordered_draft(run, drafter, shortest, random))
    if run.start is not None and run.start_order is not None:
        drafts.append(drafter.new(run.start, run.start_order))
        drafter.improve(drafts[-1], 100, 10.0, sharpness, swaps=False)
    draft = min(drafts, key=smoothed_cost)
    drafter.improve(draft, 10, sharpness, sharpness)
    _record_in_place_of(run, plan, allocate_draft(run, drafter, draft))
    run.checkpoint()
    moves = run.settings.effort * _MOVES * min(1, _LIGHT_HOPS / int(draft.first_hop[-1]))
    if moves >= _FEWEST_MOVES * min(1, run.settings.effort):
        from .chains import run_chains

        run_chains(run, draft, math.ceil(moves), random)
