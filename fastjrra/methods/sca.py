"""`sp-sca`: shortest paths, with resources by successive convex approximation from `sp-sa`."""

from fastjrra_kernels.arrays import Resources
from fastjrra_kernels.repair import make_feasible
from fastjrra_kernels.sca import descend, new_descent
from fastjrra_kernels.subnetwork import spread, subnetwork, work_per_pass

from ..plan import Status, measure_plan
from ..run import Run
from .fixed_routes import static_plan

_WORK_PER_BATCH = 1_000_000


def sp_sca(run: Run) -> Status:
    start = run.record(static_plan(run))
    model, options = run.model, run.settings.sca
    network = subnetwork(model.graph, model.radio, run.weights, start.flows, model.demands.mbit)
    active = Resources(*(values[network.usage.link] for values in start.resources))
    state = new_descent(active, start.cost, model.demand_count)

    status: Status = "iteration-limit"
    batch = max(1, _WORK_PER_BATCH // work_per_pass(network))
    for done in range(0, options.max_iterations, batch):
        if reason := run.clock.stop_reason():
            status = reason
            break
        run.progress("allocation", done / options.max_iterations)
        steps = min(batch, options.max_iterations - done)
        if descend(network, state, float(options.mu), float(options.tolerance), steps):
            status = "completed"
            break

    make_feasible(network.graph, network.radio, state.best)
    resources = spread(network, state.best, model.link_count)
    run.record(measure_plan(model, run.weights, start.flows, resources, status=status))
    return status
