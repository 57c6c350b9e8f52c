"""Channels in studies."""

import dataclasses

import pytest

import fastjrra
from fastjrra.experiments.fingerprints import problem_fingerprint
from fastjrra.experiments.own_methods.answers import solution_of
from tests.helpers.cases import random_problem

from .helpers import results, study, write_study

SPEC = """
    methods = ["sp-pda", "mine:shortest"]
    certify = true
    effort = 0.02

    [[instances]]
    name = "plain"
    generate = { nodes = 8, demands = 3, degree = 4 }

    [[instances]]
    name = "reused"
    generate = { nodes = 8, demands = 3, degree = 4 }
    channels = 8

    [[figures]]
    kind = "maps"
    methods = ["sp-pda"]
    where = { instance = "reused" }
"""
MINE = """
    import fastjrra

    def shortest(problem, settings):
        return fastjrra.solve(problem, method="sp-sa", effort=0.001).routes
"""


@pytest.mark.slow
def test_a_certified_study_runs_channels_without_a_bound(tmp_path):
    result = study(write_study(tmp_path, SPEC, "", mine=MINE), tmp_path / "out")
    assert "runs with channels are not certified" in result.output
    rows = results(tmp_path / "out")
    assert [(row["channels"], bool(row["gap"])) for row in rows] == [
        *[("", True)] * 2,
        *[("8", False)] * 2,
    ]
    assert len({row["delay_scale"] for row in rows}) == 1
    problem = fastjrra.generate(nodes=8, demands=3, degree=4, channels=8)
    cost = fastjrra.solve(problem, method="sp-pda", effort=0.02).cost
    assert [float(row["cost"]) for row in rows[2:]] == pytest.approx([cost] * 2, rel=1e-9)


def test_an_own_method_may_answer_with_channels_and_is_held_to_them():
    problem = random_problem(0, channels=8)
    solution = fastjrra.solve(problem, method="sp-sa", effort=0.02)
    for answer in (solution, solution.to_dict()):
        assert solution_of(answer, problem, solution.settings).cost == pytest.approx(solution.cost)
    plain = fastjrra.solve(dataclasses.replace(problem, channels=None), method="sp-sa")
    for answer in (plain, plain.to_dict()):
        with pytest.raises(fastjrra.InputError, match="first_channel"):
            solution_of(answer, problem, solution.settings)


@pytest.mark.parametrize("channels", [None, 8])
def test_the_path_loss_law_tells_problems_apart_only_with_channels(channels):
    problem = random_problem(0, channels=channels)
    other = dataclasses.replace(problem, origin={"pathloss_exponent": 3})
    assert (problem_fingerprint(problem) != problem_fingerprint(other)) == bool(channels)
