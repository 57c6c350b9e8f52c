"""Starting from an earlier solution, also after the problem has changed."""

import dataclasses
import json

import numpy as np
import pytest

import fastjrra
from tests.helpers.cases import assert_valid, random_problem

PROBLEM = random_problem(4, nodes=40, demands=8, neighbours=4)
BRIEF = {"effort": 1e-3}


@pytest.fixture(scope="module")
def earlier():
    return fastjrra.solve(PROBLEM, delay_scale=0.7, energy_scale=0.03)


def only(problem, prefix, kept):
    fields = {
        "link": ("link_source", "link_target", "gain", "distance_m"),
        "demand": ("demand_source", "demand_target", "demand_mbit"),
    }[prefix]
    return dataclasses.replace(problem, **{name: getattr(problem, name)[kept] for name in fields})


@pytest.mark.parametrize("form", ["solution", "dict", "file"])
def test_a_start_keeps_its_routes_and_scales(earlier, form, tmp_path):
    path = tmp_path / "plan.json"
    path.write_text(json.dumps(earlier.to_dict()))
    start = {"solution": earlier, "dict": earlier.to_dict(), "file": path}[form]
    solution = fastjrra.solve(PROBLEM, start=start, **BRIEF)
    assert (solution.delay_scale, solution.energy_scale) == (0.7, 0.03)
    assert solution.history[0].cost == earlier.cost
    assert solution.cost <= earlier.cost


def test_a_given_scale_wins(earlier):
    solution = fastjrra.solve(PROBLEM, start=earlier, delay_scale=5, **BRIEF)
    assert (solution.delay_scale, solution.energy_scale) == (5, 0.03)


def test_split_routes_are_kept_whole():
    split = fastjrra.solve(PROBLEM, method="ksp-pda")
    solution = fastjrra.solve(PROBLEM, start=split, **BRIEF)
    assert solution.history[0].cost == pytest.approx(split.cost, rel=1e-7)
    assert_valid(solution)


def test_demands_are_matched_by_their_ends(earlier):
    reordered = only(PROBLEM, "demand", np.arange(8)[::-1])
    solution = fastjrra.solve(reordered, start=earlier, **BRIEF)
    assert solution.history[0].cost == pytest.approx(earlier.cost, rel=1e-7)


@pytest.mark.parametrize("method", ["bcd-search", "bcd-fw", "bcd-ipm-warm"])
def test_lost_links_and_new_demands_are_repaired(method):
    start = fastjrra.solve(only(PROBLEM, "demand", np.arange(5)))
    damaged = only(PROBLEM, "link", np.arange(len(PROBLEM.gain)) != start.load_mbit.argmax())
    solution = fastjrra.solve(damaged, start=start, method=method, **BRIEF)
    assert_valid(solution)
    assert solution.delay_scale == start.delay_scale


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.update(nodes=[]),
        lambda path: path.update(nodes=path["nodes"][:1]),
        lambda path: path.update(nodes=path["nodes"][::-1]),
        lambda path: path.update(nodes=[*path["nodes"][:2], *path["nodes"]]),
        lambda path: path["nodes"].insert(1, "nobody"),
        lambda path: path.update(share=-1),
    ],
)
def test_a_damaged_path_is_replaced(earlier, damage):
    start = earlier.to_dict()
    damage(start["demands"][0]["paths"][0])
    assert_valid(fastjrra.solve(PROBLEM, start=start, method="bcd-fw"))


def test_a_start_from_another_network_is_noted(earlier):
    renamed = dataclasses.replace(PROBLEM, nodes=range(40))
    with pytest.warns(fastjrra.InputWarning, match="no link of this network"):
        assert_valid(fastjrra.solve(renamed, start=earlier, **BRIEF))


def test_a_method_with_its_own_routes_takes_the_scales(earlier):
    with pytest.warns(fastjrra.InputWarning, match="chooses its own routes"):
        solution = fastjrra.solve(PROBLEM, start=earlier, method="sp-pda")
    assert (solution.delay_scale, solution.energy_scale) == (0.7, 0.03)


def test_the_setting_shows_that_there_was_a_start():
    problem = random_problem(0)
    cold = fastjrra.solve(problem, method="bcd-fw")
    assert "start" not in cold.to_dict()["setting"]
    assert (
        fastjrra.solve(problem, method="bcd-fw", start=cold).to_dict()["setting"]["start"] is True
    )
