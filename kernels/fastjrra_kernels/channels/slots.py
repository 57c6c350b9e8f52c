"""Gives links their slots, and undoes a move."""

from fastjrra_kernels.runtime.compiling import inlined, inner
from fastjrra_kernels.search.records import Record, Records, signed

from .state import State


@inlined
def begin_move(model: Record) -> None:
    model.move += 1
    model.logged = 0


@inlined
def log_slot(model: Record, undo: Records, own: Record) -> None:
    """Save a slot before the move first changes it."""
    if own.logged != model.move:
        own.logged = model.move
        undo[model.logged] = own
        model.logged += 1


@inner
def open_slot(state: State, link: int) -> int:
    """An idle slot for a link that has none, or -1 if all are taken."""
    model = state.model[0]
    slot: int = model.free_slot
    if slot < 0:
        return -1
    model.free_slot, model.slots_used = state.next_slot[slot], max(model.slots_used, slot + 1)
    own = state.slots[slot]
    own.link, own.sender, own.receiver = link, state.graph.tail[link], state.graph.head[link]
    own.signal_gain, own.give = state.gain[link] / model.snr_gap, 1.0
    own.load = own.urgency = own.weight = own.correction = 0.0
    cell = state.nodes[own.sender].cell
    state.next_slot[slot], state.first_slot[cell] = state.first_slot[cell], slot
    state.slot_of[link] = slot
    log_slot(model, state.undo, own)
    return slot


@inner
def end_move(state: State, keep: bool) -> None:
    """Keep the move or undo it, and free the slots that it leaves without users."""
    model = state.model[0]
    for entry in range(model.logged):
        slot = signed(state.undo[entry].slot)
        if not keep:
            state.slots[slot] = state.undo[entry]
        own = state.slots[slot]
        if own.users > 0:
            continue
        cell = state.nodes[own.sender].cell
        before = state.first_slot[cell]
        if before == slot:
            state.first_slot[cell] = state.next_slot[slot]
        else:
            while state.next_slot[before] != slot:
                before = state.next_slot[before]
            state.next_slot[before] = state.next_slot[slot]
        state.next_slot[slot], model.free_slot = model.free_slot, slot
        state.slot_of[own.link] = -1
