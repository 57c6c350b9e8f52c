"""How tables and figures name the columns of a study."""

_LABELS = {
    "delay_s": "Worst delay (s)",
    "energy_j": "Energy (J)",
    "seconds": "Run time (s)",
    "bound_seconds": "Time of the bound (s)",
    "cost_over_best": "Cost / best",
    "gap": "Certified gap (fraction)",
    "path_delay_s": "Worst path delay (s)",
    "normalized_objective": "Normalised objective",
    "energy_efficiency_mbit_j": "Energy efficiency (Mbit/J)",
    "jain_index": "Jain's fairness index",
    "multipath_demands": "Demands on several paths",
    "used_bandwidth_mhz": "Bandwidth used (MHz)",
    "used_power_w": "Power used (W)",
    "fifo_delay_s": "Replayed delay (s)",
    "lost_mbit": "Lost traffic (Mbit)",
    "peak_memory_mib": "Peak memory (MiB)",
    "above_best_known": "Above best known (fraction)",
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
    return _LABELS.get(column) or column.replace("_", " ").capitalize()
