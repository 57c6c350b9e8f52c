"""A first plan: channels that keep apart what each node sends and what it receives.

Give each node a set of bands to send on. A link can work if its sender has a band that its receiver
lacks. Of the sets that hold half of all bands, none lies within another, so it is enough to give
neighbours different ones: n bands serve C(n, ⌊n/2⌋) colours.
"""

import contextlib
import itertools
import math

import numpy as np

from fastjrra.errors import InputError
from fastjrra.solvers.run import Run
from fastjrra.solvers.shortest import shortest_flows
from fastjrra_kernels.arrays import Bools, Flows, Graph, Ints
from fastjrra_kernels.channels.colouring import colour_nodes
from fastjrra_kernels.channels.interference import Transmissions

from .scoring import channel_count
from .tuning import STARTS

_MOST_BANDS = 16  # which serve 12,870 colours
_MOST_VARIABLES, _MOST_SECONDS = 50_000, 10.0  # of the integer program


class TooFewChannels(InputError):
    """No way was found to keep what each node sends apart from what it receives."""


def separated(run: Run, flows: Flows, *, reroute: bool) -> tuple[Flows, Transmissions]:
    """Channels and powers for single-path flows. With `reroute`, for others if these need more."""
    graph, sets = run.indexed.graph, _coloured(run, _used(run, flows))
    if not _works(run, sets)[flows.link].all():
        flows, sets = _rerouted(run, flows) if reroute else (flows, _by_integer_program(run, flows))
    links = np.unique(flows.link)
    first_usable = (sets[graph.tail[links]] & ~sets[graph.head[links]]).argmax(axis=1)
    return flows, on_bands(run, links, first_usable, sets.shape[1])


def clashing_nodes(graph: Graph, sent: Transmissions) -> Ints:
    """The nodes that send and receive on one channel."""
    # On one line, with the channels of each node after those of the node before.
    stride = int((sent.first + sent.width).max(initial=1))
    sends, receives = (end[sent.link] * stride + sent.first for end in (graph.tail, graph.head))
    begun = np.searchsorted(np.sort(sends), receives + sent.width)
    ended = np.searchsorted(np.sort(sends + sent.width), receives, side="right")
    return np.unique(graph.head[sent.link[begun > ended]])


def _used(run: Run, flows: Flows) -> Bools:
    return np.bincount(flows.link, minlength=run.indexed.link_count) > 0


def _works(run: Run, sets: Bools) -> Bools:
    """Whether each link has a band, where each node sends on its row of `sets` (V, bands)."""
    graph = run.indexed.graph
    return np.asarray((sets[graph.tail] & ~sets[graph.head]).any(axis=1))


def _coloured(run: Run, usable: Bools) -> Bools:
    """Sets of as few bands as a greedy colouring needs, but no more than there are channels."""
    graph, most = run.indexed.graph, min(channel_count(run), _MOST_BANDS)
    if most == 1:
        return np.isin(np.arange(run.indexed.node_count), run.indexed.demands.source)[:, None]
    colour = colour_nodes(graph, usable, math.comb(most, most // 2))
    bands = next(n for n in itertools.count(2) if math.comb(n, n // 2) > colour.max())
    halves = np.array(list(itertools.combinations(range(bands), bands // 2)))
    return np.asarray((halves[:, :, None] == np.arange(bands)).any(axis=1)[colour])


def _rerouted(run: Run, flows: Flows) -> tuple[Flows, Bools]:
    """Routes over the links that a colouring of the whole network leaves.

    Those hold a spanning tree, so two channels are enough wherever links work both ways. Elsewhere
    an integer program tries `flows`, which keeps it small, and then all routes.
    """
    sets = _coloured(run, np.ones(run.indexed.link_count, bool))
    with contextlib.suppress(InputError):  # some target cannot be reached
        return _shortest_within(run, sets), sets
    with contextlib.suppress(TooFewChannels):
        return flows, _by_integer_program(run, flows)
    sets = _by_integer_program(run, None)
    return _shortest_within(run, sets), sets


def _shortest_within(run: Run, sets: Bools) -> Flows:
    return shortest_flows(run, np.where(_works(run, sets), run.indexed.length, np.inf))


def _by_integer_program(run: Run, flows: Flows | None) -> Bools:
    """Sets that serve these flows, or with None some routes. Else `TooFewChannels`."""
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    indexed, bands = run.indexed, channel_count(run)
    links = np.arange(indexed.link_count) if flows is None else np.unique(flows.link)
    demands = indexed.demand_count if flows is None else 0
    # With one channel no node can relay, so the colouring has tried the only sets that could work.
    if bands == 1 or (bands + demands) * len(links) > _MOST_VARIABLES:
        raise _too_few(run, flows, is_proved=bands == 1)
    # The variables: whether each node sends on each band, whether each link may use each band, and
    # each demand's flow on each link.
    each_link, each_band = sparse.eye_array(len(links)), sparse.eye_array(bands)
    nodes = sparse.eye_array(indexed.node_count, format="csr")
    tails, heads = nodes[indexed.graph.tail[links]], nodes[indexed.graph.head[links]]
    uses, any_band = sparse.eye_array(len(links) * bands), sparse.kron(each_link, np.ones(bands))
    rows = [[-sparse.kron(tails, each_band), uses], [sparse.kron(heads, each_band), uses]]
    limits = [(-np.inf, np.zeros(uses.shape[0])), (-np.inf, np.ones(uses.shape[0]))]
    if flows is not None:
        rows.append([None, -any_band])
        limits.append((-np.inf, -np.ones(len(links))))
    else:
        each_demand = sparse.eye_array(demands)
        supply = (nodes[indexed.demands.source] - nodes[indexed.demands.target]).toarray().ravel()
        rows = [[*row, None] for row in rows]
        rows.append(
            [None, -sparse.vstack([any_band] * demands), sparse.kron(each_demand, each_link)]
        )
        rows.append([None, None, sparse.kron(each_demand, (tails - heads).T)])
        limits += [(-np.inf, np.zeros(demands * len(links))), (supply, supply)]
    matrix, sends = sparse.block_array(rows, format="csr"), indexed.node_count * bands
    low = np.concatenate([np.broadcast_to(low, high.shape) for low, high in limits])
    # A time limit does not cut short the first plan.
    left = math.inf if run.best is None else max(run.clock.limit - run.clock.seconds, 0.0)
    result = milp(
        np.zeros(matrix.shape[1]),
        integrality=np.arange(matrix.shape[1]) < sends,
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(matrix, low, np.concatenate([high for _, high in limits])),
        options={"time_limit": min(left, _MOST_SECONDS)},
    )
    if result.x is None:
        raise _too_few(run, flows, is_proved=result.status == 2)
    return np.asarray(result.x[:sends].reshape(-1, bands) > 0.5)


def _too_few(run: Run, flows: Flows | None, *, is_proved: bool) -> TooFewChannels:
    count = channel_count(run)
    channels = "1 channel" if count == 1 else f"{count} channels"
    routes, remedy = "on any routes", "give more channels"
    if flows is not None:
        routes = "on these routes"
        remedy += ", or let bcd-search choose other routes"
    rule = "keep what each node sends apart from what it receives"
    if is_proved:
        verb = "is" if count == 1 else "are"
        return TooFewChannels(f"{channels} {verb} too few to {rule}, {routes}: {remedy}")
    return TooFewChannels(
        f"{channels} may be too few: no way was found to {rule}, {routes}; {remedy}"
    )


def on_bands(run: Run, links: Ints, band: Ints, bands: int) -> Transmissions:
    """Each link on its `band`, out of so many, within an equal share of its sender's cap."""
    indexed, sender = run.indexed, run.indexed.graph.tail[links]
    edges = np.arange(bands + 1) * channel_count(run) // bands
    count = np.diff(edges)[band]
    mhz = count * (indexed.radio.bandwidth / channel_count(run))
    share = indexed.radio.max_power[sender] / np.bincount(sender)[sender]
    power = np.minimum(STARTS.snr * indexed.radio.noise[links] * mhz, share)
    return Transmissions(links, edges[band], count, power)
