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


@pytest.mark.parametrize("method", fastjrra.METHODS)
@pytest.mark.parametrize("case", COSTS, ids=lambda case: f"{case['network']['nodes']} nodes")
def test_each_method_costs_what_it_did(case, method):
    solution = fastjrra.solve(random_problem(**case["network"]), method=method, alpha=case["alpha"])
    assert [solution.delay_scale, solution.energy_scale] == pytest.approx(case["scales"], rel=1e-9)
    released = case["costs"][method]
    if method == "bcd-search":  # it may find a cheaper plan
        assert solution.cost <= released * (1 + 1e-7)
    else:
        assert solution.cost == pytest.approx(released, rel=1e-6)
