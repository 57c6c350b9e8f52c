"""The traffic and the value Φ of every link, with a journal that can take a move back.

Prices are in units of ω / ln 2 for delay, and of ω for power. So a link's worth is W / ω.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastjrra_kernels.arrays import Floats, Graph, Radio
from fastjrra_kernels.runtime.compiling import inlined, inner

from .link_value import capped_link, priced_link, value_table
from .records import Record, Records, new_records, record_type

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
    saved_links="i8",
    saved_demands="i8",
    hops="i8",  # in use in the pool
    old_hops="i8",
    work="i8",  # counted steps of a few nanoseconds each
)


class Traffic(NamedTuple):
    links: Records  # (E,)
    senders: Records  # (V,)
    busy: NDArray[np.bool_]  # (E,) users > 0, packed for the path search
    saved_links: Records  # as they were before the move,
    saved_senders: Records  # and their senders
    tally: Records  # (1,)
    table: Floats


def new_traffic(graph: Graph, radio: Radio) -> Traffic:
    count = len(graph.head)
    links, senders = new_records(count, _LINK), new_records(len(radio.max_power), _SENDER)
    links.number, links.tail, links.head = np.arange(count), graph.tail, graph.head
    links.noise, links.first_user = radio.noise, -1
    senders.cap = radio.max_power
    senders.first_link, senders.end_link = graph.first_out[:-1], graph.first_out[1:]
    journal = new_records(count, _LINK), new_records(count, _SENDER)
    table = value_table(radio.max_nats)
    return Traffic(links, senders, np.zeros(count, bool), *journal, new_records(1, _TALLY), table)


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
                link = links[np.uint64(number)]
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


@inner
def add_traffic(traffic: Traffic, number: int, users: int, mbit: float, worth: float) -> None:
    """Put demands on a link, or with negative numbers take them off."""
    link, tally = traffic.links[np.uint64(number)], traffic.tally[0]
    sender = traffic.senders[link.tail]
    save_link(traffic, link)
    sender.active += (link.users + users > 0) - (link.users > 0)
    link.users += users
    traffic.busy[link.number] = link.users > 0
    if link.users > 0:
        load, least = link.load + mbit, 1e-15 * link.load
        link.load = load if load > least else least
        link.worth += worth
    else:
        tally.change -= link.value
        link.load = link.worth = link.value = link.watts = link.announced = 0.0
    tally.work += 8
    share_power(traffic, sender)


@inner
def close_link_journal(traffic: Traffic, keep: bool) -> None:
    """End a move: keep what it did to the links, or take that back."""
    tally = traffic.tally[0]
    for index in range(tally.saved_links - 1, -1, -1):
        old = traffic.saved_links[np.uint64(index)]
        if keep:
            traffic.links[old.number].saved = False
        else:
            traffic.links[old.number] = old
            traffic.senders[old.tail] = traffic.saved_senders[np.uint64(index)]
            traffic.busy[old.number] = old.users > 0
    tally.work += 2 * tally.saved_links
    tally.saved_links, tally.change = 0, 0.0
