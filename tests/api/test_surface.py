"""What a program written against a release may rely on."""

import json

import pytest

import fastjrra
from tests.helpers.cases import random_problem
from tests.helpers.shared import ROOT

from . import surface

COSTS = json.loads((ROOT / "tests/data/released-costs.json").read_text())


def test_nothing_that_was_released_is_gone():
    assert sorted(surface.pinned() - surface.current()) == []


def test_nothing_becomes_public_by_accident():
    """After a deliberate addition, run `python -m tests.api.surface`."""
    assert sorted(surface.current() - surface.pinned()) == []


each_case = pytest.mark.parametrize("case", COSTS, ids=lambda c: f"{c['network']['nodes']} nodes")


@pytest.mark.parametrize("method", [name for name in fastjrra.METHODS if name != "bcd-search"])
@each_case
def test_each_method_costs_what_it_did(case, method):
    solution = fastjrra.solve(random_problem(**case["network"]), method=method, alpha=case["alpha"])
    assert [solution.delay_scale, solution.energy_scale] == pytest.approx(case["scales"], rel=1e-9)
    assert solution.cost == pytest.approx(case["costs"][method], rel=1e-6)


@each_case
def test_the_search_is_as_good_as_it_was(case):
    """Any change to the search reshuffles its luck, so no single seed must reach the old cost."""
    problem, others = random_problem(**case["network"]), dict(case["costs"])
    released = others.pop("bcd-search")
    costs = [fastjrra.solve(problem, alpha=case["alpha"], seed=seed).cost for seed in range(5)]
    assert min(costs) <= released * (1 + 1e-7)
    assert max(costs) <= min(others.values()) * (1 + 1e-7)
