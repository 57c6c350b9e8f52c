"""The paper's four BCD methods: either routing algorithm, from either start."""

from collections.abc import Callable

from ..allocation import allocate_flows
from ..bcd import descend
from ..plan import Plan, Status
from ..run import Run
from .fixed_routes import ksp_plan, static_plan
from .greedy import greedy_plan


def bcd_fw(run: Run) -> Status:
    return _from(ksp_plan, run, "fw")


def bcd_ipm(run: Run) -> Status:
    return _from(ksp_plan, run, "ipm")


def bcd_fw_warm(run: Run) -> Status:
    return _from(greedy_plan, run, "fw")


def bcd_ipm_warm(run: Run) -> Status:
    return _from(greedy_plan, run, "ipm")


def _from(usual_start: Callable[[Run], Plan], run: Run, algorithm: str) -> Status:
    if run.start is not None:
        return descend(run, allocate_flows(run, run.start), algorithm)
    if run.settings.time_limit is not None:
        run.offer(static_plan(run))  # something to return, should time run out during the start
    start = usual_start(run)
    if run.clock.stop_reason() is None:
        run.best = None  # a limit that is not reached must not change the result
    return descend(run, start, algorithm)
