"""What the writer and the checker of a proof agree on. docs/reference/proof.md has the format."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastjrra_kernels.arrays import Ints

from .problem import Problem

Proof = dict[str, NDArray[Any]]

FORMAT = 1
LEAF, BANDWIDTH_LIMIT, POWER_LIMIT, GATE = range(4)  # the values of `branching`


def proof_order(problem: Problem) -> tuple[Ints, Ints]:
    """The problem's nodes by name, and its links by their ends, as a proof numbers them.

    So a proof fits its network in whatever order a file lists the links.
    """
    nodes = np.array(sorted(range(len(problem.nodes)), key=problem.nodes.__getitem__))
    number = np.argsort(nodes)
    return nodes, np.lexsort((number[problem.link_target], number[problem.link_source]))


def statement(problem: Problem) -> Proof:
    """The arrays that say which problem a proof is about. Zero demands are left out."""
    nodes, links = proof_order(problem)
    number, demands = np.argsort(nodes), problem.demand_mbit > 0
    return {
        "link_source": number[problem.link_source[links]],
        "link_target": number[problem.link_target[links]],
        "gain": problem.gain[links],
        "max_power_w": problem.max_power_w[nodes],
        "demand_source": number[problem.demand_source[demands]],
        "demand_target": number[problem.demand_target[demands]],
        "demand_mbit": problem.demand_mbit[demands],
        "bandwidth_mhz": np.array(problem.bandwidth_mhz),
        "noise_dbm_hz": np.array(problem.noise_dbm_hz),
        "snr_gap_db": np.array(problem.snr_gap_db),
        "max_bits_per_hz": np.array(problem.max_bits_per_hz or math.inf),
        "circuit_power_w": np.array(problem.circuit_power_w),
        "amplifier_efficiency": np.array(problem.amplifier_efficiency),
    }
