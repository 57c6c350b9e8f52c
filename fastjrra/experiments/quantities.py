"""What a study measures, and how tables and figures name it."""

from typing import Any

from fastjrra.model.solution import Solution

Row = dict[str, Any]

MEASURED = {
    "cost": "Cost",
    "delay_s": "Worst delay (s)",
    "energy_j": "Energy (J)",
    "seconds": "Run time (s)",
    "lower_bound": "Lower bound",
    "gap": "Certified gap (fraction)",
    "path_delay_s": "Worst path delay (s)",
    "normalized_objective": "Normalised objective",
    "energy_efficiency_mbit_j": "Energy efficiency (Mbit/J)",
    "jain_index": "Jain's fairness index",
    "active_links": "Active links",
    "multipath_demands": "Demands on several paths",
    "used_bandwidth_mhz": "Bandwidth used (MHz)",
    "used_power_w": "Power used (W)",
    "fifo_delay_s": "Delay when replayed first come, first served (s)",
}
# What figures can show: a study knows more of a run than its solution does.
PLOTTED = MEASURED | {
    "peak_memory_mib": "Peak memory (MiB)",
    "above_best_known": "Above best known (fraction)",
}
SIZES = ("nodes", "links", "demands")
SEEDS = ("seed", "network_seed", "demand_seed")
_OPTIONS = {
    "alpha": "Weight on delay α",
    "stress": "Stress factor",
    "bandwidth_mhz": "Bandwidth (MHz)",
    "max_power_w": "Power limit (W)",
    "max_power_dbm": "Power limit (dBm)",
    "noise_dbm_hz": "Noise (dBm/Hz)",
    "range_m": "Range (m)",
    "side_m": "Side (m)",
    "time_limit": "Time limit (s)",
    "delay_scale": "Delay scale (s)",
    "energy_scale": "Energy scale (J)",
}


def label(column: str) -> str:
    return PLOTTED.get(column) or _OPTIONS.get(column) or column.replace("_", " ").capitalize()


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
