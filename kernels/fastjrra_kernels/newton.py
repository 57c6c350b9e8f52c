"""The exact allocation as Python calls it: in one piece, or step by step where it is large."""

from typing import NamedTuple

from .arrays import Floats, Ints, Radio, Resources
from .barrier import Barrier, Goal, advance, assess, begin, converge, write_back
from .compiling import kernel
from .dual import Shape
from .dual_hessian import solve_directly


class Task(NamedTuple):
    """What an allocation needs beside its barrier, and where its result goes."""

    demands: int
    tail: Ints  # (E,)
    radio: Radio
    energy_weight: float
    goal: Goal
    resources: Resources
    power_price: Floats  # (V,)


@kernel
def allocate(barrier: Barrier, task: Task, max_steps: int) -> bool:
    """Return whether the goal was reached. The result is feasible either way."""
    links = len(barrier.dual.usage.link)
    shape = begin(barrier, task.demands, links, task.tail, task.radio, task.energy_weight)
    reached = converge(barrier, shape, task.goal, max_steps)
    write_back(barrier.dual, shape, task.tail, task.resources, task.power_price)
    return reached


@kernel
def start(barrier: Barrier, task: Task) -> Shape:
    links = len(barrier.dual.usage.link)
    return begin(barrier, task.demands, links, task.tail, task.radio, task.energy_weight)


@kernel
def is_done(barrier: Barrier, shape: Shape, goal: Goal) -> bool:
    return assess(barrier, shape, goal)


@kernel
def step(barrier: Barrier, shape: Shape, direct: bool) -> None:
    """Move along the Newton direction: found here if `direct`, else already in `hessian.step`."""
    if direct:
        solve_directly(barrier.dual, shape, barrier.slack, barrier.hessian)
    advance(barrier, shape)


@kernel
def finish(barrier: Barrier, shape: Shape, task: Task) -> None:
    write_back(barrier.dual, shape, task.tail, task.resources, task.power_price)
