"""Moves a bundle of demands from a stretch that they share to another between the same nodes."""

import math
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Ints
from fastjrra_kernels.graph.heap import pop, push
from fastjrra_kernels.runtime.compiling import inlined, inner
from fastjrra_kernels.runtime.randomness import bell, below, uniform
from fastjrra_kernels.search.records import Record

from .links import full_weight, reprice, survey, transmit
from .response import displace, respond
from .slots import begin_move, end_move, log_slot, open_slot
from .state import DEMANDS_PER_WORD, Detour, State, carries, lowest_demand
from .tuning import REROUTE


class Traffic(NamedTuple):
    """The sums over a bundle, under the names that a slot has for those over its users."""

    users: int
    load: float
    urgency: float
    weight: float


@inner
def next_slot_of(state: State, demand: int, node: int) -> int:
    """The slot on which a demand leaves a node, or -1."""
    for link in range(state.graph.first_out[node], state.graph.first_out[node + 1]):
        slot: int = state.slot_of[link]
        if slot >= 0 and carries(state.users, slot, demand):
            return slot
    return -1


@inner
def _previous_slot_of(state: State, demand: int, node: int) -> int:
    for link in state.graph.in_link[state.graph.first_in[node] : state.graph.first_in[node + 1]]:
        slot: int = state.slot_of[link]
        if slot >= 0 and carries(state.users, slot, demand):
            return slot
    return -1


@inner
def _choose_stretch(state: State, detour: Detour, slot: int) -> int:
    """Fill `detour.old` and `detour.bundle` from one user's path around a slot; return the hops."""
    skipped, demand = below(state.random, state.slots[slot].users), -1
    for word in range(len(detour.bundle)):
        bits = state.users[slot, word]
        while bits and skipped >= 0:
            demand, bits, skipped = lowest_demand(word, bits), bits & (bits - 1), skipped - 1
    # The lengths have a heavy tail, so that now and then a whole path moves.
    wanted = int(REROUTE.stretch_hops * (uniform(state.random) ** -0.5 - 1)) + 1
    wanted = min(wanted, len(detour.old))
    for _ in range(below(state.random, wanted)):
        previous = _previous_slot_of(state, demand, state.slots[slot].sender)
        slot = previous if previous >= 0 else slot
    alone, hops = uniform(state.random) < REROUTE.alone_share, 0
    for word in range(len(detour.bundle)):
        detour.bundle[word] = 0 if alone else -1
    detour.bundle[demand // DEMANDS_PER_WORD] |= 1 << (demand % DEMANDS_PER_WORD)
    while slot >= 0 and hops < wanted:
        detour.old[hops], hops = slot, hops + 1
        for word in range(len(detour.bundle)):
            detour.bundle[word] &= state.users[slot, word]
        slot = next_slot_of(state, demand, state.slots[slot].receiver)
    return hops


@inlined
def _meets(users: Ints, slot: int, bundle: Ints) -> bool:
    for word in range(len(bundle)):
        if users[slot, word] & bundle[word]:
            return True
    return False


@inner
def _is_visited(state: State, bundle: Ints, node: int) -> bool:
    """Whether the path of a demand in the bundle has this node."""
    graph = state.graph
    for link in range(graph.first_out[node], graph.first_out[node + 1]):
        if state.slot_of[link] >= 0 and _meets(state.users, state.slot_of[link], bundle):
            return True
    for link in graph.in_link[graph.first_in[node] : graph.first_in[node + 1]]:
        if state.slot_of[link] >= 0 and _meets(state.users, state.slot_of[link], bundle):
            return True
    return False


@inlined
def _log_crowding(state: State, sender: int, link: int, receiver: int) -> float:
    """What a link hears times the price of its power, over its gain. Its cost grows with this."""
    around = state.nodes[sender].log_price + state.nodes[receiver].log_heard
    return float(around - state.log_gain[link])


@inlined
def _share(model: Record, own: Record, traffic: Traffic) -> float:
    """The weight of some traffic on a link, over that of the traffic that the link has."""
    joules = traffic.load * (own.power + model.circuit_power)
    waits = model.waiting * own.urgency * traffic.load
    return float((traffic.weight + waits + model.energy_weight * joules) / full_weight(model, own))


@inner
def _find_stretch(
    state: State, detour: Detour, hops: int, banned: Record, traffic: Traffic
) -> float:
    """Search for another stretch, which avoids the link of the slot `banned` and makes no loop.

    A link's value is taken to grow as the root of its weight, and that of an idle link is scaled
    from the old stretch's. Returns about what the old stretch costs the bundle, or 0 if there is
    no promising one. The new one is left in the nodes' `via`.
    """
    model, graph, nodes, heap = state.model[0], state.graph, state.nodes, detour.heap
    exponent = REROUTE.crowding_exponent * (0.5 + uniform(state.random))
    saved = log_opening = 0.0
    for slot in detour.old[:hops]:
        own = state.slots[slot]
        share = min(_share(model, own, traffic), 1.0)
        saved += own.cost * (1 - math.sqrt(1 - share))
        log_opening += math.log(own.cost * math.sqrt(share))
        log_opening -= exponent * _log_crowding(state, own.sender, own.link, own.receiver)
        nodes[own.sender].on_stretch = nodes[own.receiver].on_stretch = model.move
    log_opening = log_opening / hops + REROUTE.log_opening
    log_opening += REROUTE.opening_spread * bell(state.random)
    source, target = state.slots[detour.old[0]].sender, state.slots[detour.old[hops - 1]].receiver
    nodes[source].distance, nodes[source].reached = 0.0, model.move
    size, settled, longest = push(heap, 0, 0.0, source), 0, REROUTE.longest * saved
    while size > 0 and settled < REROUTE.most_settled:
        distance, node = heap.key[0], heap.item[0]
        if node == target:
            return saved
        size = pop(heap, size)
        if distance > nodes[node].distance:
            continue
        if nodes[node].on_stretch != model.move and _is_visited(state, detour.bundle, node):
            continue
        settled += 1
        for link in range(graph.first_out[node], graph.first_out[node + 1]):
            head, slot = nodes[graph.head[link]], state.slot_of[link]
            if link == banned.link or (head.reached == model.move and head.distance <= distance):
                continue
            if slot < 0:
                crowding = _log_crowding(state, node, link, graph.head[link])
                length = math.exp(log_opening + exponent * crowding)
                length *= 1 + REROUTE.link_spread * (uniform(state.random) - 0.5)
            else:
                own = state.slots[slot]
                share = _share(model, own, traffic)
                if _meets(state.users, slot, detour.bundle):
                    length = own.cost * (1 - math.sqrt(max(1 - share, 0.0)))
                else:
                    length = own.cost * (math.sqrt(1 + share) - 1)
            through = distance + length
            if through < longest and (head.reached != model.move or through < head.distance):
                head.distance, head.via, head.reached = through, link, model.move
                size = push(heap, size, through, graph.head[link])
    return 0.0


@inner
def _lateness(state: State, bundle: Ints, slower: float, urgency: float) -> float:
    """What the weights θ leave out when each Mbit of a bundle takes `slower` more seconds.

    θ is only the slope of the worst delay, which is convex, and says little of a demand with slack.
    """
    model, total = state.model[0], 0.0
    overrun = REROUTE.overrun * model.delay_weight / len(state.demands)
    for word in range(len(bundle)):
        bits = bundle[word]
        while bits:
            demand, bits = state.demands[lowest_demand(word, bits)], bits & (bits - 1)
            change = demand.mbit * slower
            excess = max(demand.delay + change - max(demand.delay, model.worst_delay), 0.0)
            total += REROUTE.stiffness * demand.theta * change * change / demand.delay
            total += overrun * excess * excess / demand.delay
    return float(total * (1 - urgency / model.delay_weight))


@inner
def _traffic_of(state: State, bundle: Ints) -> Traffic:
    users, load, urgency, weight = 0, 0.0, 0.0, 0.0
    for word in range(len(bundle)):
        bits = bundle[word]
        while bits:
            demand, bits = state.demands[lowest_demand(word, bits)], bits & (bits - 1)
            users, load = users + 1, load + demand.mbit
            urgency, weight = urgency + demand.theta, weight + demand.theta * demand.mbit
    return Traffic(users, load, urgency, weight)


@inner
def _open_stretch(state: State, detour: Detour, source: int, target: int) -> int:
    """Fill `detour.new` from the last path search; return its hops, or 0 if the slots run out."""
    node, hops = target, 0
    while node != source:
        link = state.nodes[node].via
        slot = state.slot_of[link] if state.slot_of[link] >= 0 else open_slot(state, link)
        if slot < 0:
            return 0
        detour.new[hops], node, hops = slot, state.graph.tail[link], hops + 1
    return hops


@inner
def _add_traffic(state: State, stretch: Ints, traffic: Traffic, sign: int) -> float:
    """Put traffic on slots or take it off, and silence those left empty; return the cost's rise."""
    model, rise = state.model[0], 0.0
    for slot in stretch:
        own = state.slots[slot]
        log_slot(model, state.undo, own)
        own.users += sign * traffic.users
        own.load = max(own.load + sign * traffic.load, 0.0)
        own.urgency = max(own.urgency + sign * traffic.urgency, 0.0)
        own.weight = max(own.weight + sign * traffic.weight, 0.0)
        if own.users == 0:
            survey(state, own)
            rise += transmit(state, own, 0, 0, 0.0)
        else:
            rise += reprice(model, own)
    return rise


@inner
def _move_users(state: State, bundle: Ints, old: Ints, new: Ints, slower: float) -> None:
    for word in range(len(bundle)):
        bits = bundle[word]
        for slot in old:
            state.users[slot, word] &= ~bits
        for slot in new:
            state.users[slot, word] |= bits
        while bits:
            demand, bits = state.demands[lowest_demand(word, bits)], bits & (bits - 1)
            demand.delay = max(demand.delay + demand.mbit * slower, 0.1 * demand.delay)


@inner
def reroute(state: State, detour: Detour, slot: int, temperature: float) -> None:
    """Try to move some demands off a slot, with channels and powers for their new links."""
    model, slots, banned = state.model[0], state.slots, state.slots[slot]
    begin_move(model)
    old = detour.old[: _choose_stretch(state, detour, slot)]
    traffic = _traffic_of(state, detour.bundle)
    value = _find_stretch(state, detour, len(old), banned, traffic)
    if not value > 0:
        return
    new = detour.new[: _open_stretch(state, detour, slots[old[0]].sender, slots[old[-1]].receiver)]
    if len(new) == 0:
        end_move(state, False)
        return
    # The link that the demands leave is the first guess for those that they open.
    share = min(_share(model, banned, traffic), 1.0)
    width, power = banned.width * share**REROUTE.width_exponent, banned.power * math.sqrt(share)
    power_price, cost = banned.power_price, banned.cost * math.sqrt(share)
    slower = 0.0
    for index in old:
        slower -= slots[index].airtime
    rise = _add_traffic(state, new, traffic, 1) + _add_traffic(state, old, traffic, -1)
    for index in new:
        own = slots[index]
        if own.width == 0 and rise < np.inf:
            wanted = int(width * math.exp(REROUTE.width_spread * bell(state.random)) + 0.5)
            own.power = min(power, state.nodes[own.sender].max_power / 2)
            own.power_price = power_price
            rise += displace(state, own, min(max(wanted, 1), model.channels), cost, False, False)
    allowed = -temperature * value * math.log(uniform(state.random))
    for loss in REROUTE.losses_to_respond:
        if not rise < allowed + loss * value:
            break
        for stretch in (old, new):
            for index in stretch:
                if slots[index].width > 0:
                    rise += respond(state, slots[index])
    for index in new:
        slower += slots[index].airtime
    if rise < allowed:
        rise += _lateness(state, detour.bundle, slower, traffic.urgency)
    keep = -np.inf < rise < allowed
    if keep:
        _move_users(state, detour.bundle, old, new, slower)
    end_move(state, keep)
