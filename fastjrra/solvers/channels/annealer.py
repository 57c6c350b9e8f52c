"""Holds one plan in the kernels' form, and runs their rounds on it."""

import numpy as np

from fastjrra.model import physics
from fastjrra.solvers.run import Run
from fastjrra.support.memory import require_memory
from fastjrra_kernels.arrays import Flows, Ints, one_path_each
from fastjrra_kernels.channels import annealing, fields, weights
from fastjrra_kernels.channels import state as layout
from fastjrra_kernels.channels.interference import Transmissions
from fastjrra_kernels.graph.heap import new_heap
from fastjrra_kernels.runtime.compiling import direct
from fastjrra_kernels.search.records import new_records

from .cells import cells_of
from .scoring import channel_count, heard_by_each, propagation_of
from .tuning import COOLING

_SLOTS_PER_CALL = 500  # some tens of milliseconds
_ROOM_FACTOR, _SPARE_SLOTS = 4, 256  # for the links that rerouting opens


class Annealer:
    """One thread uses it at a time. Its `number` and the run's seed decide its moves."""

    def __init__(self, run: Run, flows: Flows, sent: Transmissions, number: int) -> None:
        indexed, problem, channels = run.indexed, run.problem, channel_count(run)
        self.run, self.number, self._propagation = run, number, propagation_of(run)
        self.was_hurried = False  # whether a time limit took away some of its rounds
        gain, position, gain_at_one_metre, exponent = self._propagation
        cells = cells_of(indexed.graph, position)
        room = min(indexed.link_count, _ROOM_FACTOR * len(sent.link) + _SPARE_SLOTS)
        words = -(-indexed.demand_count // layout.DEMANDS_PER_WORD)
        require_memory(8 * room * words, "planning channels", "use fewer demands")

        model = new_records(1, layout.MODEL)
        model.channels, model.channel_mhz = channels, problem.bandwidth_mhz / channels
        model.noise = physics.noise_w_mhz(problem.noise_dbm_hz) * model.channel_mhz
        model.snr_gap = 1 / physics.gain_from_loss(problem.snr_gap_db)
        model.max_nats, model.circuit_power = indexed.radio.max_nats, indexed.radio.circuit_power
        model.delay_weight, model.energy_weight = run.weights
        model.has_long_links = cells.has_long_links
        nodes = new_records(indexed.node_count, layout.NODE)
        nodes.x, nodes.y, nodes.z = position.T
        nodes.cell, nodes.max_power = cells.of_node, indexed.radio.max_power
        self._blur_m = cells.typical_link_m
        self._centres = new_records(len(cells.centre), layout.NODE)
        self._centres.x, self._centres.y, self._centres.z = cells.centre.T
        demands = new_records(indexed.demand_count, layout.DEMAND)
        demands.source, demands.target, demands.mbit = indexed.demands
        theta = demands.mbit * np.diff(flows.first_hop)
        demands.theta, demands.delay = run.weights.delay * theta / theta.sum(), 1.0
        slots = new_records(room, layout.SLOT)
        slots.slot, slots.give = np.arange(room), 1.0

        self.state = layout.State(
            model=model,
            graph=indexed.graph,
            gain=gain,
            log_gain=np.log(gain),
            law=layout.law_table(gain_at_one_metre, exponent),
            nodes=nodes,
            demands=demands,
            slots=slots,
            slot_of=np.full(indexed.link_count, -1),
            users=np.zeros((room, words), np.int64),
            adjacent=cells.adjacent,
            first_slot=np.full(len(cells.centre), -1),
            next_slot=np.append(np.arange(1, room), -1),
            far=np.zeros((len(cells.centre), channels + 1, 2)),
            undo=new_records(room, layout.SLOT),
            nearby=new_records(room, layout.NEARBY),
            displaced=np.empty(room, np.int64),
            spectrum=np.empty((3, channels + 1)),
            random=np.random.default_rng([run.settings.seed, number]).integers(
                2**63, size=1, dtype=np.uint64
            ),
        )
        old, new = np.empty((2, indexed.node_count), np.int64)
        heap = new_heap(indexed.link_count + 1)
        self._detour = layout.Detour(np.empty(words, np.int64), old, new, heap)
        # Neighbours then lie together in memory.
        by_cell = np.argsort(cells.of_node[indexed.graph.tail[sent.link]], kind="stable")
        annealing.load_plan(self.state, flows, Transmissions._make(part[by_cell] for part in sent))
        weights.reweigh(self.state, 0.0, 0.0)
        direct(annealing.listen)(self.state)
        self.renew_far_field()

    def renew_far_field(self) -> None:
        if len(self._centres) > 1:
            fields.renew_far_field(self.state, self._centres)
        direct(annealing.listen)(self.state)

    def renew_crowding(self) -> None:
        direct(fields.renew_crowding)(self.state, self._blur_m)

    def correct(self) -> None:
        """Make up for the error of the far field, for as long as the links stay on their runs."""
        direct(annealing.listen)(self.state)
        active, slots = self.active_slots(), self.state.slots
        exact = heard_by_each(self.run, self._propagation, self.transmissions())
        slots.correction[active] = exact - slots.heard[active]

    def balance_powers(self) -> None:
        direct(annealing.balance_powers)(self.state)

    def sweep(self, temperature: float, *, reroutes: bool) -> None:
        """Try moves on each active link, as far as time allows."""
        used = int(self.state.model["slots_used"][0])
        for _ in range(-(-COOLING.least_visits // used)):
            for begin in range(0, used, _SLOTS_PER_CALL):
                if self.run.clock.stop_reason():
                    return
                end = min(begin + _SLOTS_PER_CALL, used)
                direct(annealing.sweep)(self.state, self._detour, begin, end, temperature, reroutes)

    def active_slots(self) -> Ints:
        return np.flatnonzero(self.state.slots.width)

    def transmissions(self) -> Transmissions:
        slots, active = self.state.slots, self.active_slots()
        return Transmissions._make(slots[name][active] for name in Transmissions._fields)

    def flows(self) -> Flows:
        first_hop = np.zeros(self.run.indexed.demand_count + 1, np.int64)
        link = np.empty(self.state.slots.users.sum(), np.int64)
        annealing.trace_paths(self.state, first_hop, link)
        return one_path_each(first_hop, link)
