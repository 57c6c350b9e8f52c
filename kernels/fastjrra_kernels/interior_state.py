"""The iterate of LR-PDIPM, and all that its steps work on."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Graph
from .lanes import LANES, empty_rows
from .laplacians import Systems


class Point(NamedTuple):
    """An iterate, or a step from it as a fraction of each value. Demands are in B blocks of LANES.

    y is not stored: the start satisfies s = α β d + c - Aᵀ y, and every step keeps it so.
    """

    flow: Floats  # (B, E, LANES) x, which is zero on links that the demand cannot use
    slack: Floats  # (B, E, LANES) s
    beta: Floats  # (K,)
    spare: Floats  # (K,) q, the slack that belongs to β ≥ 0


class Columns(NamedTuple):
    """One value for each demand, padded to (B LANES,)."""

    mbit: Floats
    scale: Floats  # the central path is x s = τ scale, so that small demands count like large ones
    forecast: Floats  # T after a full step, if β stayed as it is
    stiffness: Floats  # eᵀ Θ e: how far T falls when α β rises by one
    give: Floats  # Δβ for each unit of level
    level: Floats  # T - ln β / μ + q, as forecast
    eta: Floats  # α Δβ
    least: Floats  # scratch, for what the lanes have reduced over the links
    total: Floats


class State(NamedTuple):
    point: Point
    step: Point
    systems: Systems
    columns: Columns
    beta_scale: float  # α β q = τ beta_scale
    pairs: int  # how many complementary pairs there are


def block_count(demands: int) -> int:
    return -(-demands // LANES)


def state_bytes(nodes: int, links: int, demands: int) -> int:
    return 8 * LANES * block_count(demands) * (5 * links + 3 * nodes)


def new_state(graph: Graph, mbit: Floats) -> State:
    """Room for a point; `interior_start` fills it."""
    count, blocks = len(mbit), block_count(len(mbit))
    flow, slack, flow_step, slack_step, theta = empty_rows(5, blocks, len(graph.head))
    columns = Columns(*np.zeros((len(Columns._fields), blocks * LANES)))
    columns.mbit[:count] = mbit
    return State(
        Point(flow, slack, np.empty(count), np.empty(count)),
        Point(flow_step, slack_step, np.empty(count), np.empty(count)),
        Systems(theta, *empty_rows(3, blocks, len(graph.first_out) - 1)),
        columns,
        beta_scale=0.0,
        pairs=0,
    )
