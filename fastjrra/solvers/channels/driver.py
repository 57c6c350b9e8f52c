"""Any method with channels. Its routes come from the model without reuse."""

from collections.abc import Mapping
from typing import Any

from fastjrra.model.plan import Status
from fastjrra.solvers.run import Driver, Run
from fastjrra_kernels.arrays import Flows, Ints, main_paths

from .annealer import Annealer
from .chains import Chain, Chains
from .cooling import cool, polish
from .restarts import restart_at_random
from .scoring import measure_channels
from .search import search_channels
from .separation import TooFewChannels, separated
from .start import kept_transmissions
from .tuning import COOLING, WORK
from .weighing import weighing_of


def with_channels(driver: Driver, start: Mapping[str, Any] | None, run: Run) -> Status:
    """Run the `driver` of a built-in method, and give `run` plans that have channels."""
    if start is not None and run.start is not None:
        flows = main_paths(run.start)
        if (sent := kept_transmissions(run, flows, start)) is not None:
            run.record(measure_channels(run, flows, sent, run.start_order))
    try:
        return search_channels(driver, run) if run.method.searches else _on_own_routes(driver, run)
    except TooFewChannels:
        if run.best is None:
            raise
        return run.clock.stop_reason() or "completed"  # with the plan of the start


def _on_own_routes(driver: Driver, run: Run) -> Status:
    plain = run.anew()
    plain.start = run.start
    with run.clock.half_of_the_rest():
        status = plain.until_stopped(driver)
    assert plain.best is not None
    ended = allocate_channels(run, main_paths(plain.best.flows), None)
    # Channels come from a heuristic, so no plan that has them counts as converged.
    return status if ended == "completed" and status != "converged" else ended


def allocate_channels(run: Run, flows: Flows, order: Ints | None) -> Status:
    """Record channels and powers for single-path flows. Queues keep to `order`, if there is one."""
    flows, sent = separated(run, flows, reroute=False)
    chains = Chains(run, len(sent.link))

    def anneal(number: int) -> Chain:
        annealer = Annealer(run, flows, sent, number)
        weighing = weighing_of(annealer, order)
        cool(annealer, weighing, chains.rounds(WORK.fixed_rounds), COOLING.hot)
        return Chain(annealer, polish(annealer, weighing, WORK.polishing_rounds))

    chains.run_all(anneal, chains.affordable(WORK.links_in_fixed_chains, WORK.most_fixed_chains))
    restart_at_random(run, order, reroute=False)
    return chains.status()
