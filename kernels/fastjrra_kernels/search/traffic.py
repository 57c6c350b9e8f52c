"""The traffic and the value Φ of every link, with a journal that can take a move back.

Only links in use have a record, so the state stays small on any network. A link's *slot* is the
place of its record.

Prices are in units of ω / ln 2 for delay, and of ω for power. So a link's worth is W / ω.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastjrra_kernels.arrays import Floats, Graph, Ints, Radio
from fastjrra_kernels.runtime.compiling import inlined, inner

from .arcs import BUSY, Arcs, Words
from .link_value import capped_link, priced_link, value_table
from .records import Record, Records, new_records, record_type, signed

_LINK = record_type(
    load="f8",  # m
    worth="f8",
    value="f8",  # Φ / ω
    airtime="f8",  # of one Mbit, over ln 2
    watts="f8",
    cap="f8",  # its part of the sender's cap
    noise="f8",
    announced="f8",  # the airtime that its users' prices last answered
    elasticity="f4",  # of the airtime, within `cap`
    others="f4",  # the share of a binding cap that goes to other links
    number="u4",
    slot="u4",
    tail="u4",
    head="u4",
    users="i4",
    first_user="i4",  # a hop, or -1
    saved="?",
)
_SENDER = record_type(cap="f8", price="f8", first_link="u4", end_link="u4", active="i4")
_TALLY = record_type(
    change="f8",  # of the dual function since the move began
    per_load="f8",  # A / ω for one Mbit at unit noise
    circuit="f8",  # what circuit power adds to every demand's price
    least_price="f8",
    deadline="f8",  # the delay at which a demand's price rests
    stiffness="f8",  # how far that rises with the sum of the prices
    old_deadline="f8",
    slots="i8",  # that have been handed out; the first never is
    free_slots="i8",
    saved_links="i8",
    saved_demands="i8",
    hops="i8",  # in use in the pool
    old_hops="i8",
    work="i8",  # counted steps of a few nanoseconds each
    short_of_power="?",  # some sender may have a price, or less than the highest cap
)


class Traffic(NamedTuple):
    links: Records  # by slot
    slot: Words  # (E,) or 0
    free_slots: Words
    tail: Ints  # (E,)
    head: Ints
    noise: Floats
    senders: Records  # (V,)
    busy: NDArray[np.bool_]  # (E,) users > 0
    arcs: Words  # (2 E,) which say the same to the path search
    arcs_of: Words  # (E, 2)
    saved_links: Records  # as they were before the move,
    saved_senders: Records  # and their senders
    tally: Records  # (1,)
    table: Floats


def new_traffic(graph: Graph, radio: Radio, arcs: Arcs) -> Traffic:
    count = len(graph.head)
    senders = new_records(len(radio.max_power), _SENDER)
    senders.cap = radio.max_power
    senders.first_link, senders.end_link = graph.first_out[:-1], graph.first_out[1:]
    return Traffic(
        links=new_records(count + 1, _LINK),
        slot=np.zeros(count, np.uint32),
        free_slots=np.zeros(count, np.uint32),
        tail=graph.tail,
        head=graph.head,
        noise=radio.noise,
        senders=senders,
        busy=np.zeros(count, bool),
        arcs=arcs.idle.copy(),
        arcs_of=arcs.of_link,
        saved_links=new_records(count, _LINK),
        saved_senders=new_records(count, _SENDER),
        tally=new_records(1, _TALLY),
        table=value_table(radio.max_nats),
    )


@inlined
def slot_for(traffic: Traffic, number: int) -> int:
    """The slot of a link, which gets one if need be. It lasts while the link has users."""
    own, tally = np.uint64(number), traffic.tally[0]
    if traffic.slot[own] == 0:
        if tally.free_slots > 0:
            tally.free_slots -= 1
            traffic.slot[own] = traffic.free_slots[np.uint64(tally.free_slots)]
        else:
            traffic.slot[own] = tally.slots = tally.slots + 1
        link = traffic.links[traffic.slot[own]]
        link.number, link.slot, link.users, link.first_user = own, traffic.slot[own], 0, -1
        link.tail, link.head, link.noise = traffic.tail[own], traffic.head[own], traffic.noise[own]
        link.load = link.worth = link.value = link.watts = link.announced = 0.0
    return signed(traffic.slot[own])


@inlined
def mark(traffic: Traffic, link: Record) -> None:
    """Bring the marks of a link up to date with its users."""
    if traffic.busy[link.number] != (link.users > 0):
        traffic.busy[link.number] = link.users > 0
        for end in range(2):
            traffic.arcs[traffic.arcs_of[link.number, end]] ^= BUSY


@inlined
def save_link(traffic: Traffic, link: Record) -> None:
    if not link.saved:
        tally = traffic.tally[0]
        traffic.saved_links[np.uint64(tally.saved_links)] = link
        traffic.saved_senders[np.uint64(tally.saved_links)] = traffic.senders[link.tail]
        tally.saved_links += 1
        link.saved = True


@inlined
def revalue(table: Floats, tally: Record, link: Record) -> float:
    """Bring a saved, active link up to date within its cap; return the price of that cap."""
    least = link.load * tally.least_price  # rounding may have cancelled the worth
    link.worth = link.worth if link.worth > least else least
    energy = tally.per_load * link.noise * link.load
    value, link.airtime, link.elasticity, link.watts, price = capped_link(
        table, energy, math.sqrt(link.worth), link.noise, link.cap
    )
    tally.change += value - link.value
    link.value = value
    return price


@inner
def share_power(traffic: Traffic, sender: Record) -> None:
    """Divide a sender's cap among its active links, and revalue them."""
    links, table, tally = traffic.links, traffic.table, traffic.tally[0]
    # Each pass divides the cap in proportion to the powers of the one before: first every link
    # has it all, then come two steps towards the price at which the links together keep it.
    watts = price = 0.0
    for step in range(4):
        total, paid = 0.0, 0.0
        for number in range(sender.first_link, sender.end_link):
            if traffic.busy[np.uint64(number)]:
                link = links[traffic.slot[np.uint64(number)]]
                save_link(traffic, link)
                share = link.watts / watts if step > 0 else 1.0
                link.cap, link.others = sender.cap * share, 1 - share
                if step < 2 or step == 3:
                    paid += link.cap * revalue(table, tally, link)
                else:
                    energy = tally.per_load * link.noise * link.load
                    root = math.sqrt(link.worth)
                    link.watts = priced_link(table, energy, root, link.noise, price)[1]
                total += link.watts
                tally.work += 6
        watts, price = total, paid / sender.cap
        if step != 2 and (sender.active == 1 or (price == 0 and watts <= 1.000001 * sender.cap)):
            break
    sender.price = price
    tally.short_of_power |= price > 0


@inner
def add_traffic(traffic: Traffic, slot: int, users: int, mbit: float, worth: float) -> None:
    """Put demands on a link, or with negative numbers take them off."""
    link, tally = traffic.links[np.uint64(slot)], traffic.tally[0]
    sender = traffic.senders[link.tail]
    save_link(traffic, link)
    sender.active += int(link.users + users > 0) - int(link.users > 0)
    link.users += users
    mark(traffic, link)
    if link.users > 0:
        load, least = link.load + mbit, 1e-15 * link.load
        link.load = load if load > least else least
        link.worth += worth
    else:
        tally.change -= link.value
        link.load = link.worth = link.value = link.watts = link.announced = 0.0
    tally.work += 8
    if sender.active > (link.users > 0):
        share_power(traffic, sender)
    elif link.users > 0:
        link.cap, link.others = sender.cap, 0.0
        sender.price = revalue(traffic.table, tally, link)
        tally.short_of_power |= sender.price > 0
    else:
        sender.price = 0.0


@inner
def close_link_journal(traffic: Traffic, keep: bool) -> None:
    """End a move: keep what it did to the links, or take that back."""
    tally = traffic.tally[0]
    for index in range(tally.saved_links - 1, -1, -1):
        old = traffic.saved_links[np.uint64(index)]
        if keep:
            traffic.links[old.slot].saved = False
        else:
            traffic.links[old.slot] = old
            traffic.senders[old.tail] = traffic.saved_senders[np.uint64(index)]
            mark(traffic, old)
        if traffic.links[old.slot].users == 0:
            traffic.slot[old.number], traffic.free_slots[np.uint64(tally.free_slots)] = 0, old.slot
            tally.free_slots += 1
    tally.work += 2 * tally.saved_links
    tally.saved_links, tally.change = 0, 0.0
