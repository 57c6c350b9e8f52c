"""The sweeps over the active links, and the way from flows to a state and back."""

import math

import numpy as np

from fastjrra_kernels.arrays import Flows, Ints
from fastjrra_kernels.runtime.compiling import inner, kernel
from fastjrra_kernels.runtime.randomness import bell, uniform
from fastjrra_kernels.search.records import Record

from .interference import Transmissions
from .links import reprice, surroundings, survey
from .rerouting import next_slot_of, reroute
from .response import (
    adjust_power,
    claimed_power,
    displace,
    keep_cap,
    respond,
    settle_node,
    spare_power,
)
from .slots import begin_move, end_move, open_slot
from .state import DEMANDS_PER_WORD, Detour, State
from .tuning import RETUNE


@kernel
def load_plan(state: State, flows: Flows, sent: Transmissions) -> None:
    """Fill an empty state from single-path flows, and what their links send."""
    for index in range(len(sent.link)):
        begin_move(state.model[0])
        own = state.slots[open_slot(state, sent.link[index])]
        own.first, own.width, own.power = sent.first[index], sent.width[index], sent.power[index]
        own.density = own.power / own.width
    for demand in range(len(state.demands)):
        for link in flows.link[flows.first_hop[demand] : flows.first_hop[demand + 1]]:
            slot = state.slot_of[link]
            state.users[slot, demand // DEMANDS_PER_WORD] |= 1 << (demand % DEMANDS_PER_WORD)
            state.slots[slot].users += 1


@kernel
def trace_paths(state: State, first_hop: Ints, link: Ints) -> None:
    """Write each demand's path. `link` has room for one hop for each user of each slot."""
    hops = 0
    for demand in range(len(state.demands)):
        node = state.demands[demand].source
        while node != state.demands[demand].target:
            own = state.slots[next_slot_of(state, demand, node)]
            link[hops], node, hops = own.link, own.receiver, hops + 1
        first_hop[demand + 1] = hops


@kernel
def listen(state: State) -> None:
    """Compute anew what each link hears."""
    for own in state.slots[: state.model[0].slots_used]:
        if own.width > 0:
            survey(state, own)
            own.heard = surroundings(state, own)[0]
            reprice(state.model[0], own)


@kernel
def balance_powers(state: State) -> None:
    """Give each link in turn its best power, and let those at a sender's cap bid for more."""
    model = state.model[0]
    for own in state.slots[: model.slots_used]:
        if own.width == 0:
            continue
        begin_move(model)
        limit = max(spare_power(state, own), own.power)
        adjust_power(state, own, limit)
        if own.power == limit and limit < state.nodes[own.sender].max_power:
            begin_move(model)
            rise = adjust_power(state, own, claimed_power(state, own))
            end_move(state, rise + keep_cap(state, own) < 0)


@inner
def _retune(state: State, own: Record, temperature: float) -> None:
    """Try another run for a link, with the answers of the links at its ends."""
    model, value = state.model[0], own.cost
    begin_move(model)
    allowed = -temperature * value * math.log(uniform(state.random))
    if uniform(state.random) < RETUNE.plain_share:
        rise = respond(state, own)
    else:
        factor = math.exp(RETUNE.width_spread * uniform(state.random) * bell(state.random))
        width = math.floor(own.width * factor + RETUNE.width_jitter * bell(state.random) + 0.5)
        leave = width == own.width or uniform(state.random) < RETUNE.jump_share
        evicts = uniform(state.random) < RETUNE.evicting_share
        rise = displace(state, own, min(max(width, 1), model.channels), value, leave, evicts)
        if allowed <= rise < RETUNE.loss_to_settle * value:
            rise += settle_node(state, own.sender, own.link)
            rise += settle_node(state, own.receiver, own.link)
            if allowed <= rise < RETUNE.loss_to_repeat * value:
                rise += respond(state, own)
    end_move(state, -np.inf < rise < allowed)


@kernel
def sweep(
    state: State, detour: Detour, begin: int, end: int, temperature: float, reroutes: bool
) -> None:
    """Try a move of channels on each slot in a range, and with `reroutes` one of its users."""
    for slot in range(begin, end):
        own = state.slots[slot]
        if reroutes and own.width > 0:
            reroute(state, detour, slot, temperature)
        if own.width > 0:
            _retune(state, own, temperature)
