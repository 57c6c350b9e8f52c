"""`fastjrra.check` and `fastjrra check`, on sound and on tampered solutions."""

import contextlib
import dataclasses
import json
import shutil

import pytest
from click.testing import CliRunner

import fastjrra
from fastjrra.cli import main
from fastjrra.model import physics
from tests.helpers import shared
from tests.helpers.cases import random_problem

FILES = ("links.csv", "demands.csv")


def scale(entry, key, factor):
    entry[key] *= factor


def first_path(content):
    return content["demands"][0]["paths"][0]


def add_loop(content):
    nodes = first_path(content)["nodes"]
    nodes[1:1] = [nodes[1], nodes[0]]


def add_link(content, **changes):
    content["links"].append({**content["links"][0], "power_w": 1e-30, **changes})
    content["links"][-1]["bandwidth_mhz"] = 1e-30


# A change, words of the fault that it must cause, and whether the plan stays feasible.
TAMPERING = {
    "bandwidth": (lambda c: scale(c["links"][0], "bandwidth_mhz", 1.01), "MHz of bandwidth", False),
    "power": (lambda c: c["links"][0].update(power_w=0.21), "above its power cap", False),
    "negative": (lambda c: scale(c["links"][0], "power_w", -1), "negative power_w", False),
    "starved": (lambda c: c["links"][0].update(bandwidth_mhz=0), "has no bandwidth", False),
    "link dropped": (lambda c: c["links"].pop(), "has no bandwidth", False),
    "link twice": (add_link, "is listed 2 times", False),
    "link invented": (lambda c: add_link(c, target="x"), "is not in the network", False),
    "demand dropped": (lambda c: c["demands"].pop(), "demands, but the input has", False),
    "order": (lambda c: c["demands"].reverse(), "another order", False),
    "unrouted": (lambda c: c["demands"][0]["paths"].clear(), "has no path", False),
    "share": (lambda c: scale(first_path(c), "share", 1 - 1e-6), "sum to 0.9999", False),
    "negative share": (lambda c: scale(first_path(c), "share", -1), "not above 0", False),
    "short path": (lambda c: first_path(c)["nodes"].pop(), "wrong ends", False),
    "detour": (lambda c: first_path(c)["nodes"].insert(1, "x"), "not in the network", False),
    "loop": (add_loop, "has a loop", False),
    "cost": (lambda c: scale(c, "cost", 1 - 1e-6), "cost is reported", True),
    "delay": (lambda c: scale(c, "delay_s", 1.1), "delay_s is reported", True),
    "path delay": (lambda c: scale(c, "path_delay_s", 0.9), "path_delay_s is reported", True),
    "energy": (lambda c: scale(c, "energy_j", 0.9), "energy_j is reported", True),
    "bound": (lambda c: c.update(lower_bound=c["cost"] * 1.001), "lower_bound", True),
}


@pytest.fixture(scope="module")
def solution():
    return fastjrra.solve(random_problem(0, demand_mbit=[3, 0, 1, 2]), method="ksp-pda")


def test_a_sound_solution_gets_its_own_figures_back(solution):
    report = fastjrra.check(solution.problem, solution)
    assert report
    assert (report.feasible, report.faults) == (True, ())
    for name in ("cost", "delay_s", "path_delay_s", "energy_j", "alpha", "delay_scale"):
        assert getattr(report, name) == pytest.approx(getattr(solution, name), rel=1e-12)
    with pytest.raises(dataclasses.FrozenInstanceError):
        report.feasible = False


@pytest.mark.parametrize(("tamper", "words", "feasible"), TAMPERING.values(), ids=TAMPERING)
def test_each_fault_is_named(solution, tamper, words, feasible):
    content = solution.to_dict()
    tamper(content)
    report = fastjrra.check(solution.problem, content)
    assert not report
    assert report.feasible == feasible
    assert any(words in fault for fault in report.faults), report.faults


def test_all_faults_are_named_at_once(solution):
    content, names = solution.to_dict(), ("bandwidth", "power", "share", "cost")
    for name in names:
        TAMPERING[name][0](content)
    content["demands"][1]["paths"] = content["demands"][0]["paths"]
    content["demands"][2]["mbit"] = 9
    faults = "\n".join(fastjrra.check(solution.problem, content).faults)
    for words in (*(TAMPERING[name][1] for name in names), "is zero, but has", "as 9 Mbit, not 1"):
        assert words in faults


@shared.needs_shared
def test_the_referee_gives_the_same_verdicts():
    name, referee = "ScenA_N60_K20", shared.shared_module("referee")
    problem = shared.published(name)
    solution = fastjrra.solve(problem, method="ksp-pda", **shared.scales(name))
    setting = referee.Setting(**shared.scales(name), **shared.PUBLISHED_SETTING)
    report = dataclasses.asdict(fastjrra.check(problem, solution))
    truth = shared.referee(name, solution)
    assert {key: report[key] for key in truth} == pytest.approx(truth, rel=1e-12)
    for tamper, words, _ in TAMPERING.values():
        content = solution.to_dict()
        tamper(content)
        assert any(words in fault for fault in fastjrra.check(problem, content).faults)
        with pytest.raises(referee.Rejected):
            referee.judge(*shared.files(name), content, setting)


def test_a_bare_plan_from_elsewhere_is_scored_by_hand():
    # One MHz at a signal-to-noise ratio of 3 carries 2 Mbit/s.
    problem = fastjrra.Problem(
        nodes=[1, 2],
        link_source=[0, 1],
        link_target=[1, 0],
        gain=[3e-11, 3e-11],
        demand_source=[0],
        demand_target=[1],
        demand_mbit=[10],
        noise_dbm_hz=-150,
    )
    used = {"source": 1, "target": 2, "bandwidth_mhz": 1, "power_w": 0.1}
    idle = {"source": 2, "target": 1, "bandwidth_mhz": 0, "power_w": 0}
    plan = {"links": [used, idle], "demands": [{"paths": [{"nodes": [1, 2]}]}]}
    report = fastjrra.check(problem, plan, alpha=0.5, delay_scale=5, energy_scale=0.25)
    assert report.faults == ()
    assert (report.delay_s, report.energy_j, report.cost) == pytest.approx((5, 0.5, 1.5))
    with pytest.warns(fastjrra.InputWarning, match="no delay_scale or energy_scale"):
        assert fastjrra.check(problem, plan, alpha=0.5).cost is None


def test_bad_weights_are_bad_input(solution):
    with pytest.raises(fastjrra.InputError, match=r"^alpha must"):
        fastjrra.check(solution.problem, solution, alpha=2)
    with pytest.raises(fastjrra.InputError, match="the solution: delay_scale must"):
        fastjrra.check(solution.problem, solution.to_dict() | {"delay_scale": 0})


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(shared.ROOT / "examples", tmp_path, dirs_exist_ok=True)
    (tmp_path / "caps.csv").write_text("id,max_power_w\n1,0.9\n3,0.001\n")
    with contextlib.chdir(tmp_path):
        yield tmp_path


def run(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def make_plan(*arguments):
    made = run("solve", *arguments, "--method", "sp-sa", "--output", "plan.json")
    assert made.exit_code == 0, made.output


@pytest.mark.parametrize(
    ("files", "flags"),
    [
        (FILES, "--stress 5 --bandwidth-mhz 300 --max-power-dbm 30 --noise-dbm-hz -170"),
        (FILES, "--power-caps caps.csv --max-power-w 0.5 --alpha 1"),
        (FILES, "--pathloss-exponent 3 --without-node 3 --without-link 26 8 --demand-unit kbit"),
        (["positions.csv"], "--range-m 250 --random-demands 4 --demand-seed 9"),
    ],
)
def test_the_command_takes_open_options_from_the_file(folder, files, flags):
    make_plan(*files, *flags.split())
    result = run("check", *files, "plan.json")
    assert (result.exit_code, result.stdout.split(":")[0]) == (0, "Sound")
    assert run("check", *files, "plan.json", *flags.split()).exit_code == 0
    assert run("check", *files, "plan.json", "--ignore-setting").exit_code != 0


def test_flags_win_and_the_report_says_what_was_used(folder):
    make_plan(*FILES, "--stress", "5", "--max-power-w", "1")
    assert "from solution  stress 5," in run("check", *FILES, "plan.json").stdout
    result = run("check", *FILES, "plan.json", "--max-power-dbm", "20", "--alpha", "1", "--json")
    report = json.loads(result.stdout)
    assert (result.exit_code, report["sound"], report["feasible"]) == (1, False, False)
    assert report["used"]["flags"] == {"max_power_dbm": 20, "alpha": 1}
    assert report["used"]["solution"]["stress"] == 5
    assert "with alpha 1 in place of 0.4" in report["faults"][-1]
    assert "5 times its size" in run("check", *FILES, "plan.json", "--stress", "1").stdout


def test_caps_in_the_input_win_over_the_files_own(folder):
    make_plan(*FILES, "--power-caps", "caps.csv")
    (folder / "caps.csv").write_text("id,max_power_w\n1,0.3\n")
    result = run("check", *FILES, "plan.json", "--power-caps", "caps.csv")
    assert result.exit_code == 1
    assert "node '1' sends 0.9 W, above its power cap of 0.3" in result.stdout


def test_a_cap_in_the_input_wins_even_if_it_equals_the_default(folder):
    make_plan(*FILES, "--power-caps", "caps.csv")
    (folder / "caps.csv").write_text(f"id,max_power_w\n1,{physics.MAX_POWER_W!r}\n")
    result = run("check", *FILES, "plan.json", "--power-caps", "caps.csv")
    assert result.exit_code == 1
    assert "node '1' sends 0.9 W, above its power cap of 0.1995" in result.stdout


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{", "plan.json, line 1"),
        ('{"format": 9}', "upgrade fastjrra"),
        ('{"links": [], "demands": [], "setting": {"stress": "x"}}', "Taken from plan.json"),
    ],
)
def test_bad_input_exits_with_2(folder, text, words):
    (folder / "plan.json").write_text(text)
    result = run("check", *FILES, "plan.json", "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


def test_a_forgotten_solution_is_named(folder):
    for files in (FILES[:1], FILES):
        result = run("check", *files)
        assert result.exit_code == 2
        assert "SOLUTION.json" in result.stderr
