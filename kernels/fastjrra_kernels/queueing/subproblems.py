"""The links' subproblems at given prices, as the exact allocation for fixed queues needs them."""

from fastjrra_kernels.allocation.dual import Shape, feasible_cost
from fastjrra_kernels.allocation.hessian import eliminate_senders
from fastjrra_kernels.allocation.newton import Barrier, write_back
from fastjrra_kernels.arrays import Floats, Ints, Resources
from fastjrra_kernels.runtime.compiling import kernel

from .smoothing import solve_subproblems


@kernel
def evaluate_prices(barrier: Barrier, shape: Shape) -> tuple[float, float]:
    """Solve the subproblems; return the dual value, and the energy's cost once made feasible.

    `hessian` gets their second derivatives, and `hessian.spare` each link's feasible airtime.
    """
    value, hessian = solve_subproblems(barrier, shape), barrier.hessian
    for row in range(shape.demands + 1 + shape.senders):
        hessian.diagonal[row] = hessian.step[row] = 0.0
    eliminate_senders(barrier.dual, shape, hessian)
    # Each link stands for one demand, so this cost is the energy's plus the longest airtime.
    cost, busiest = feasible_cost(barrier.dual, shape, hessian.spare), 0.0
    for index in range(shape.links):
        busiest = max(busiest, hessian.spare[index])
    return value, cost - busiest


@kernel
def write_resources(
    barrier: Barrier, shape: Shape, tail: Ints, resources: Resources, power_price: Floats
) -> None:
    write_back(barrier.dual, shape, tail, resources, power_price)
