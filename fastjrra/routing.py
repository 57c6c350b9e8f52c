"""The routing block: the best routes for fixed bandwidth and power."""

from dataclasses import dataclass, field
from functools import cached_property

from fastjrra_kernels.arrays import Flows, Resources
from fastjrra_kernels.blending import new_flows

from .frank_wolfe import frank_wolfe
from .plan import Status
from .problem import Problem
from .routes import Routes, routes_from_flows
from .run import Run
from .subproblem import Subproblem

ALGORITHMS = ("fw", "ipm")


@dataclass(frozen=True, eq=False)
class Routing:
    """The result of `route`. No routes have an objective below `objective - gap`."""

    objective: float  # the smoothed F of these very routes
    gap: float
    iterations: int
    status: Status
    _problem: Problem = field(repr=False)
    _flows: Flows = field(repr=False)

    @cached_property
    def routes(self) -> Routes:
        return routes_from_flows(self._problem, self._flows)


def solve_routing(
    run: Run, resources: Resources, *, algorithm: str, mu: float, start: Flows | None = None
) -> Routing:
    """Minimise F over the links with bandwidth and power. MF-FW begins at `start`, if given."""
    if run.model.demand_count == 0:
        return Routing(0.0, 0.0, 0, "converged", run.problem, new_flows(0, 0, 0))
    subproblem = Subproblem(run, resources, mu)
    if algorithm == "fw":
        best, iterations, status = frank_wolfe(subproblem, start)
    else:
        from .interior_point import interior_point

        best, iterations, status = interior_point(subproblem)
    flows = subproblem.to_model(best.flows)
    return Routing(best.objective, best.gap, iterations, status, run.problem, flows)
