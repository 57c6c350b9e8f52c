"""`sp-sca`: shortest paths, with resources by successive convex approximation from `sp-sa`."""

from fastjrra.model.plan import Status
from fastjrra.solvers.run import Run
from fastjrra.solvers.scoring import measure_plan
from fastjrra_kernels.allocation.subnetwork import (
    make_feasible,
    on_all_links,
    subnetwork,
    work_per_pass,
)
from fastjrra_kernels.arrays import Resources
from fastjrra_kernels.baselines.sca import new_sca_state, sca_steps

from .fixed_routes import static_plan

_WORK_PER_BATCH = 1_000_000  # array entries visited between two looks at the clock


def sp_sca(run: Run) -> Status:
    start = run.record(static_plan(run))
    indexed, options = run.indexed, run.settings.sca
    network = subnetwork(
        indexed.graph, indexed.radio, run.weights, start.flows, indexed.demands.mbit
    )
    active = Resources(*(values[network.usage.link] for values in start.resources))
    state = new_sca_state(active, start.cost, indexed.demand_count)

    def steps(first: int, end: int) -> bool:
        return sca_steps(network, state, options.mu, options.tolerance, end - first)

    batch = max(1, _WORK_PER_BATCH // work_per_pass(network))
    status = run.iterate("allocation", steps, options.max_iterations, batch)
    status = "completed" if status == "converged" else status  # a short step proves no optimum
    make_feasible(network.graph, network.radio, state.best)
    resources = on_all_links(network, state.best, indexed.link_count)
    run.record(measure_plan(indexed, run.weights, start.flows, resources, status=status))
    return status
