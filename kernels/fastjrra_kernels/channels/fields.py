"""What the annealing takes as fixed between rounds: the far field, and the crowding of nodes."""

import math
from typing import Annotated

import numpy as np

from fastjrra_kernels.runtime.compiling import kernel
from fastjrra_kernels.search.records import Records

from .state import NODE, State, law_gain, squared_distance


@kernel
def renew_far_field(state: State, centres: Annotated[Records, NODE]) -> None:
    """Sum at each cell's centre the interference and prices of the links that no survey finds."""
    model = state.model[0]
    is_near = np.zeros(len(centres), np.bool_)
    for cell in range(len(centres)):
        far = state.far[cell]
        for channel in range(len(far)):
            far[channel, 0] = far[channel, 1] = 0.0
        for near in state.adjacent[cell]:
            is_near[near if near >= 0 else cell] = True
        for other in state.slots[: model.slots_used]:
            sender, receiver = state.nodes[other.sender], state.nodes[other.receiver]
            if other.width > 0 and not is_near[sender.cell]:
                heard = other.density * law_gain(state.law, squared_distance(sender, centres[cell]))
                price = other.price * law_gain(state.law, squared_distance(receiver, centres[cell]))
                far[other.first, 0] += heard
                far[other.first, 1] += price
                far[other.first + other.width, 0] -= heard
                far[other.first + other.width, 1] -= price
        for near in state.adjacent[cell]:
            is_near[near if near >= 0 else cell] = False
        for column in range(2):
            here = below = 0.0
            for channel in range(len(far)):
                here += far[channel, column]
                far[channel, column] = below
                below += max(here, 0.0)


@kernel
def renew_crowding(state: State, blur_m: float) -> None:
    """Set each node's `log_heard` and `log_price`, with gains that are blurred over `blur_m`.

    Without the blur, the nodes of a route would look crowded by that route itself.
    """
    model, own_price, active = state.model[0], 0.0, 0
    for own in state.slots[: model.slots_used]:
        if own.width > 0:
            own_price, active = own_price + math.log(max(own.power_price, 1e-100)), active + 1
    own_price = math.exp(own_price / active)
    for node in state.nodes:
        heard, price = state.far[node.cell, -1, 0], state.far[node.cell, -1, 1]
        for cell in state.adjacent[node.cell]:
            slot = state.first_slot[cell] if cell >= 0 else -1
            while slot >= 0:
                other = state.slots[slot]
                to_sender = squared_distance(state.nodes[other.sender], node) + blur_m**2
                to_receiver = squared_distance(state.nodes[other.receiver], node) + blur_m**2
                heard += other.power * law_gain(state.law, to_sender)
                price += other.price * other.width * law_gain(state.law, to_receiver)
                slot = state.next_slot[slot]
        node.log_heard = math.log(model.noise + heard / model.channels)
        node.log_price = math.log(own_price + price / model.channels)
