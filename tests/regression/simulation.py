"""Sides that make up their measurements, on a clock of their own."""

import math
import random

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
    """A heuristic whose time and cost vary with the seed, and with its random `stream`."""

    def __init__(self, machine, time=1.0, cost=1.0, memory=1.0, stream=0):
        self._machine, self._cost, self._memory, self._stream = machine, cost, memory, stream
        self._time = time * machine.random.lognormvariate(0, machine.luck)
        machine.now += 1

    def ask(self, request):
        draw = random.Random(hash((self._stream, request["seed"], request["network"])))
        seconds = 0.03 * (1 + request["network"]) * self._time * draw.lognormvariate(0, 0.1)
        seconds = self._machine.run(seconds)
        return {
            "time": seconds,
            "spent": seconds,
            "cost": self._cost * math.exp(draw.expovariate(1 / 0.005)),
            "memory": 150 * self._memory,
        }

    def close(self):
        pass


def simulated(seed, budget=40, noise=None, **change):
    """The finding for one method on three networks, where the new side differs by `change`."""
    machine = Machine(seed, **noise or {})
    requests = {f"n{index}": ({"seed": seed, "network": index},) * 2 for index in range(3)}
    sides = (lambda: Side(machine), lambda: Side(machine, **change))
    subjects = [Subject("method", requests)]
    return compare(sides, subjects, budget, lambda _: None)[0]
