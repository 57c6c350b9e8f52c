"""A link's best response: the run and power that suit it, with a price on the harm that it does."""

import math

import numpy as np

from fastjrra_kernels.arrays import LN2, Floats
from fastjrra_kernels.runtime.compiling import inner
from fastjrra_kernels.runtime.randomness import uniform
from fastjrra_kernels.search.records import Record, signed

from .links import delay_weight, overlap, surroundings, survey, transmit
from .slots import log_slot
from .state import State
from .tuning import RESPONSE

_FORBIDDEN = 1e30  # the toll of a channel that a link may not take
_TOLL_STEPS = 1000.0  # tolls are whole numbers, and this one is what a link's own channel is worth


@inner
def best_power(
    model: Record, own: Record, width: int, heard: float, harm: float, limit: float
) -> tuple[float, float, float, float]:
    """The best power up to `limit` on `width` channels, where each watt does `harm` to others.

    Also returns the link's cost with that harm, its `give` and its `power_price`.
    """
    sinr_per_watt = own.signal_gain / (model.noise * width + max(heard + own.correction, 0.0))
    per_watt = model.energy_weight * own.load
    fixed = delay_weight(model, own) + per_watt * model.circuit_power
    enough = math.expm1(model.max_nats) / sinr_per_watt
    most = min(limit, enough)
    power = min(own.power, most)
    airtime = saving = spending = 0.0
    for step in range(RESPONSE.power_steps + 1):
        sinr = power * sinr_per_watt
        nats = math.log1p(sinr)
        airtime = LN2 / (width * model.channel_mhz * nats)
        elasticity = sinr / ((1 + sinr) * nats)
        # For one more unit of ln p. Their ratio falls about as fast as 1 / p², or more slowly.
        saving = fixed * airtime * elasticity
        spending = power * (per_watt * airtime * max(1 - elasticity, 0.0) + harm)
        if step < RESPONSE.power_steps:
            wanted = power * math.sqrt(saving / spending) if spending > 0 else most
            power = min(max(wanted, RESPONSE.least_sinr / sinr_per_watt), most)
    give, power_price = 1.0, per_watt * airtime
    if power == enough:
        through_rate = (fixed + per_watt * power) * airtime * elasticity
        give = min(max(power * (power_price + harm) / through_rate, RESPONSE.least_give), 1.0)
    elif power == limit:
        power_price += max(saving - spending, 0.0) / power
    return power, (fixed + per_watt * power) * airtime + harm * power, give, power_price


@inner
def spare_power(state: State, own: Record) -> float:
    """What the other links of its sender leave of that node's cap."""
    spare: float = state.nodes[own.sender].max_power
    for link in range(state.graph.first_out[own.sender], state.graph.first_out[own.sender + 1]):
        if state.slot_of[link] >= 0 and link != own.link:
            other = state.slots[state.slot_of[link]]
            spare -= other.power if other.width > 0 else 0.0
    return spare


@inner
def adjust_power(state: State, own: Record, limit: float) -> float:
    """Give a link its best power on its own run, and return the rise of the cost."""
    model = state.model[0]
    survey(state, own)
    log_slot(model, state.undo, own)
    heard, harm = surroundings(state, own)
    power, _, own.give, own.power_price = best_power(model, own, own.width, heard, harm, limit)
    return transmit(state, own, own.first, own.width, power)


@inner
def _scan(state: State, own: Record, toll: float, own_toll: float) -> int:
    """Sum the interference, the prices and the tolls below each channel into `state.spectrum`.

    A channel of a clashing link has `toll` times that link's cost for a channel, or 1 if `toll` is
    infinite. One of the link's present run has `own_toll`. Returns the widest run without a toll.
    """
    model, far = state.model[0], state.far[state.nodes[own.sender].cell]
    heard, price, tolls = state.spectrum[0], state.spectrum[1], state.spectrum[2]
    for channel in range(model.channels + 1):
        heard[channel] = price[channel] = tolls[channel] = 0.0
    for entry in state.nearby[: model.nearby]:
        other = state.slots[entry.slot]
        first, end = np.uint64(other.first), np.uint64(other.first + other.width)
        heard[first] += entry.gain_in * other.density
        heard[end] -= entry.gain_in * other.density
        price[first] += entry.gain_out * other.price
        price[end] -= entry.gain_out * other.price
        if entry.clashes:
            # Whole numbers, so that the sums are exactly zero on free channels.
            each = np.ceil(toll * other.cost / other.width) if toll < np.inf else 1.0
            tolls[first] += each
            tolls[end] -= each
    tolls[own.first] += own_toll
    tolls[own.first + own.width] -= own_toll
    heard_here = price_here = toll_here = heard_below = price_below = toll_below = 0.0
    free = longest = 0
    for channel in range(model.channels + 1):
        heard_here += heard[channel]
        price_here += price[channel]
        toll_here += tolls[channel]
        heard[channel] = heard_below + far[channel, 0]
        price[channel] = price_below + far[channel, 1]
        tolls[channel] = toll_below
        heard_below += heard_here
        price_below += price_here
        toll_below += toll_here
        longest = max(longest, free)
        free = free + 1 if toll_here == 0 else 0
    return longest


@inner
def _best_position(spectrum: Floats, width: int, noise: float, price: float, toll: float) -> int:
    """Where a run of `width` channels has the least product of disturbance, price and toll."""
    heard, prices, tolls = spectrum[0], spectrum[1], spectrum[2]
    best, least = 0, np.inf
    for first in range(len(heard) - width):
        low, high = np.uint64(first), np.uint64(first + width)
        score = (noise + abs(heard[high] - heard[low])) * (price + abs(prices[high] - prices[low]))
        factor = 1 + toll * (tolls[high] - tolls[low])
        score *= factor * factor
        if score < least:
            best, least = first, score
    return best


@inner
def _best_run(
    state: State, own: Record, width: int, toll: float, limit: float
) -> tuple[int, float, float, float, float]:
    """The first channel of the best run of that length, and what `best_power` returns there."""
    model, spectrum = state.model[0], state.spectrum
    noise, price = model.noise * width, max(own.power_price * width, 1e-100)
    first = _best_position(spectrum, width, noise, price, toll)
    heard = spectrum[0, first + width] - spectrum[0, first]
    harm = max(spectrum[1, first + width] - spectrum[1, first], 0.0) / width
    power, value, give, power_price = best_power(model, own, width, heard, harm, limit)
    return first, power, value, give, power_price


@inner
def respond(state: State, own: Record) -> float:
    """Move a link to the best of some runs on free channels, and return the rise of the cost.

    That is infinite if no channel is free.
    """
    survey(state, own)
    return _respond_to_survey(state, own)


@inner
def _respond_to_survey(state: State, own: Record) -> float:
    model = state.model[0]
    log_slot(model, state.undo, own)
    longest, limit = _scan(state, own, np.inf, 0.0), max(spare_power(state, own), own.power)
    if longest == 0:
        return np.inf
    kept = own.width
    for entry in state.nearby[: model.nearby]:
        if entry.clashes:
            kept = min(kept, own.width - overlap(state.slots[entry.slot], own.first, own.width))
    step = 1 + int(own.width * RESPONSE.width_step * uniform(state.random) ** 2)
    least, best, tried = np.inf, (0, 0, 0.0, 1.0, 0.0), 0
    for wanted in (own.width + step, own.width, kept if kept < own.width else own.width - step):
        width = min(max(wanted, 1), longest)
        if width != tried:
            first, power, value, give, power_price = _best_run(state, own, width, _FORBIDDEN, limit)
            if value < least and state.spectrum[2, first + width] == state.spectrum[2, first]:
                least, best = value, (first, width, power, give, power_price)
        tried = width
    if least == np.inf:
        return np.inf
    first, width, power, own.give, own.power_price = best
    return transmit(state, own, first, width, power)


@inner
def keep_cap(state: State, own: Record) -> float:
    """Turn down the other links of a sender to fit beside `own`; return the rise of the cost."""
    cap, rise = state.nodes[own.sender].max_power, 0.0
    others = cap - spare_power(state, own)
    if others + own.power <= cap * (1 + 1e-12):
        return 0.0
    for link in range(state.graph.first_out[own.sender], state.graph.first_out[own.sender + 1]):
        if state.slot_of[link] >= 0 and link != own.link:
            other = state.slots[state.slot_of[link]]
            if other.width > 0:
                rise += adjust_power(state, other, other.power * (cap - own.power) / others)
    return rise


@inner
def claimed_power(state: State, own: Record) -> float:
    """A limit on a link's power that may reach into the share of its sender's other links."""
    cap = state.nodes[own.sender].max_power
    # Mostly a little more, and at most three times its power or halfway to the cap.
    claim = own.power + 0.5 * uniform(state.random) ** 3 * min(cap - own.power, 4 * own.power)
    return float(max(spare_power(state, own), claim))


@inner
def _mark_rival(state: State, own: Record) -> None:
    """Count as clashing about that link with which a surveyed link trades the most harm."""
    rival, most = -1, 0.0
    for index in range(state.model[0].nearby):
        entry = state.nearby[index]
        other = state.slots[entry.slot]
        harm = (
            entry.gain_in * other.density * own.price + entry.gain_out * own.density * other.price
        )
        harm *= overlap(other, own.first, own.width) * uniform(state.random)
        if harm > most:
            rival, most = index, harm
    if rival >= 0:
        state.nearby[rival].clashes = True


@inner
def _give_way(state: State, own: Record, to: Record) -> float:
    """As `respond`, but off the channels of the link `to`, even if they could share them."""
    survey(state, own)
    for entry in state.nearby[: state.model[0].nearby]:
        if entry.slot == to.slot:
            entry.clashes = True
    return _respond_to_survey(state, own)


@inner
def displace(
    state: State, own: Record, width: int, value: float, leave: bool, evicts: bool
) -> float:
    """Give a link `width` channels, even those of clashing links, which then respond.

    `value` is about what the link costs. With `leave`, it shuns its present run. If it
    `evicts`, its rival must give way too: two links that disturb each other can gain by parting
    their channels, though neither gains by narrowing alone. Returns the rise of the cost.
    """
    model = state.model[0]
    survey(state, own)
    log_slot(model, state.undo, own)
    if evicts:
        _mark_rival(state, own)
    unit = value / (_TOLL_STEPS * width)  # of the tolls
    toll = uniform(state.random) / unit
    _scan(state, own, toll, _TOLL_STEPS if leave else 0.0)
    limit = claimed_power(state, own)
    first, power, _, own.give, own.power_price = _best_run(state, own, width, unit / value, limit)
    rise = transmit(state, own, first, width, power)
    displaced = 0
    for entry in state.nearby[: model.nearby]:
        if entry.clashes and overlap(state.slots[entry.slot], first, width) > 0:
            state.displaced[displaced] = signed(entry.slot)
            displaced += 1
    rise += keep_cap(state, own)
    for slot in state.displaced[:displaced]:
        rise += _give_way(state, state.slots[slot], own)
    return rise


@inner
def settle_node(state: State, node: int, but: int) -> float:
    """Let the active links at a node respond, but for one link; return the rise of the cost."""
    graph, rise = state.graph, 0.0
    outgoing = graph.first_out[node + 1] - graph.first_out[node]
    for index in range(outgoing + graph.first_in[node + 1] - graph.first_in[node]):
        if index < outgoing:
            link = graph.first_out[node] + index
        else:
            link = graph.in_link[graph.first_in[node] + index - outgoing]
        slot = state.slot_of[link]
        if slot >= 0 and link != but and state.slots[slot].width > 0:
            rise += respond(state, state.slots[slot])
    return rise
