"""Traces of the routing algorithms and the allocators."""

import csv
import dataclasses
import itertools

import pytest
from click.testing import CliRunner

import fastjrra
from fastjrra.cli import main
from tests.helpers.cases import random_problem
from tests.helpers.shared import ROOT

PROBLEM = random_problem(1, nodes=20, demands=8)
EXAMPLE = [str(ROOT / "examples" / name) for name in ("links.csv", "demands.csv")]


def calls(trace):
    return {
        key: list(rows)
        for key, rows in itertools.groupby(trace, lambda row: (row.algorithm, row.round))
    }


@pytest.mark.parametrize("allocator", ["newton", "gradient"])
@pytest.mark.parametrize("method", fastjrra.METHODS)
def test_a_trace_changes_no_result(method, allocator):
    options = {"method": method, "allocator": allocator, "effort": 0.15}
    options |= {"pda": {"max_iterations": 30}}
    plain = fastjrra.solve(PROBLEM, **options)
    one, two = (fastjrra.solve(PROBLEM, trace=True, threads=n, **options) for n in (1, 2))
    assert plain.trace is None
    assert (one.cost, one.routes, one.history) == (plain.cost, plain.routes, plain.history)
    assert repr([dataclasses.replace(row, seconds=0) for row in one.trace]) == repr(
        [dataclasses.replace(row, seconds=0) for row in two.trace]
    )
    assert bool(one.trace) == (method not in ("gg", "sp-sa", "sp-sca"))


@pytest.mark.parametrize(("method", "routing"), [("bcd-fw", "mf-fw"), ("bcd-ipm-warm", "lr-pdipm")])
def test_each_round_of_bcd_routes_and_then_allocates(method, routing):
    solution = fastjrra.solve(PROBLEM, method=method, trace=True)
    found = calls(solution.trace)
    later = [(name, n) for n in range(1, len(solution.history)) for name in (routing, "newton")]
    assert list(found) == [("newton", 0)] * (method == "bcd-fw") + later
    for (algorithm, number), rows in found.items():
        assert [row.iteration - rows[0].iteration for row in rows] == list(range(len(rows)))
        if algorithm == "newton":
            assert rows[-1].objective == solution.history[number].cost
    seconds = [row.seconds for row in solution.trace]
    assert seconds == sorted(seconds)
    assert seconds[-1] <= solution.seconds


@pytest.mark.parametrize("allocator", ["newton", "gradient"])
def test_every_iteration_of_an_allocator_brackets_the_optimum(allocator):
    best = fastjrra.solve(PROBLEM, method="sp-pda")
    solution = fastjrra.allocate(PROBLEM, best.routes, allocator=allocator, trace=True)
    rows = solution.trace
    assert rows[-1].objective == pytest.approx(solution.cost, rel=1e-12)
    assert rows[-1].gap < rows[0].gap / 20
    for row in rows:
        assert row.objective - row.gap <= best.cost * (1 + 1e-6)
        assert row.objective >= best.cost * (1 - 1e-8)


@pytest.mark.parametrize("demands", [8, 100])  # the presolve begins at 64
@pytest.mark.parametrize("algorithm", ["fw", "ipm"])
def test_the_trace_of_routing_leads_to_its_result(algorithm, demands):
    problem = fastjrra.generate(nodes=30, degree=8, demands=demands, seed=2)
    plan = fastjrra.solve(problem, method="ksp-pda")
    routing = fastjrra.route(
        problem, plan.bandwidth_mhz, plan.power_w, algorithm=algorithm, mu=50, trace=True
    )
    last = routing.trace[-1]
    assert last.iteration == routing.iterations > 0
    assert last.objective == pytest.approx(routing.objective, rel=1e-3)
    assert last.gap < 1e-3 * last.objective < routing.trace[0].gap


def test_allocations_for_a_deadline_are_told_apart_by_their_rounds():
    delay = fastjrra.solve(PROBLEM, method="sp-pda").delay_s
    trace = fastjrra.solve(PROBLEM, method="sp-pda", max_delay_s=2 * delay, trace=True).trace
    assert sum(row.iteration == 0 for row in trace) == len(calls(trace)) > 1


def test_the_command_writes_the_trace_as_a_table(tmp_path):
    path = tmp_path / "trace.csv"
    result = CliRunner().invoke(main, ["solve", *EXAMPLE, "--method=bcd-fw", f"--trace={path}"])
    assert result.exit_code == 0, result.output
    header, *rows = csv.reader(path.read_text().splitlines())
    assert header == ["algorithm", "round", "iteration", "seconds", "objective", "gap"]
    trace = fastjrra.solve(fastjrra.load(*EXAMPLE), method="bcd-fw", trace=True).trace
    assert [(row[0], float(row[4])) for row in rows] == [(r.algorithm, r.objective) for r in trace]


def test_a_trace_may_not_replace_an_input():
    result = CliRunner().invoke(main, ["solve", *EXAMPLE, "--trace", EXAMPLE[0]])
    assert (result.exit_code, "also an input" in result.output) == (2, True)


def test_plot_draws_a_line_for_each_round_of_each_algorithm():
    trace = fastjrra.solve(PROBLEM, method="bcd-fw", trace=True).trace
    routing, allocation = fastjrra.plot(trace).axes
    assert len(routing.lines) + len(allocation.lines) == len(calls(trace))
    assert allocation.lines[0].get_ydata()[0] == trace[0].gap / trace[0].objective
