"""The first iterate of LR-PDIPM: dual feasible and perfectly centred. Its flows do not balance."""

from typing import NamedTuple

from .arrays import Demands, Floats, Graph, Ints
from .compiling import inner, kernel
from .dijkstra import Tree, grow_from, new_tree
from .interior_state import State, new_state
from .lanes import LANES, empty_rows, if_positive, load, spread, store
from .smoothing import Costs

# y starts at this part of the shortest distances, so that s is a mix of cost and reduced cost.
_TRUST = 0.8
# A heavy barrier lets the β of slack demands fall gradually; else they cut the early steps short.
_BETA_BARRIER = 30.0


class _Nodes(NamedTuple):
    """What one block of demands knows of each node, as (V, LANES)."""

    sends: Floats  # 1 where the source reaches the node
    gets: Floats  # 1 where the node reaches the target
    distance: Floats  # from the source, for one Mbit; at most the target's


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
def _survey_block(
    graph: Graph,
    length: Floats,
    demands: Demands,
    block: int,
    tree: Tree,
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
    state: State,
    tau: float,
    tree: Tree,
    nodes: _Nodes,
) -> int:
    """Fill x, s and the free nodes; return the number of live variables.

    A link is live for a demand if it lies on a walk between its ends: only there is x > 0 possible.
    """
    columns, pairs = state.columns, 0.0
    for block in range(len(state.point.flow)):
        _survey_block(graph, length, demands, block, tree, nodes, columns.scale)
        flow, slack = state.point.flow[block], state.point.slack[block]
        free, live_links = state.systems.free[block], spread(0.0)
        mbit, product = load(columns.mbit, block), tau * load(columns.scale, block)
        for node in range(len(free)):
            store(free, node, spread(0.0))
        for link in range(len(flow)):
            tail, head = graph.tail[link], graph.head[link]
            live = load(nodes.sends, tail) * load(nodes.gets, head)
            detour = load(nodes.distance, tail) + length[link] - load(nodes.distance, head)
            cost = mbit * ((1.0 - _TRUST) * length[link] + _TRUST * detour)
            store(flow, link, if_positive(live, product / cost, 0.0))
            store(slack, link, if_positive(live, cost, 1.0))
            store(free, tail, if_positive(live, 1.0, load(free, tail)))
            live_links = live_links + live
        store(columns.total, block, live_links)
        for lane in range(LANES):
            pairs += columns.total[block * LANES + lane]
    return int(pairs)


def first_state(graph: Graph, costs: Costs, demands: Demands, tau: float) -> State:
    """The point with equal β whose products are all `tau` times their scale.

    A demand's scale is the cost of its cheapest path, and infinite if it has none.
    """
    count, state = len(demands.mbit), new_state(graph, demands.mbit)
    length = costs.alpha / count * costs.delay + costs.energy
    nodes = _Nodes(*empty_rows(3, len(graph.first_out) - 1))
    live = _centre(graph, length, demands, state, tau, new_tree(graph), nodes)
    total = _BETA_BARRIER * float(state.columns.scale.sum())
    state.point.beta[:], state.point.spare[:] = 1 / count, tau * total / costs.alpha
    return state._replace(beta_scale=total / count, pairs=live + count)
