"""No proof, however it was doctored, gives more than the optimum."""

import numpy as np
import pytest

import fastjrra
from fastjrra.checking import link_minima
from fastjrra.checking.link_minima import Bids, Links, bound_minima
from fastjrra.solvers.bound import branch
from fastjrra.solvers.proof import GATE, Branching
from tests.solvers.bound.problems import SCALES, TINY, best_split, enumerated, one_link, started_run

from . import by_the_page, damage
from .damage import proof_by, proven

CASES = [TINY[4], TINY[7], TINY[-2]]  # a binding power cap, α = 1, and a real radio


@pytest.mark.parametrize("case", CASES)
def test_a_whole_proof_gives_its_claim_and_nearly_the_optimum(case):
    (problem, _, least), (proof, claim) = enumerated(*case), damage.tiny_proof(*case)
    assert 0.9 * least < claim / (1 + 1e-4) <= proven(problem, proof, case[1]) <= least


@pytest.mark.slow
def test_random_damage_never_proves_more_than_the_optimum():
    parts = [damage.trial(seed, CASES) for seed in range(72)]
    given = [part for part in parts if part is not None]
    assert all(part <= 1 for part in given)
    assert len(parts) > len(given) > sum(part > 0.9 for part in given) > 5


def test_gates_whose_prices_were_not_held_do_not_cut_off_a_split(monkeypatch):
    problem, _, split = best_split()
    monkeypatch.setattr(branch, "_FIXED_PART", 0.0)
    run = started_run(problem, alpha=0.85, proof=True)
    proof, claim = proof_by(run, Branching(GATE, 1, 2, 1.0), Branching(GATE, 1, 3, 1.0))
    assert claim > 1.005 * split
    gates = proof["branching"] == 3
    for theta in proof["delay_price"]:
        proof["value"][gates] = theta[proof["demand"][gates]]
        assert proven(problem, proof, 0.85) <= split


def test_large_potentials_do_not_swallow_the_price_of_a_gate():
    """Entering the target earns μ, which the link takes back unless rounding loses it."""
    problem = one_link(100)
    solution = fastjrra.solve(problem, certify=True, proof=True, alpha=1, **SCALES)
    forged = solution.proof | {
        "energy_weight": np.zeros(1),
        "branching": np.array([3, 0, 0]),
        "place": np.array([1, 0, 0]),
        "demand": np.zeros(3, int),
        "value": np.zeros(3),
        "has_multipliers": np.array([False, True, True]),
        "potential": np.array([[[0], [1e3]], [[1e30], [1e30]]]),
        "delay_price": np.ones((2, 1)),
        "bandwidth_price": np.zeros(2),
        "power_price": np.zeros((2, 2)),
        "gate_price": np.array([1e3, 1e3]),
    }
    assert 0.999 * solution.cost < proven(problem, forged, 1) <= solution.cost


@pytest.mark.parametrize("alpha", [1e-3, 0.9, 1])
def test_a_proof_holds_at_other_weights(alpha):
    seed, _, watts, radio = CASES[0]
    problem, _, least = enumerated(seed, alpha, watts, radio)
    assert 0 < proven(problem, damage.tiny_proof(*CASES[0])[0], alpha) <= least


def random_link(seed):
    """The arguments of `link_value`, with bids near to what a random mode costs."""
    random = np.random.default_rng(seed)
    c, most = 10 ** random.uniform(-7, -1), np.array([100, 0.2]) * 10 ** random.uniform(-2, 0, 2)
    bits, mode = random.choice([np.inf, 2, 6]), most * 10 ** random.uniform(-2, 0, 2)
    mode[1] = min(mode[1], mode[0] * c * (2**bits - 1))
    least = mode * random.choice([0, 0, 0.5], 2)
    price = random.choice([0, 1e-6, 1, 1], 2) * random.random(2) / mode
    tau = 1 / (mode[0] * np.log2(1 + mode[1] / (c * mode[0])))
    on_time, on_energy = random.random(3) / tau, random.random(3) / (tau * mode[1]) * (seed % 2)
    return c, least, most, price, bits, random.uniform(-1, 4, 3), on_time, on_energy


def bounded(c, least, most, price, bits, gamma, on_time, on_energy):
    links = Links(np.array([c]), least[:, None], most[:, None], price[:, None], bits * np.log(2))
    with np.errstate(all="ignore"):
        return bound_minima(links, Bids(gamma[None], on_time, on_energy), 1e-6)[0]


def test_a_link_is_bounded_just_below_its_value_on_a_grid():
    links = [random_link(seed) for seed in range(40)]
    slack = np.array([by_the_page.link_value(*link) - bounded(*link) for link in links])
    assert -1e-12 < slack.min() <= slack.max() < 1e-4


def test_a_link_whose_boxes_find_no_room_is_still_bounded(monkeypatch):
    monkeypatch.setattr(link_minima, "_MOST_PAIRS", 12)
    links = [random_link(seed) for seed in range(10)]
    slack = np.array([by_the_page.link_value(*link) - bounded(*link) for link in links])
    assert slack.min() > -1e-12
    assert slack.max() > 1e-2
