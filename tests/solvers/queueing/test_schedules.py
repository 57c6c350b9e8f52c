"""Queues as users give and get them: the replay, `evaluate`, files, `check` and pictures."""

import csv
import dataclasses
import json

import numpy as np
import pytest
from click.testing import CliRunner

import fastjrra
from fastjrra import InputError, Route
from fastjrra.cli import main
from fastjrra.cli.summary import summary
from fastjrra.model.queues import fifo_delay
from fastjrra_kernels.queueing.timing import replay
from tests.experiments.helpers import results, study, write_study
from tests.helpers import shared
from tests.helpers.cases import REAL_RADIO, assert_valid, random_problem
from tests.helpers.pictures import assert_readable

from .cases import CIRCLE, UNIT, at_unit_rate, line, ring

EXAMPLE = [str(shared.ROOT / "examples" / name) for name in ("links.csv", "demands.csv")]


def test_given_queues_set_the_delays():
    solution = fastjrra.evaluate(*line(), queues={("a", "b"): [2, 0]}, **UNIT)
    assert solution.demand_delay_s == pytest.approx([4, 0, 3])
    assert solution.demand_path_delay_s == pytest.approx([3, 0, 3])
    assert (solution.delay_s, solution.metrics.fifo_delay_s) == pytest.approx((4, 6))
    assert solution.queues == {("a", "b"): [2, 0], ("b", "c"): [2], ("c", "d"): [2]}
    assert solution.to_networkx().edges["a", "b"]["queue"] == "[2, 0]"
    assert_valid(solution)


def test_without_queues_evaluate_serves_first_come_first_served():
    solution = fastjrra.evaluate(*line(), **UNIT)
    assert solution.queues["a", "b"] == [0, 2]
    assert solution.delay_s == pytest.approx(6)


def test_without_queueing_the_replay_is_only_a_metric():
    solution = fastjrra.evaluate(*line(queueing=False), **UNIT)
    content = solution.to_dict()
    assert (content["delay_s"], content["metrics"]["fifo_delay_s"]) == pytest.approx((3, 6))
    assert solution.queues is None
    assert "queue" not in content["links"][0]


@pytest.mark.parametrize("radio", [{}, REAL_RADIO])
@pytest.mark.parametrize("method", ["ksp-pda", "sp-sa"])
def test_the_replay_agrees_with_the_check(method, radio):
    for seed in range(5):
        problem = random_problem(seed, nodes=15, demands=12, **radio)
        content = fastjrra.solve(problem, method=method, **UNIT).to_dict()
        assert fastjrra.check(problem, content).faults == ()
        content["metrics"]["fifo_delay_s"] *= 1.00001
        report = fastjrra.check(problem, content)
        assert report.feasible
        assert [fault.split()[0] for fault in report.faults] == ["fifo_delay_s"]


def meeting(lead, **options):
    """Both demands need the link from c to d, and the second gets there `lead` seconds earlier."""
    return at_unit_rate(["ac", "bc", "cd", "de"], ["acd", "bcde"], [1, 1 - lead], **options)


@pytest.mark.parametrize(("lead", "delay"), [(0, 4), (1e-15, 4), (9e-10, 4), (2e-9, 3)])
def test_a_tie_goes_by_input_order(lead, delay):
    assert fastjrra.evaluate(*meeting(lead), **UNIT).delay_s == pytest.approx(delay)
    plan = meeting(lead, queueing=False)
    content = fastjrra.evaluate(*plan, **UNIT).to_dict()
    assert content["metrics"]["fifo_delay_s"] == pytest.approx(delay)
    del content["format"]
    for claim in (3, 4):
        content["metrics"]["fifo_delay_s"] = claim
        assert bool(fastjrra.check(plan[0], content)) == (claim == delay)


def test_a_stored_tie_may_have_gone_either_way():
    plan = meeting(0, queueing=False)
    content = fastjrra.evaluate(*plan, **UNIT).to_dict() | {"format": 2}
    for claim, is_sound in ((3, True), (4, True), (2.9, False), (5.1, False)):
        content["metrics"]["fifo_delay_s"] = claim
        assert bool(fastjrra.check(plan[0], content)) == is_sound


def test_rounding_never_changes_a_replay_that_is_full_of_ties():
    random, first_hop = np.random.default_rng(0), np.arange(0, 150, 5)
    for _ in range(20):
        link = np.concatenate([random.permutation(8)[:5] for _ in first_hop[1:]])
        whole = random.integers(1, 4, len(link)).astype(float)
        rounded = whole * (1 + random.uniform(-1e-12, 1e-12, len(link)))
        time, free = [0.0] * (len(first_hop) - 1), [0.0] * 8
        left = {path: list(range(5 * path, 5 * path + 5)) for path in range(len(time))}
        while waiting := [path for path in left if left[path]]:
            path = min(waiting, key=time.__getitem__)
            hop = left[path].pop(0)
            time[path] = free[link[hop]] = max(time[path], free[link[hop]]) + whole[hop]
        assert replay(first_hop, link, rounded, np.empty_like(link), 8) == pytest.approx(max(time))
        hops = list(zip(link, rounded, strict=True))
        messages = [hops[first : first + 5] for first in first_hop[:-1]]
        assert fifo_delay(messages) == (pytest.approx(max(time)), True)


@shared.needs_shared
def test_the_fault_with_ties_is_replayed_in_input_order():
    radio = {"snr_gap_db": 3, "max_bits_per_hz": 2, "circuit_power_w": 0.03}
    problem = fastjrra.load(*shared.fault("replay-ties"), bandwidth_mhz=2, **radio)
    content = fastjrra.solve(problem, method="gg", alpha=0.99).to_dict()
    del content["format"]
    assert fastjrra.check(problem, content).faults == ()


@pytest.mark.parametrize(
    ("queues", "message"),
    [
        ({}, "the link from 'a' to 'b' lacks demands 0, 2"),
        ({("a", "b"): [2]}, "lacks demand 0"),
        ({("a", "b"): [2, 0, 2]}, "lists demand 2 2 times"),
        ({("a", "b"): [2, 0, 1]}, "lists demand 1, which does not use that link"),
        ({("a", "b"): [2, 0], ("x", "y"): [0]}, "from 'x' to 'y' lists demand 0, which does not"),
        ({("a", "b"): [2, 0.5]}, "a demand in the queue of the link from 'a' to 'b'"),
        ({("a", "b"): "20"}, "queues must map each link"),
        ({"ab": [2, 0]}, "queues must map each link"),
        ([[2, 0]], "queues must map each link"),
    ],
)
def test_bad_queues_are_refused(queues, message):
    with pytest.raises(InputError, match=message):
        fastjrra.allocate(*line()[:2], queues=queues, **UNIT)


def test_what_conflicts_with_queueing_is_refused():
    with pytest.raises(InputError, match="queues need a problem with queueing=True"):
        fastjrra.evaluate(*line(queueing=False), queues={}, **UNIT)
    with pytest.raises(InputError, match=r"circle: demand . waits for demand . on the link"):
        fastjrra.evaluate(*ring(), queues=CIRCLE, **UNIT)
    problem, _, mhz, watts = at_unit_rate(["ab", "bc", "ac"], ["ac"], [1])
    with pytest.raises(InputError, match=r"demand 0 .*must take one path"):
        fastjrra.allocate(problem, [[Route(list("abc"), 0.5), Route(list("ac"), 0.5)]], **UNIT)
    with pytest.raises(InputError, match="knows no queues"):
        fastjrra.route(problem, mhz, watts)
    with pytest.raises(InputError, match="queueing must be true or false"):
        dataclasses.replace(problem, queueing="yes")


def faults_after(change):
    solution = fastjrra.evaluate(*ring(), **UNIT)
    content = solution.to_dict()
    change(content, {(link["source"], link["target"]): link for link in content["links"]})
    return fastjrra.check(solution.problem, content)


def test_the_check_names_a_circle():
    report = faults_after(
        lambda _, links: [links[hop].update(queue=q) for hop, q in CIRCLE.items()]
    )
    (fault,) = report.faults
    assert fault.startswith("the queues wait for each other in a circle")
    assert "demand 0 waits for demand 1 on the link from 'a' to 'b'" in fault
    assert "demand 1 waits for demand 0 on the link from 'c' to 'd'" in fault
    assert (report.feasible, report.delay_s, report.cost) == (False, None, None)
    assert report.energy_j == pytest.approx(6e-3)


@pytest.mark.parametrize(
    ("change", "feasible", "message"),
    [
        (lambda _, links: links["a", "b"].update(queue=[1, 0]), True, "is reported as"),
        (lambda _, links: links["a", "b"].update(queue=[0]), False, "lacks demand 1"),
        (lambda _, links: links["b", "c"].update(queue=[0, -1]), False, "lists demand -1"),
        (lambda _, links: links["b", "c"].pop("queue"), False, "lacks demand 0"),
        (lambda _, links: [link.pop("queue") for link in links.values()], False, "no link has a"),
        (
            lambda plan, _: (paths := plan["demands"][0]["paths"]).append(paths[0]),
            False,
            "one path",
        ),
        (lambda plan, _: plan["demands"][0]["paths"][0]["nodes"].extend("ab"), False, "loop"),
        (lambda plan, _: plan["demands"].pop(), False, "lists 1 demands"),
    ],
)
def test_the_check_finds_faults_of_queues(change, feasible, message):
    report = faults_after(change)
    assert report.feasible == feasible
    assert message in " ".join(report.faults)


@pytest.mark.parametrize("queue", ["01", [0, "1"], [0, 0.5], [0, True], [None], {"0": 1}])
def test_a_malformed_queue_is_bad_input(queue):
    with pytest.raises(InputError, match=r"links\[0\]\.queue"):
        faults_after(lambda _, links: links["a", "b"].update(queue=queue))


@pytest.mark.slow
def test_the_commands_solve_check_and_start_again(tmp_path):
    plan, table, picture = (str(tmp_path / name) for name in ("plan.json", "plan.csv", "plan.svg"))
    solve = ["solve", *EXAMPLE, "--queueing", "--effort", "0.1"]
    result = CliRunner().invoke(
        main, [*solve, "--output", plan, "--links-csv", table, "--plot", picture]
    )
    assert result.exit_code == 0, result.output
    content = json.loads((tmp_path / "plan.json").read_text())
    with open(table, newline="") as file:
        rows = {(row["source"], row["target"]): row["queue"] for row in csv.DictReader(file)}
    for link in content["links"]:
        assert rows[link["source"], link["target"]].split() == list(map(str, link["queue"]))
    assert "Hops of each demand" in (tmp_path / "plan.svg").read_text()
    assert CliRunner().invoke(main, ["check", *EXAMPLE, plan]).exit_code == 0
    again = CliRunner().invoke(main, [*solve, "--start", plan, "--json"])
    assert json.loads(again.stdout)["cost"] <= content["cost"] * (1 + 1e-7)


def test_the_summary_shows_a_replay_that_is_much_later():
    assert "replayed  6 s" in summary(fastjrra.evaluate(*line(queueing=False), **UNIT))
    alone = at_unit_rate(["ab"], ["ab"], [1], queueing=False)
    for plan in (line(), alone):
        assert "--queueing" not in summary(fastjrra.evaluate(*plan, **UNIT))


def test_the_summary_blames_a_wide_gap_on_waiting():
    problem = at_unit_rate(["ab"], ["ab"] * 8, [1] * 8)[0]
    assert "leaves out all waiting" in summary(fastjrra.solve(problem, certify=True, effort=0.1))


@pytest.mark.slow
def test_a_study_scores_own_methods_by_their_queues(tmp_path):
    options = """
        methods = ["sp-pda", "mine:solution", "mine:content"]
        queueing = [false, true]
        [[figures]]
        kind = "maps"
    """
    mine = """
        import fastjrra
        def solution(problem, settings):
            return fastjrra.solve(problem, **{**vars(settings), "method": "sp-pda"})
        def content(problem, settings):
            return solution(problem, settings).to_dict()
    """
    study(write_study(tmp_path, options, mine=mine), tmp_path / "out")
    rows = results(tmp_path / "out")
    for queueing in ("false", "true"):
        delays = [float(row["delay_s"]) for row in rows if row["queueing"] == queueing]
        assert delays == pytest.approx([delays[0]] * 3)
    assert all(float(row["fifo_delay_s"]) >= 0.999 * float(row["path_delay_s"]) for row in rows)


def test_the_gantt_charts_show_each_hop():
    figure = fastjrra.plot(fastjrra.evaluate(*line(), queues={("a", "b"): [2, 0]}, **UNIT))

    def bars(gid):
        (found,) = figure.findobj(lambda artist: artist.get_gid() == gid)
        boxes = [path.get_extents() for path in found.get_paths()]
        return np.array([(box.x0, box.x1, (box.y0 + box.y1) / 2) for box in boxes])

    assert bars("hops of demands") == pytest.approx(
        np.array([(1, 4, 0), (0, 1, 2), (1, 2, 2), (2, 3, 2)])
    )
    assert bars("queues of links") == pytest.approx(
        np.array([(1, 4, 0), (0, 1, 0), (1, 2, 1), (2, 3, 2)])
    )
    assert_readable(figure)


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{"demands": 40}, {"demands": 90}, {"demand_mbit": [0] * 4}])
def test_gantt_charts_stay_readable(changes):
    problem = random_problem(1, nodes=40, queueing=True, **changes)
    assert_readable(fastjrra.plot(fastjrra.solve(problem, method="sp-sa", **UNIT)))
