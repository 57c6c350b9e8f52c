"""A plan while it is annealed: its active links, their users, and the cells that hold them."""

from typing import Annotated, NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Floats, Floats2D, Floats3D, Graph, Ints, Ints2D
from fastjrra_kernels.graph.heap import Heap
from fastjrra_kernels.runtime.compiling import inlined
from fastjrra_kernels.runtime.fast_math import bits_of
from fastjrra_kernels.runtime.randomness import RandomState
from fastjrra_kernels.search.records import Record, Records, record_type

DEMANDS_PER_WORD = 62  # in a set of demands, so that no word is negative
_MANTISSA_BITS, _OCTAVES = 8, 64  # of a squared distance, in the table of the path-loss law

MODEL = record_type(
    channels="i8",  # N
    channel_mhz="f8",  # B / N
    noise="f8",  # the watts of noise in one channel
    snr_gap="f8",  # Γ
    max_nats="f8",  # S ln 2, or inf
    circuit_power="f8",
    delay_weight="f8",  # a
    energy_weight="f8",  # b
    waiting="f8",  # the share of the other traffic on its links that a demand is taken to wait for
    worst_delay="f8",
    has_long_links="?",  # whether some link is longer than a cell is wide
    slots_used="i8",  # no slot from this one on has ever been active
    free_slot="i8",  # the start of a list through `State.next_slot`, or -1
    move="i8",  # the number of the move under way
    logged="i8",  # the entries of `State.undo` that this move has filled
    nearby="i8",  # the entries of `State.nearby` that the last survey filled
)
NODE = record_type(
    x="f8",
    y="f8",
    z="f8",
    cell="i8",
    max_power="f8",
    gain_to_receiver="f8",  # during a survey, the listed gain to the link's receiver, or 0
    gain_from_sender="f8",  # and that from its sender
    log_heard="f8",  # the log of the interference around the node, over all channels
    log_price="f8",  # the log of the harm that a watt does from around the node
    distance="f8",  # in the path search of move `reached`
    via="i8",
    reached="i8",
    on_stretch="i8",  # the last move whose old stretch had this node
)
# A slot holds one active link. It is idle while its `width` is 0.
SLOT = record_type(
    link="i8",
    sender="i8",
    receiver="i8",
    first="i8",  # the lowest channel of its run
    width="i8",  # the channels in its run
    power="f8",
    density="f8",  # the power in one channel
    signal_gain="f8",  # its gain over Γ
    users="i8",
    load="f8",  # m, the sum of its users' sizes
    urgency="f8",  # the sum of their θ
    weight="f8",  # W, the sum of their sizes times θ
    heard="f8",  # I, with the far field by cells
    correction="f8",  # the exact I less `heard`, when that was last computed
    airtime="f8",  # τ
    cost="f8",  # (W + b m (p + p₀)) τ
    price="f8",  # λ, the derivative of that cost in I
    power_price="f8",  # what a watt costs the link itself, in energy and at its sender's cap
    give="f8",  # below 1 at the highest efficiency: see `links.reprice`
    logged="i8",  # the last move that saved this slot for undoing
    slot="u8",  # its own index
)
NEARBY = record_type(
    slot="u8",
    gain_in="f8",  # from that link's sender to the surveyed link's receiver
    gain_out="f8",  # from the surveyed link's sender to that link's receiver
    clashes="?",  # whether one link ends where the other starts, so that they share no channel
)
DEMAND = record_type(source="i8", target="i8", mbit="f8", theta="f8", delay="f8")


class State(NamedTuple):
    """One thread works on it at a time. Sizes: C cells, S slots and N channels."""

    model: Annotated[Records, MODEL]  # (1,)
    graph: Graph
    gain: Floats  # (E,)
    log_gain: Floats  # (E,)
    law: Floats  # from `law_table`
    nodes: Annotated[Records, NODE]  # (V,)
    demands: Annotated[Records, DEMAND]  # (K,)
    slots: Annotated[Records, SLOT]  # (S,)
    slot_of: Ints  # (E,) each link's slot, or -1
    users: Ints2D  # (S, words) the set of demands on each slot
    adjacent: Ints2D  # (C, 9) the cells that touch each cell, and itself; -1 fills the row
    first_slot: Ints  # (C,) the start of a list of the slots whose senders are in the cell, or -1
    next_slot: Ints  # (S,)
    far: Floats3D  # (C, N + 1, 2) interference and prices from beyond, summed below each channel
    # Scratch space
    undo: Annotated[Records, SLOT]  # (S,)
    nearby: Annotated[Records, NEARBY]  # (S,)
    displaced: Ints  # (S,) the slots that must give up channels
    spectrum: Floats2D  # (3, N + 1)
    random: RandomState


class Detour(NamedTuple):
    """Scratch space for a move that reroutes demands."""

    bundle: Ints  # (words,) the set of demands that move
    old: Ints  # (V,) the slots that they leave
    new: Ints  # (V,) those that they take
    heap: Heap


def law_table(gain_at_one_metre: float, exponent: float) -> Floats:
    """The law's gain, by the exponent and first bits of a squared distance. It errs by 0.4%."""
    entry = np.arange(_OCTAVES << _MANTISSA_BITS)
    steps = 2**_MANTISSA_BITS
    squared = np.ldexp(1 + (entry % steps + 0.5) / steps, entry >> _MANTISSA_BITS)
    return np.asarray(gain_at_one_metre * squared ** (-exponent / 2))


@inlined
def squared_distance(one: Record, other: Record) -> float:
    dx, dy, dz = one.x - other.x, one.y - other.y, one.z - other.z
    return float(dx * dx + dy * dy + dz * dz)


@inlined
def law_gain(law: Floats, squared_metres: float) -> float:
    entry = (bits_of(squared_metres) >> (52 - _MANTISSA_BITS)) - (1023 << _MANTISSA_BITS)
    return float(law[np.uint64(min(max(entry, 0), len(law) - 1))])


@inlined
def lowest_demand(word: int, bits: int) -> int:
    """The first demand among the `bits` of that word of a set."""
    return int(word * DEMANDS_PER_WORD + (bits_of(float(bits & -bits)) >> 52) - 1023)


@inlined
def carries(users: Ints, slot: int, demand: int) -> bool:
    return bool(users[slot, demand // DEMANDS_PER_WORD] >> (demand % DEMANDS_PER_WORD) & 1)
