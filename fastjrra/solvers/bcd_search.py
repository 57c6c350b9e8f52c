"""`bcd-search`: the search, which on a small problem also starts from the rounded relaxation.

Annealing now and then settles on the wrong trunks, and no move leads from there to the right ones.
The relaxation weighs all layouts at once, so its traps are different ones.
"""

from fastjrra.model.plan import Status

from .bound.rounding import round_quickly
from .bound.tuning import QuickRounding
from .run import Run
from .search.driver import improve
from .shortest import shortest_flows


def bcd_search(run: Run) -> Status:
    flows = shortest_flows(run) if run.start is None else run.start
    sizes = run.indexed.node_count, run.indexed.link_count, run.indexed.demand_count
    router = round_quickly if QuickRounding.pays(*sizes) else None
    improve(run, flows, run.settings.effort, run.settings.seed, router)
    return "completed"
