"""What a study measures."""

from collections.abc import Mapping
from typing import Any

from fastjrra.model.solution import Solution, gap_to

Row = dict[str, Any]

MEASURED = (
    "cost",
    "delay_s",
    "energy_j",
    "seconds",
    "lower_bound",
    "gap",
    "path_delay_s",
    "normalized_objective",
    "energy_efficiency_mbit_j",
    "jain_index",
    "active_links",
    "multipath_demands",
    "used_bandwidth_mhz",
    "used_power_w",
    "fifo_delay_s",
    "lost_mbit",
)
# What figures can show: a study knows more of a run than its solution does.
PLOTTED = (*MEASURED, "peak_memory_mib", "above_best_known", "cost_over_best", "bound_seconds")
TIMINGS = ("seconds", "peak_memory_mib")  # they depend on the machine, and span powers of ten
SIZES = ("nodes", "links", "demands")
SEEDS = ("seed", "network_seed", "demand_seed")
# What a bound takes from the runs that it serves. It has the default method and allocator.
BOUND_OPTIONS = (
    *("alpha", "delay_scale", "energy_scale"),
    *("certify", "effort", "time_limit", "seed", "threads"),
)


def measure(solution: Solution) -> Row:
    """The status, the scales, and every quantity of `MEASURED`."""
    known = vars(solution.metrics) | {
        "used_bandwidth_mhz": float(solution.bandwidth_mhz.sum()),
        "used_power_w": float(solution.power_w.sum()),
    }
    return {
        name: known[name] if name in known else getattr(solution, name)
        for name in ("status", *MEASURED, "delay_scale", "energy_scale")
    }


def bound_columns(cost: float, certified: Mapping[str, Any]) -> Row:
    """Return what a run of this cost learns from the measures of a run with `certify`."""
    return {
        "lower_bound": certified["lower_bound"],
        "gap": gap_to(cost, certified["lower_bound"]),
        "bound_seconds": certified["seconds"],
        "certified_cost": certified["cost"],
    }
