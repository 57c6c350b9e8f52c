"""Sides that make up their measurements, on a clock of their own."""

import math
import random

from fastjrra.regression.exponents import Sizes
from fastjrra.regression.sessions import Subject, compare


class Machine:
    """Its speed drifts by half within seconds, with jitter, stalls, and luck for each process."""

    def __init__(self, seed, jitter=0.05, luck=0.01):
        self.random, self.jitter, self.luck = random.Random(seed), jitter, luck
        self.now, self._slowness, self._until = 0.0, 1.0, 0.0

    def run(self, seconds):
        if self.now >= self._until:
            self._slowness = self.random.uniform(1, 1.5)
            self._until = self.now + self.random.expovariate(1)
        stall = self.random.uniform(1, 4) if self.random.random() < 0.05 else 1
        seconds *= self._slowness * stall * self.random.lognormvariate(0, self.jitter)
        self.now += seconds
        return seconds


class Side:
    """A heuristic whose time and cost vary with the seed, and with its random `stream`.

    `time`, `cost` and `memory` are factors, or functions from a network's number to its factor.
    `outcome` draws what a seed adds to the cost's logarithm.
    """

    is_running = True

    def __init__(self, machine, stream=0, outcome=lambda draw: draw.expovariate(200), **factors):
        self._machine, self._stream, self._outcome = machine, stream, outcome
        self._factors, self._luck = factors, machine.random.lognormvariate(0, machine.luck)
        machine.now += 1

    def ask(self, request):
        network = request["network"]
        draw = random.Random(hash((self._stream, request["seed"], network)))
        seconds = request["seconds"] * self._factor("time", network) * draw.lognormvariate(0, 0.1)
        seconds = self._machine.run(seconds * self._luck)
        return {
            "time": seconds,
            "spent": seconds,
            "cost": self._factor("cost", network) * math.exp(self._outcome(draw)),
            "memory": 150 * self._factor("memory", network),
        }

    def close(self):
        pass

    def _factor(self, quantity, network):
        factor = self._factors.get(quantity, 1.0)
        return factor(network) if callable(factor) else factor


def simulated(seed, budget=40, noise=None, networks=3, seconds=0.03, both=None, **change):
    """The finding for one method, where the new side differs by `change`.

    Network n has 10 (n + 1) nodes, and takes `seconds` for each ten. `both` is for both sides.
    """
    machine, both = Machine(seed, **noise or {}), both or {}
    requests = {
        f"n{index}": ({"seed": seed, "network": index, "seconds": seconds * (index + 1)},) * 2
        for index in range(networks)
    }
    sizes = Sizes("nodes", {name: 10 * (index + 1) for index, name in enumerate(requests)})
    sides = (lambda: Side(machine, **both), lambda: Side(machine, **both | change))
    return compare(sides, [Subject("method", requests, [sizes])], budget, lambda _: None)[0]
