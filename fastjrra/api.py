"""The public ways to get a result: a whole method, or one block alone."""

import functools
import math
import pkgutil
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from numpy.typing import ArrayLike

from .errors import InputError, InputWarning
from .model.methods import BUILT_IN, GIVEN_ROUTES, METHODS, Method
from .model.plan import Plan, Status, empty_plan
from .model.problem import Problem, Queues, Route, under_deadline
from .model.settings import Settings, SolveKeywords, check_fit_for_channels, settings_from
from .model.solution import Interrupted, Routing, Solution
from .model.what_ifs import whole_network
from .parameters import MU_RANGE
from .solvers.allocation.driver import allocate_flows
from .solvers.baselines.fixed_routes import ksp_plan
from .solvers.clock import Clock
from .solvers.deadline import Deadline
from .solvers.proof import assemble
from .solvers.reallocation import reallocate
from .solvers.routing.factorization import check_factorization
from .solvers.run import Driver, Progress, Run, Stopped
from .solvers.scoring import first_come_first_served, measure_plan
from .solvers.trace import Trace
from .solvers.user_plan import (
    checked_resources,
    flows_from_routes,
    on_used_links,
    order_from_queues,
)
from .support.arguments import check_choice, check_number

_SCALES = ("delay_scale", "energy_scale")


def solve(
    problem: Problem,
    *,
    start: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    **options: Unpack[SolveKeywords],
) -> Solution:
    """As `fastjrra.solve`, where `start` is the checked content of a solution file."""
    method = BUILT_IN[check_choice("method", options.get("method") or Settings.method, METHODS)]
    problem, driver = _as_planned(problem, options), _driver_of(method)
    if problem.channels:
        from .solvers.channels.driver import with_channels

        driver = functools.partial(with_channels, driver, start)
    elif problem.queueing:
        from .solvers.queueing.driver import with_queues

        driver = functools.partial(with_queues, driver)
    if start is None:
        return _solution(problem, options, driver, progress, method)

    from .solvers.warm_start import repaired_start

    kept = {scale: start.get(scale) for scale in _SCALES if options.get(scale) is None}
    if not method.takes_start:
        note = f"{method.name} chooses its own routes, and does not begin at those of the start"
        warnings.warn(note, InputWarning, stacklevel=3)

    def from_start(run: Run) -> Status:
        if method.takes_start and run.start is None:
            run.start, run.start_order = repaired_start(run, start)
        return driver(run)

    return _solution(problem, options | kept, from_start, progress, method, has_start=True)


def allocate(
    problem: Problem,
    routes: Sequence[Sequence[Route]],
    *,
    queues: Queues | None = None,
    **options: Unpack[SolveKeywords],
) -> Solution:
    """The optimal bandwidth and power for `routes`, which hold a list of `Route` a demand.

    With queueing, `queues` gives the sending order of each shared link, as `Solution.queues` does.
    Without them, queues are chosen to suit the routes. With channels, each link also gets its run,
    and the result is a heuristic's.
    """
    problem = _as_planned(problem, options)
    chosen: list[Plan] = []  # a deadline allocates many times, and must keep to the same queues

    def driver(run: Run) -> Status:
        if chosen:
            return run.record(reallocate(run, chosen[0])).status
        flows = flows_from_routes(problem, routes)
        order = order_from_queues(problem, flows, queues)
        if problem.channels:
            from .solvers.channels.driver import allocate_channels

            return allocate_channels(run, flows, order)
        if not problem.queueing:
            return run.record(allocate_flows(run, flows)).status
        from .solvers.queueing.allocation import allocate_in_order
        from .solvers.queueing.driver import allocate_routes

        plan = (
            allocate_routes(run, flows) if order is None else allocate_in_order(run, flows, order)
        )
        chosen.append(run.record(plan))
        return plan.status

    return _solution(problem, _named("allocate", options), driver)


def evaluate(
    problem: Problem,
    routes: Sequence[Sequence[Route]],
    bandwidth_mhz: ArrayLike,
    power_w: ArrayLike,
    *,
    queues: Queues | None = None,
    first_channel: ArrayLike | None = None,
    **options: Unpack[SolveKeywords],
) -> Solution:
    """Score a plan whose resources are arrays over the links. An infeasible one is refused.

    With queueing, `queues` is as for `allocate`. The default is first come, first served. With
    channels, `first_channel` gives the lowest one of each link, and its bandwidth says how many.
    """
    problem = _as_planned(problem, options)

    def driver(run: Run) -> Status:
        flows = flows_from_routes(problem, routes)
        resources = on_used_links(problem, flows, bandwidth_mhz, power_w)
        order = order_from_queues(problem, flows, queues)
        if problem.channels:
            from .solvers.channels.given import checked_transmissions
            from .solvers.channels.scoring import measure_channels

            sent = checked_transmissions(run, resources, first_channel)
            return run.record(measure_channels(run, flows, sent, order)).status
        if first_channel is not None:
            raise InputError("first_channel needs a problem with channels")
        if order is None and problem.queueing:
            return run.record(first_come_first_served(run, flows, resources)).status
        return run.record(
            measure_plan(run.indexed, run.weights, flows, resources, order=order)
        ).status

    return _solution(problem, _named("evaluate", options), driver)


def route(
    problem: Problem,
    bandwidth_mhz: ArrayLike,
    power_w: ArrayLike,
    *,
    algorithm: str = "fw",
    mu: float = 5.0,
    **options: Unpack[SolveKeywords],
) -> Routing:
    """The routes that minimise the smoothed cost, for resources given as arrays over the links.

    `algorithm` is "fw" (MF-FW) or "ipm" (LR-PDIPM), and `mu` the sharpness of the smoothing.
    """
    from .solvers.routing.driver import ALGORITHMS, solve_routing

    check_choice("algorithm", algorithm, ALGORITHMS)
    mu = check_number("mu", mu, *MU_RANGE)
    if options.get("max_delay_s") is not None:
        raise InputError("route takes alpha, and no max_delay_s: its resources are fixed")
    run = _new_run(_as_planned(problem, options), options, None, GIVEN_ROUTES)
    if problem.queueing:
        raise InputError(
            "route splits demands and knows no queues: give it a problem without queueing"
        )
    if problem.channels:
        raise InputError(
            "route splits demands and knows no interference: give it a problem without channels"
        )
    resources = checked_resources(problem, bandwidth_mhz, power_w)
    with run.clock as clock:
        try:
            run = _with_scales(run, options)
            best, iterations, status = solve_routing(run, resources, algorithm=algorithm, mu=mu)
        except Stopped:
            raise KeyboardInterrupt from None
    if clock.interrupted:
        raise KeyboardInterrupt
    trace = run.trace.iterations() if run.trace else None
    return Routing(best.objective, best.gap, iterations, status, problem, best.flows, trace)


def default_scales(problem: Problem, run: Run | None = None) -> tuple[float, float]:
    """Delay and energy of `ksp-pda` at α = 0.5 and both scales 1, or 1 and 1 without traffic.

    A what-if has those of the whole network. They depend on the problem alone, so only Ctrl-C cuts
    them short, and no time limit.
    """
    problem = whole_network(problem)
    if not problem.demand_mbit.any():
        return 1.0, 1.0
    own = Run(problem, Settings(alpha=0.5))
    if run is not None:
        own.threads, own.progress, own.clock = run.threads, run.progress, run.clock
    with own.clock.limited(math.inf):
        plan = ksp_plan(own)
    own.checkpoint()
    return plan.delay_s, plan.energy_j


@functools.cache
def _driver_of(method: Method) -> Driver:
    driver: Driver = pkgutil.resolve_name(f"fastjrra.solvers.{method.driver}")
    return driver


def _named(name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options of a block, whose result is labelled `name` unless `method` gives a label."""
    label = options.get("method") or name
    if not isinstance(label, str):
        raise InputError(f"method must be a name, not {label!r}")
    return {**options, "method": label}


def _as_planned(problem: Problem, options: Mapping[str, Any]) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, as made by fastjrra.load, not {problem!r}")
    return problem if options.get("max_delay_s") is None else under_deadline(problem)


def _new_run(
    problem: Problem, options: Mapping[str, Any], progress: Progress | None, method: Method
) -> Run:
    settings = settings_from(options)
    if problem.channels:
        check_fit_for_channels(settings)
    check_factorization(settings)
    run = Run(problem, settings, Clock(settings.time_limit), progress, method)
    run.trace = Trace(run.clock) if settings.trace else None
    return run


def _with_scales(run: Run, options: Mapping[str, Any]) -> Run:
    """The run, with the default for each scale that the options leave open."""
    missing = [name for name in _SCALES if options.get(name) is None]
    if not missing:
        return run
    defaults = dict(zip(_SCALES, default_scales(run.problem, run), strict=True))
    return run.anew(settings_from({**options, **{name: defaults[name] for name in missing}}))


def _solution(
    problem: Problem,
    options: Mapping[str, Any],
    driver: Driver,
    progress: Progress | None = None,
    method: Method = GIVEN_ROUTES,
    *,
    has_start: bool = False,
) -> Solution:
    """Call the `driver` of `method`, and make a solution of its best plan."""
    run, deadline = _new_run(problem, options, progress, method), None
    with run.clock as clock:
        try:
            if run.settings.certify:
                from .solvers.bound.driver import check_memory

                check_memory(run)
            run = _with_scales(run, options)
            if run.settings.max_delay_s is not None and run.indexed.demand_count:
                deadline = Deadline(run)
            status = _work(run, driver, deadline)
        except Stopped as stop:
            status = stop.status
        except KeyboardInterrupt:
            status = "interrupted"
        proof = assemble(problem, run.proof_trees) if run.settings.proof else None
    run = deadline.final_run() if deadline else run
    plan, settings = run.best, run.settings
    if plan is None:
        raise KeyboardInterrupt
    if not math.isfinite(plan.cost):
        raise InputError(
            "the cost is beyond floating point: bring alpha and the scales closer to "
            "the problem's own delay and energy"
        )
    if clock.interrupted:
        status = "interrupted"
    bound = (run.lower_bound or 0.0) if settings.certify else None
    energy_bound = run.energy_bound if settings.certify and settings.max_delay_s else None
    solution = Solution(
        problem,
        settings,
        status,
        clock.seconds,
        bound,
        tuple(run.history),
        plan,
        energy_bound,
        has_start,
        any(options.get(name) is None for name in _SCALES),
        run.trace.iterations() if run.trace else None,
        proof=proof,
    )
    if status == "interrupted":
        raise Interrupted(solution)
    return solution


def _work(run: Run, driver: Driver, deadline: Deadline | None) -> Status:
    """The method, and then the bound if it is asked for."""
    if run.indexed.demand_count == 0:
        run.record(empty_plan(run.indexed))
        return "converged"
    if not run.settings.certify:
        return deadline.meet(driver) if deadline else run.until_stopped(driver)

    from .solvers.bound.driver import certify

    with run.clock.half_of_the_rest():
        status = deadline.meet(driver) if deadline else run.until_stopped(driver)
    prove = functools.partial(certify, reroute=run.method.searches and not run.problem.queueing)
    if deadline:
        deadline.certify(prove)
    else:
        prove(run)
    return status
