"""Writes a solution as a table with one row for each link."""

import os

import numpy as np

from ..solution import Solution
from .csv_report import write_csv_report


def write_links_csv(solution: Solution, path: str | os.PathLike[str]) -> None:
    """Links come in input order. An idle one has zeros, and no SNR."""
    problem = solution.problem
    active = solution.snr > 0
    snr_db = 10 * np.log10(np.where(active, solution.snr, 1))
    columns = {
        "source": [problem.nodes[node] for node in problem.link_source.tolist()],
        "target": [problem.nodes[node] for node in problem.link_target.tolist()],
        "load_mbit": solution.load_mbit.tolist(),
        "bandwidth_mhz": solution.bandwidth_mhz.tolist(),
        "power_w": solution.power_w.tolist(),
        "snr_db": [db if on else None for db, on in zip(snr_db.tolist(), active, strict=True)],
        "rate_mbit_s": solution.rate_mbit_s.tolist(),
    }
    write_csv_report(path, list(columns), zip(*columns.values(), strict=True))
