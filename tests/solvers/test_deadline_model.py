"""A deadline counts waiting, unless the problem has queueing=False."""

import json

import networkx
import pytest
from click.testing import CliRunner

import fastjrra
from fastjrra.cli import main
from fastjrra.experiments.fingerprints import problem_fingerprint
from tests.helpers import shared
from tests.helpers.cases import assert_valid, random_problem

from .queueing.cases import line

EXAMPLE = [str(shared.ROOT / "examples" / name) for name in ("links.csv", "demands.csv")]


@pytest.mark.parametrize(("queueing", "planned"), [(None, True), (True, True), (False, False)])
def test_the_solution_states_the_model_and_check_follows_it(queueing, planned):
    problem = random_problem(3, demands=10, queueing=queueing)
    solution = fastjrra.solve(problem, method="sp-pda", max_delay_s=5)
    assert (problem.queueing, solution.problem.queueing) == (queueing, planned)
    assert solution.to_dict()["setting"]["queueing"] is planned
    assert (solution.queues is not None) == planned
    assert planned or solution.metrics.fifo_delay_s > 5
    assert_valid(solution)
    assert fastjrra.check(random_problem(3, demands=10), solution).faults == ()
    assert fastjrra.from_networkx(solution.to_networkx()).queueing is planned


def test_without_a_deadline_unset_is_the_model_of_the_paper():
    unset, false = random_problem(3), random_problem(3, queueing=False)
    solution = fastjrra.solve(unset, method="sp-pda")
    assert "queueing" not in solution.to_dict()["setting"]
    assert solution.cost == fastjrra.solve(false, method="sp-pda").cost
    assert problem_fingerprint(unset) == problem_fingerprint(false)
    assert fastjrra.generate().queueing is fastjrra.load(*EXAMPLE).queueing is None
    assert fastjrra.generate(queueing=False).queueing is False


def test_a_stored_deadline_that_names_no_model_was_planned_without_queueing():
    problem = random_problem(3, demands=10, queueing=False)
    content = fastjrra.solve(problem, method="sp-pda", max_delay_s=5).to_dict()
    del content["setting"]["queueing"]
    assert fastjrra.check(random_problem(3, demands=10), content).faults == ()


@pytest.mark.parametrize(("flags", "planned"), [([], True), (["--no-queueing"], False)])
def test_the_flags(tmp_path, flags, planned):
    plan, run = str(tmp_path / "plan.json"), CliRunner().invoke
    solve = ["solve", *EXAMPLE, "--effort", "0.05", "--max-delay-s", "2", *flags]
    assert run(main, [*solve, "--output", plan]).exit_code == 0
    for more in ([], ["--ignore-setting"]):
        assert run(main, ["check", *EXAMPLE, plan, *more]).exit_code == 0
    again = json.loads(run(main, [*solve, "--start", plan, "--json"]).stdout)
    assert again["setting"]["queueing"] is planned


def test_given_routes_wait_too():
    problem, *plan = line(queueing=None)
    assert fastjrra.evaluate(problem, *plan).delay_s == pytest.approx(3)
    assert fastjrra.evaluate(problem, *plan, max_delay_s=7).delay_s == pytest.approx(6)
    with pytest.raises(fastjrra.InputError, match="reached is 6 s"):
        fastjrra.evaluate(problem, *plan, max_delay_s=5)
    assert fastjrra.allocate(problem, plan[0], max_delay_s=5).queues["a", "b"] == [2, 0]


def test_a_split_demand_is_refused_with_the_remedy():
    graph = networkx.DiGraph((*link, {"distance": 50}) for link in ("ab", "bc", "ac"))
    unset, false = (
        fastjrra.from_networkx(graph, [("a", "c", 1)], queueing=value) for value in (None, False)
    )
    routes = [[fastjrra.Route(list("abc"), 0.5), fastjrra.Route(["a", "c"], 0.5)]]
    for block, resources in ((fastjrra.allocate, ()), (fastjrra.evaluate, ([1] * 3, [0.01] * 3))):
        with pytest.raises(fastjrra.InputError, match=r"must take one path.*queueing=False"):
            block(unset, routes, *resources, max_delay_s=9)
        assert block(false, routes, *resources, max_delay_s=9).delay_s <= 9
