"""The iterate of LR-PDIPM, the arrays that its steps work on, and its starting point."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Demands, Floats, Floats2D, Floats3D, Graph, Ints
from fastjrra_kernels.graph.dijkstra import PathTree, grow_from, new_tree
from fastjrra_kernels.linalg.laplacian_ldl import Systems
from fastjrra_kernels.routing.objective import Costs, Totals
from fastjrra_kernels.runtime.compiling import inner, kernel
from fastjrra_kernels.runtime.lanes import LANES, empty_rows, if_positive, load, spread, store

NO_DEMANDS = Totals(np.empty(0), np.empty(0))


class Group(NamedTuple):
    """Demands that have variables on the same links, and the graph of those links."""

    links: Ints  # their numbers in the subproblem
    graph: Graph
    costs: Costs
    demands: Demands


class Point(NamedTuple):
    """An iterate, or a step from it as a fraction of each value. Demands are in B blocks of LANES.

    y is not stored: the start satisfies s = α β d + c - Aᵀ y, and every step keeps it so.
    """

    flow: Floats3D  # (B, E, LANES) x, which is zero on links that the demand cannot use
    slack: Floats3D  # (B, E, LANES) s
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


class IpmState(NamedTuple):
    """The state of one group. All groups share β, q and the columns.

    A group's columns begin at its own first demand, so those of the first group cover all demands.
    """

    point: Point
    step: Point
    systems: Systems
    columns: Columns
    beta_scale: float  # α β q = τ beta_scale
    pairs: int  # how many complementary pairs there are


def block_count(demands: int) -> int:
    return -(-demands // LANES)


def state_bytes(group: Group) -> int:
    rows = 5 * len(group.links) + 3 * len(group.graph.first_out)
    return 8 * LANES * block_count(len(group.demands.mbit)) * rows


# y starts at this part of the shortest distances, so that s is a mix of cost and reduced cost.
_DISTANCE_SHARE = 0.8
# A heavy barrier lets the β of slack demands fall gradually; else they cut the early steps short.
_BETA_BARRIER = 30.0


class _Nodes(NamedTuple):
    """What one block of demands knows of each node, as (V, LANES)."""

    sends: Floats2D  # 1 where the source reaches the node
    gets: Floats2D  # 1 where the node reaches the target
    distance: Floats2D  # from the source, for one Mbit; at most the target's


@inner
def _mark_between(
    graph: Graph, source: int, target: int, lane: int, stack: Ints, nodes: _Nodes
) -> None:
    sends, gets = nodes.sends, nodes.gets
    sends[source, lane] = sends[target, lane] = 1.0  # marked, so that no search passes them
    stack[0], size = source, 1
    while size > 0:
        size -= 1
        node = stack[size]
        for link in range(graph.first_out[node], graph.first_out[node + 1]):
            if sends[graph.head[link], lane] == 0.0:
                sends[graph.head[link], lane], stack[size] = 1.0, graph.head[link]
                size += 1
    gets[source, lane] = gets[target, lane] = 1.0
    stack[0], size = target, 1
    while size > 0:
        size -= 1
        node = stack[size]
        for index in range(graph.first_in[node], graph.first_in[node + 1]):
            tail = graph.tail[graph.in_link[index]]
            if gets[tail, lane] == 0.0:
                gets[tail, lane], stack[size] = 1.0, tail
                size += 1
    sends[target, lane] = gets[source, lane] = 0.0


@inner
def _measure_block(
    graph: Graph,
    length: Floats,
    demands: Demands,
    block: int,
    tree: PathTree,
    nodes: _Nodes,
    scale: Floats,
) -> None:
    for node in range(len(nodes.sends)):
        store(nodes.sends, node, spread(0.0))
        store(nodes.gets, node, spread(0.0))
    for demand in range(block * LANES, min((block + 1) * LANES, len(demands.mbit))):
        source, target, lane = demands.source[demand], demands.target[demand], demand % LANES
        _mark_between(graph, source, target, lane, tree.via, nodes)
        grow_from(graph, length, source, target, tree)
        scale[demand] = demands.mbit[demand] * tree.distance[target]
        for node in range(len(nodes.sends)):
            nodes.distance[node, lane] = min(tree.distance[node], tree.distance[target])


@kernel
def _centre(
    graph: Graph,
    length: Floats,
    demands: Demands,
    state: IpmState,
    tau: float,
    tree: PathTree,
    nodes: _Nodes,
) -> int:
    """Fill x, s and the free nodes; return the number of live variables.

    A link is live for a demand if it lies on a walk between its ends: only there is x > 0 possible.
    """
    columns, pairs = state.columns, 0.0
    for block in range(len(state.point.flow)):
        _measure_block(graph, length, demands, block, tree, nodes, columns.scale)
        flow, slack = state.point.flow[block], state.point.slack[block]
        free, live_links = state.systems.free[block], spread(0.0)
        mbit, product = load(columns.mbit, block), tau * load(columns.scale, block)
        for node in range(len(free)):
            store(free, node, spread(0.0))
        for link in range(len(flow)):
            tail, head = graph.tail[link], graph.head[link]
            live = load(nodes.sends, tail) * load(nodes.gets, head)
            detour = load(nodes.distance, tail) + length[link] - load(nodes.distance, head)
            cost = mbit * ((1.0 - _DISTANCE_SHARE) * length[link] + _DISTANCE_SHARE * detour)
            store(flow, link, if_positive(live, product / cost, 0.0))
            store(slack, link, if_positive(live, cost, 1.0))
            store(free, tail, if_positive(live, 1.0, load(free, tail)))
            live_links = live_links + live
        store(columns.total, block, live_links)
        for lane in range(LANES):
            pairs += columns.total[block * LANES + lane]
    return int(pairs)


def first_states(
    groups: Sequence[Group], tau: float, certain: Totals = NO_DEMANDS
) -> list[IpmState]:
    """The dual feasible, centred start: equal β, and products of `tau` times their scale.

    A demand's scale is the cost of its cheapest path, and infinite if it has none. After the groups
    come the demands whose paths are `certain`, of which only β is a variable. A group must fill its
    blocks if any demands follow it.
    """
    carried = sum(len(group.demands.mbit) for group in groups)
    count, alpha = carried + len(certain.delay), groups[0].costs.alpha
    table = np.zeros((len(Columns._fields), block_count(count) * LANES))
    columns, fixed = Columns(*table), slice(carried, count)
    columns.forecast[fixed], columns.least[fixed] = certain.delay, np.inf
    columns.scale[fixed] = alpha / count * certain.delay + certain.energy
    beta, spare, beta_step, spare_step = np.empty((4, count))
    states, first, pairs = [], 0, count
    for _, graph, costs, demands in groups:
        blocks, nodes = block_count(len(demands.mbit)), len(graph.first_out) - 1
        flow, slack, flow_step, slack_step, theta = empty_rows(5, blocks, len(graph.head))
        state = IpmState(
            Point(flow, slack, beta, spare),
            Point(flow_step, slack_step, beta_step, spare_step),
            Systems(theta, *empty_rows(3, blocks, nodes)),
            Columns(*table[:, first:]),
            beta_scale=0.0,
            pairs=0,
        )
        state.columns.mbit[: len(demands.mbit)] = demands.mbit
        length = alpha / count * costs.delay + costs.energy
        scratch = new_tree(graph), _Nodes(*empty_rows(3, nodes))
        pairs += _centre(graph, length, demands, state, tau, *scratch)
        first += len(demands.mbit)
        states.append(state)
    total = _BETA_BARRIER * float(columns.scale.sum())
    beta[:], spare[:] = 1 / count, tau * total / alpha
    return [state._replace(beta_scale=total / count, pairs=pairs) for state in states]
