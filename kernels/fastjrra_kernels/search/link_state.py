"""The traffic and the value Φ of every link, with an undo log for the current move.

Only links in use have a record, so the state stays small on any network. A link's *slot* is the
place of its record.

Prices are in units of ω / ln 2 for delay, and of ω for power. So a link's `delay_weight` is W / ω.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastjrra_kernels.arrays import Floats, Graph, Ints, Radio
from fastjrra_kernels.runtime.compiling import inlined, inner

from .arcs import ACTIVE, Arcs, Words
from .link_value import capped_link, priced_link, value_table
from .records import Record, Records, new_records, record_type, signed

_LINK = record_type(
    load="f8",  # m
    delay_weight="f8",
    value="f8",  # Φ / ω
    unit_time="f8",  # τ / ln 2, where τ is the seconds per Mbit
    watts="f8",
    cap="f8",  # its part of the sender's cap
    noise="f8",
    priced_time="f8",  # `unit_time` when the link's users were last flagged for repricing
    elasticity="f4",  # -∂ln(unit_time) / ∂ln W, at a fixed `cap`
    others_share="f4",  # the share of a binding cap that goes to other links
    number="u4",
    slot="u4",
    tail="u4",
    head="u4",
    users="i4",
    first_user="i4",  # the first hop in its list of users, or -1
    saved="?",  # it is in the undo log
    frozen="?",  # it has an end outside the region, so no move may change its users
)
_SENDER = record_type(cap="f8", price="f8", first_link="u4", end_link="u4", active_links="i4")
_SCALARS = record_type(
    change="f8",  # of the dual function since the move began
    energy_per_load="f8",  # A / ω for one Mbit at unit noise
    circuit_price="f8",  # what circuit power adds to every demand's price
    least_price="f8",  # no delay price falls below this
    target_delay="f8",  # over ln 2; a later demand's price rises, and an earlier one's falls
    penalty="f8",  # ∂target_delay / ∂Σθ: a quadratic penalty stands in for Σθ = a
    old_target_delay="f8",  # before the move
    slots="i8",  # the highest slot in use so far; slot 0 means none
    free_slots="i8",  # this field and the next three count the entries in use in those arrays
    saved_links="i8",
    saved_demands="i8",
    hops="i8",
    old_hops="i8",  # before the move
    movable="i8",  # the entries in use in `Paths.movable`
    work="i8",  # counted steps of a few nanoseconds each
    short_of_power="?",  # some sender may have a price, or less than the highest cap
)


class LinkState(NamedTuple):
    links: Annotated[Records, _LINK]  # by slot
    slot: Words  # (E,) each link's slot, or 0 if it has none
    free_slots: Words
    tail: Ints  # (E,)
    head: Ints
    noise: Floats
    senders: Annotated[Records, _SENDER]  # (V,)
    outside: NDArray[np.bool_]  # (V,) the nodes that lie outside the region where moves are made
    active: NDArray[np.bool_]  # (E,) users > 0
    arcs: Words  # (2 E,) `Arcs.idle`, with the active bits set
    arcs_of: Annotated[Words, 2]  # (E, 2)
    # The undo log: the changed links as they were before the move.
    saved_links: Annotated[Records, _LINK]
    saved_senders: Annotated[Records, _SENDER]  # the same for their senders
    # One record, since kernels cannot assign to a tuple's fields.
    scalars: Annotated[Records, _SCALARS]
    table: Floats


def new_link_state(graph: Graph, radio: Radio, arcs: Arcs) -> LinkState:
    count = len(graph.head)
    senders = new_records(len(radio.max_power), _SENDER)
    senders.cap = radio.max_power
    senders.first_link, senders.end_link = graph.first_out[:-1], graph.first_out[1:]
    return LinkState(
        links=new_records(count + 1, _LINK),
        slot=np.zeros(count, np.uint32),
        free_slots=np.zeros(count, np.uint32),
        tail=graph.tail,
        head=graph.head,
        noise=radio.noise,
        senders=senders,
        outside=np.zeros(len(senders), bool),
        active=np.zeros(count, bool),
        arcs=arcs.idle.copy(),
        arcs_of=arcs.of_link,
        saved_links=new_records(count, _LINK),
        saved_senders=new_records(count, _SENDER),
        scalars=new_records(1, _SCALARS),
        table=value_table(radio.max_nats),
    )


@inlined
def slot_for(state: LinkState, number: int) -> int:
    """The slot of a link, which gets one if need be. It lasts while the link has users."""
    own, scalars = np.uint64(number), state.scalars[0]
    if state.slot[own] == 0:
        if scalars.free_slots > 0:
            scalars.free_slots -= 1
            state.slot[own] = state.free_slots[np.uint64(scalars.free_slots)]
        else:
            state.slot[own] = scalars.slots = scalars.slots + 1
        link = state.links[state.slot[own]]
        link.number, link.slot, link.users, link.first_user = own, state.slot[own], 0, -1
        link.tail, link.head, link.noise = state.tail[own], state.head[own], state.noise[own]
        link.load = link.delay_weight = link.value = link.watts = link.priced_time = 0.0
        link.frozen = state.outside[link.tail] or state.outside[link.head]
    return signed(state.slot[own])


@inlined
def update_active(state: LinkState, link: Record) -> None:
    """Set `state.active` and the active bits of the link's two arcs by whether it has users."""
    if state.active[link.number] != (link.users > 0):
        state.active[link.number] = link.users > 0
        for end in range(2):
            state.arcs[state.arcs_of[link.number, end]] ^= ACTIVE


@inlined
def save_link(state: LinkState, link: Record) -> None:
    if not link.saved:
        scalars = state.scalars[0]
        state.saved_links[np.uint64(scalars.saved_links)] = link
        state.saved_senders[np.uint64(scalars.saved_links)] = state.senders[link.tail]
        scalars.saved_links += 1
        link.saved = True


@inlined
def revalue(table: Floats, scalars: Record, link: Record) -> float:
    """Bring a saved, active link up to date within its cap; return the price of that cap."""
    least = link.load * scalars.least_price  # rounding may have cancelled the weight
    link.delay_weight = link.delay_weight if link.delay_weight > least else least
    energy = scalars.energy_per_load * link.noise * link.load
    value, link.unit_time, link.elasticity, link.watts, price = capped_link(
        table, energy, math.sqrt(link.delay_weight), link.noise, link.cap
    )
    scalars.change += value - link.value
    link.value = value
    return price


@inner
def share_power(state: LinkState, sender: Record) -> None:
    """Divide a sender's cap among its active links, and revalue them."""
    links, table, scalars = state.links, state.table, state.scalars[0]
    # Pass 0 gives every link the whole cap. Each later pass divides the cap in proportion to the
    # powers of the pass before. Pass 1 estimates a common price of power, pass 2 finds the powers
    # at that price, and pass 3 values the links at the resulting shares.
    watts = price = 0.0
    for step in range(4):
        total, paid = 0.0, 0.0
        for number in range(sender.first_link, sender.end_link):
            if state.active[np.uint64(number)]:
                link = links[state.slot[np.uint64(number)]]
                save_link(state, link)
                share = link.watts / watts if step > 0 else 1.0
                link.cap, link.others_share = sender.cap * share, 1 - share
                if step != 2:
                    paid += link.cap * revalue(table, scalars, link)
                else:
                    energy = scalars.energy_per_load * link.noise * link.load
                    root = math.sqrt(link.delay_weight)
                    link.watts = priced_link(table, energy, root, link.noise, price)[1]
                total += link.watts
                scalars.work += 6
        watts, price = total, paid / sender.cap
        if step != 2 and (
            sender.active_links == 1 or (price == 0 and watts <= 1.000001 * sender.cap)
        ):
            break
    sender.price = price
    if price > 0:
        scalars.short_of_power = True


@inner
def add_traffic(state: LinkState, slot: int, users: int, mbit: float, weight: float) -> None:
    """Put demands on a link, or with negative numbers take them off."""
    link, scalars = state.links[np.uint64(slot)], state.scalars[0]
    sender = state.senders[link.tail]
    save_link(state, link)
    if link.users > 0:
        sender.active_links -= 1
    other_links = sender.active_links
    link.users += users
    update_active(state, link)
    if link.users > 0:
        sender.active_links += 1
        load, least = link.load + mbit, 1e-15 * link.load  # rounding must not cancel the load
        link.load = load if load > least else least
        link.delay_weight += weight
    else:
        scalars.change -= link.value
        link.load = link.delay_weight = link.value = link.watts = link.priced_time = 0.0
    scalars.work += 8
    if other_links > 0:
        share_power(state, sender)
    elif link.users > 0:
        link.cap, link.others_share = sender.cap, 0.0
        sender.price = revalue(state.table, scalars, link)
        if sender.price > 0:
            scalars.short_of_power = True
    else:
        sender.price = 0.0


@inner
def end_link_changes(state: LinkState, keep: bool) -> None:
    """End a move: keep what it did to the links, or undo it."""
    scalars = state.scalars[0]
    for index in range(scalars.saved_links - 1, -1, -1):
        old = state.saved_links[np.uint64(index)]
        if keep:
            state.links[old.slot].saved = False
        else:
            state.links[old.slot] = old
            state.senders[old.tail] = state.saved_senders[np.uint64(index)]
            update_active(state, old)
        if state.links[old.slot].users == 0:
            state.slot[old.number], state.free_slots[np.uint64(scalars.free_slots)] = 0, old.slot
            scalars.free_slots += 1
    scalars.work += 2 * scalars.saved_links
    scalars.saved_links, scalars.change = 0, 0.0
