"""`sp-sca`: shortest paths, with resources by successive convex approximation from `sp-sa`."""

from fastjrra.plan import Status
from fastjrra.solvers.run import Run, measure_plan
from fastjrra_kernels.allocation.subnetwork import (
    make_feasible,
    on_all_links,
    subnetwork,
    work_per_pass,
)
from fastjrra_kernels.arrays import Resources
from fastjrra_kernels.baselines.sca import new_sca_state, sca_steps

from .fixed_routes import static_plan

_WORK_PER_BATCH = 1_000_000


def sp_sca(run: Run) -> Status:
    start = run.record(static_plan(run))
    indexed, options = run.indexed, run.settings.sca
    network = subnetwork(
        indexed.graph, indexed.radio, run.weights, start.flows, indexed.demands.mbit
    )
    active = Resources(*(values[network.usage.link] for values in start.resources))
    state = new_sca_state(active, start.cost, indexed.demand_count)

    status: Status = "iteration-limit"
    batch = max(1, _WORK_PER_BATCH // work_per_pass(network))
    for done in range(0, options.max_iterations, batch):
        if reason := run.clock.stop_reason():
            status = reason
            break
        run.progress("allocation", done / options.max_iterations)
        steps = min(batch, options.max_iterations - done)
        if sca_steps(network, state, float(options.mu), float(options.tolerance), steps):
            status = "completed"
            break

    make_feasible(network.graph, network.radio, state.best)
    resources = on_all_links(network, state.best, indexed.link_count)
    run.record(measure_plan(indexed, run.weights, start.flows, resources, status=status))
    return status
