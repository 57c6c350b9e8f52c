"""What one link costs, and what its channels and power cost the links around it."""

import math

import numpy as np

from fastjrra_kernels.arrays import LN2
from fastjrra_kernels.runtime.compiling import inlined, inner
from fastjrra_kernels.search.records import Record

from .slots import log_slot
from .state import State, law_gain, squared_distance
from .tuning import RESPONSE


@inlined
def delay_weight(model: Record, own: Record) -> float:
    """What one more second for each Mbit on the link costs in delay."""
    return float(own.weight + model.waiting * (own.urgency * own.load - own.weight))


@inlined
def full_weight(model: Record, own: Record) -> float:
    """What one more second for each Mbit on the link costs in delay and energy."""
    joules = own.load * (own.power + model.circuit_power)
    return float(delay_weight(model, own) + model.energy_weight * joules)


@inlined
def disturbance(model: Record, own: Record) -> float:
    """The watts of noise and interference at the link's receiver."""
    return float(model.noise * own.width + max(own.heard + own.correction, 0.0))


@inner
def reprice(model: Record, own: Record) -> float:
    """Bring a slot's airtime, cost and price up to date, and return the rise of its cost.

    A link at the highest efficiency answers interference with more power, which costs it less
    than a lower rate would. Its efficiency is taken to follow by the power `give` of its change.
    """
    before: float = own.cost
    if own.width == 0:
        own.cost = own.price = 0.0
        return -before
    watts = disturbance(model, own)
    sinr = own.power * own.signal_gain / watts
    nats = math.log1p(sinr)
    if own.give < 1:
        usable = model.max_nats * (nats / model.max_nats) ** own.give
    else:
        usable = min(nats, model.max_nats)
    own.airtime = LN2 / (own.width * model.channel_mhz * usable)
    own.cost = full_weight(model, own) * own.airtime
    own.price = own.cost * own.give * sinr / ((1 + sinr) * nats * watts)
    return float(own.cost - before)


@inner
def _list_if_far(state: State, own: Record, link: int) -> None:
    """Add a clashing link to the survey, if it is active and beyond the cells around `own`."""
    slot = state.slot_of[link]
    if slot < 0 or state.slots[slot].width == 0:
        return
    for cell in state.adjacent[state.nodes[own.sender].cell]:
        if cell == state.nodes[state.graph.tail[link]].cell:
            return
    entry = state.nearby[state.model[0].nearby]
    entry.slot, entry.gain_in, entry.gain_out, entry.clashes = slot, 0.0, 0.0, True
    state.model[0].nearby += 1


@inner
def _list_far_clashes(state: State, own: Record) -> None:
    graph = state.graph
    for link in graph.in_link[graph.first_in[own.sender] : graph.first_in[own.sender + 1]]:
        _list_if_far(state, own, link)
    for link in range(graph.first_out[own.receiver], graph.first_out[own.receiver + 1]):
        if graph.head[link] != own.sender:  # the reverse link was among the first
            _list_if_far(state, own, link)


@inner
def survey(state: State, own: Record) -> None:
    """List the active links in the cells around a link, with the gains between them and it."""
    graph, nodes = state.graph, state.nodes
    sender, receiver = nodes[own.sender], nodes[own.receiver]
    outgoing = range(graph.first_out[own.sender], graph.first_out[own.sender + 1])
    incoming = graph.in_link[graph.first_in[own.receiver] : graph.first_in[own.receiver + 1]]
    for link in outgoing:
        nodes[graph.head[link]].gain_from_sender = state.gain[link]
    for link in incoming:
        nodes[graph.tail[link]].gain_to_receiver = state.gain[link]
    found = 0
    for cell in state.adjacent[sender.cell]:
        slot = state.first_slot[cell] if cell >= 0 else -1
        while slot >= 0:
            other = state.slots[np.uint64(slot)]
            slot = state.next_slot[np.uint64(slot)]
            if other.width == 0 or other.slot == own.slot:
                continue
            source, sink = nodes[np.uint64(other.sender)], nodes[np.uint64(other.receiver)]
            gain_in = law_gain(state.law, squared_distance(source, receiver))
            gain_out = law_gain(state.law, squared_distance(sender, sink))
            entry = state.nearby[np.uint64(found)]
            entry.slot = other.slot
            entry.gain_in = source.gain_to_receiver if source.gain_to_receiver > 0 else gain_in
            entry.gain_out = sink.gain_from_sender if sink.gain_from_sender > 0 else gain_out
            entry.clashes = other.sender == own.receiver or other.receiver == own.sender
            if entry.clashes:  # they overlap only in the middle of a move, which is not to count
                entry.gain_in = entry.gain_out = 0.0
            found += 1
    state.model[0].nearby = found
    for link in outgoing:
        nodes[graph.head[link]].gain_from_sender = 0.0
    for link in incoming:
        nodes[graph.tail[link]].gain_to_receiver = 0.0
    if state.model[0].has_long_links:
        _list_far_clashes(state, own)


@inlined
def overlap(other: Record, first: int, width: int) -> int:
    """How many channels of a run `other` uses too."""
    return int(max(min(other.first + other.width, first + width) - max(other.first, first), 0))


@inner
def surroundings(state: State, own: Record) -> tuple[float, float]:
    """What a surveyed link hears on its run, and the harm that each of its watts does there."""
    far, end = state.far[state.nodes[own.sender].cell], own.first + own.width
    heard, harm = far[end, 0] - far[own.first, 0], far[end, 1] - far[own.first, 1]
    for entry in state.nearby[: state.model[0].nearby]:
        other = state.slots[entry.slot]
        shared = overlap(other, own.first, own.width)
        heard += shared * entry.gain_in * other.density
        harm += shared * entry.gain_out * other.price
    return heard, harm / own.width


@inner
def transmit(state: State, own: Record, first: int, width: int, power: float) -> float:
    """Give a surveyed link a run and a power, and return the rise of the cost of all links."""
    model, far = state.model[0], state.far[state.nodes[own.sender].cell]
    log_slot(model, state.undo, own)
    density = power / max(width, 1)
    heard = far[first + width, 0] - far[first, 0]
    rise: float = density * (far[first + width, 1] - far[first, 1])
    rise -= own.density * (far[own.first + own.width, 1] - far[own.first, 1])
    for entry in state.nearby[: model.nearby]:
        other = state.slots[entry.slot]
        shared = overlap(other, first, width)
        heard += shared * entry.gain_in * other.density
        change = shared * density - overlap(other, own.first, own.width) * own.density
        change *= entry.gain_out
        if change == 0:
            continue
        log_slot(model, state.undo, other)
        other.heard += change
        if abs(change) < RESPONSE.small_change * disturbance(model, other):
            other.cost += other.price * change
            rise += other.price * change
        else:
            rise += reprice(model, other)
    own.first, own.width, own.power, own.density, own.heard = first, width, power, density, heard
    return float(rise + reprice(model, own))
