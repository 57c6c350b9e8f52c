"""The routing block: the best routes for fixed bandwidth and power."""

from fastjrra.solvers.run import Run
from fastjrra_kernels.arrays import Flows, Resources, new_flows

from .frank_wolfe import frank_wolfe
from .subproblem import RoutingResult, ScoredFlows, Subproblem

ALGORITHMS = ("fw", "ipm")


def solve_routing(
    run: Run, resources: Resources, *, algorithm: str, mu: float, start: Flows | None = None
) -> RoutingResult:
    """Minimise F over the links with bandwidth and power. `start` may give earlier flows."""
    if run.indexed.demand_count == 0:
        return RoutingResult(ScoredFlows(new_flows(0, 0, 0), 0.0, 0.0, 0.0), 0, "converged")
    subproblem = Subproblem(run, resources, mu)
    start = None if start is None else subproblem.from_whole(start)
    if algorithm == "fw":
        best, iterations, status = frank_wolfe(subproblem, start)
    else:
        from .interior_point import interior_point

        best, iterations, status = interior_point(subproblem, start)
    return RoutingResult(best._replace(flows=subproblem.to_whole(best.flows)), iterations, status)
