"""`fastjrra regress`, with real processes. No test depends on how fast the machine is."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import fastjrra
from fastjrra import InputWarning
from fastjrra.cli import main
from fastjrra.experiments.design.spec import read_spec
from fastjrra.experiments.workers.process import WorkerProcess, worker_environment
from fastjrra.regression import measuring, sessions
from fastjrra.regression.driver import WORKER
from fastjrra.regression.pairing import match

NETWORK = "[[instances]]\ngenerate = { nodes = 12, demands = 3, degree = 5, seed = [1, 2] }\n"
METHODS = """
import fastjrra

def routes(problem, method):
    return fastjrra.solve(problem, method=method, delay_scale=1, energy_scale=1).routes

def steady(problem, settings):
    print("chatter")
    return routes(problem, "sp-pda")

def changed(problem, settings, to):
    return routes(problem, to if NEW else "sp-pda")

def broken(problem, settings):
    assert not NEW, "no longer"
    return steady(problem, settings)
"""
PROGRAM = """
import csv, json, sys

links, demands = ([row[:2] for row in csv.reader(open(path))][1:] for path in sys.argv[1:3])
ballast, plan = b"x" * (NEW << 26), []
for source, target in demands:
    paths = {source: [source]}
    while target not in paths:
        paths |= {b: [*paths[a], b] for a, b in links if a in paths and b not in paths}
    plan.append(dict(source=source, target=target, paths=[dict(nodes=paths[target], share=1)]))
json.dump({"demands": plan}, open(sys.argv[3], "w"))
"""
# A release whose sp-sa found cheaper plans.
OTHER_SOLVE = """
def solve(problem, method, **options):
    from .api import solve

    return solve(problem, method="sp-pda", **options)
"""


def spec(folder, text, network=NETWORK):
    folder.mkdir(exist_ok=True)
    for name, source in (("mine.py", METHODS), ("run.py", PROGRAM)):
        (folder / name).write_text(f"NEW = {folder.name == 'new'}{source}")
    (folder / "spec.toml").write_text(f"{text}\n{network}")
    return folder / "spec.toml"


def regress(*arguments):
    return CliRunner().invoke(main, ["regress", *map(str, arguments)])


@pytest.mark.slow
def test_a_worse_cost_and_a_failure_are_regressions(tmp_path, monkeypatch):
    monkeypatch.setattr(sessions, "FEWEST_SESSIONS", 2)
    monkeypatch.setattr(sessions, "SUSPECT_SESSIONS", 0)
    monkeypatch.setattr(sessions, "_SHORT_SECONDS", 0)
    methods = f"""
        methods = ["sp-pda", "mine:steady", "own", "mine:broken", "program"]
        own.own = {{ function = "mine:changed", parameters = {{ to = ["ksp-pda"] }} }}
        own.program.command = ['{sys.executable}', "run.py", "{{links}}", "{{demands}}", "{{plan}}"]
    """
    specs = [spec(tmp_path / side, methods) for side in ("old", "new")]
    result = regress(*specs, "--budget", 0, "--json", "--history", tmp_path / "h.jsonl")
    assert result.exit_code == 1
    built_in, steady, changed, broken, program = json.loads(result.stdout)["methods"]
    assert built_in["cost"]["ratio"] == steady["cost"]["ratio"] == 1
    assert steady["memory"]["ratio"] == pytest.approx(1, abs=0.05)
    assert changed["cost"]["verdict"] == broken["verdict"] == "regression"
    assert changed["cost"]["regressed"]
    assert [*broken["failures"].values()] == ["AssertionError: no longer"] * 2
    assert program["memory"]["ratio"] > 2
    assert json.loads((tmp_path / "h.jsonl").read_text())["methods"][2] == changed
    assert "regression: fails" in (tmp_path / "h.html").read_text()


def other_python(folder):
    """An interpreter that imports the fastjrra in this folder."""
    python = folder / "python"
    path = os.pathsep.join([str(folder), *sys.path])
    python.write_text(f'#!/bin/sh\nPYTHONPATH="{path}" exec "{sys.executable}" "$@"\n')
    python.chmod(0o700)
    return python


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it needs a shell script")
def test_the_old_side_runs_another_release(tmp_path, monkeypatch):
    monkeypatch.setattr(sessions, "FEWEST_SESSIONS", 2)
    monkeypatch.setattr(sessions, "SUSPECT_SESSIONS", 0)
    monkeypatch.setattr(sessions, "_SHORT_SECONDS", 0)
    old = shutil.copytree(Path(fastjrra.__file__).parent, tmp_path / "release/fastjrra")
    (old / "version.py").write_text('__version__ = "0.0.7"')
    with open(old / "__init__.py", "a") as file:
        file.write(OTHER_SOLVE)
    # The old side must not need its own release's copy of the worker's files.
    for name in ("regression/worker.py", "regression/measuring.py", "experiments/workers/pipes.py"):
        (old / name).unlink()
    path = spec(tmp_path / "new", 'methods = ["sp-sa", "mine:steady"]')
    result = regress(path, path, "--budget", 0, "--json", "--old-python", other_python(old.parent))
    record = json.loads(result.stdout)
    assert (record["old"]["version"], record["new"]["version"]) == ("0.0.7", fastjrra.__version__)
    built_in, own = record["methods"]
    assert built_in["cost"]["verdict"] == "regression"
    assert own["cost"]["ratio"] == 1
    assert len(set(own["identities"])) == 2


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it needs a shell script")
def test_a_release_without_regress_is_refused(tmp_path):
    (tmp_path / "fastjrra").mkdir()
    (tmp_path / "fastjrra/__init__.py").write_text('__version__ = "0.1.0"')
    path = spec(tmp_path / "new", 'methods = ["sp-sa"]')
    result = regress(path, path, "--old-python", other_python(tmp_path))
    assert result.exit_code == 2
    assert "too old; name a release that has `fastjrra regress`" in result.stderr


def matches(tmp_path, old, new, **network):
    specs = spec(tmp_path / "old", old), spec(tmp_path / "new", new, **network)
    return match(*map(read_spec, specs))


def test_runs_match_across_seeds_and_single_options(tmp_path):
    old, new = "seed = [1, 2]\neffort = 1\n", "seed = 7\neffort = 2\n"
    shared = 'methods = ["gg"]\nalpha = [0.2, 0.8]'
    (found,) = matches(tmp_path, old + shared, new + shared)
    assert len(found.cases) == 4
    for before, after in found.cases.values():
        assert (before.settings.effort, after.settings.effort) == (1, 2)
        assert before.settings.alpha == after.settings.alpha
        assert before.network.fingerprint == after.network.fingerprint


def test_instances_with_one_problem_stay_apart(tmp_path):
    text = f'methods = ["gg"]\n{NETWORK}name = "harder"\neffort = 5'
    (found,) = matches(tmp_path, text, text)
    efforts = [[case.settings.effort for case in pair] for pair in found.cases.values()]
    assert sorted(efforts) == [[1, 1], [1, 1], [5, 5], [5, 5]]


def test_a_renamed_method_is_matched_and_an_added_one_is_left_out(tmp_path):
    with pytest.warns(InputWarning, match="mine:changed is compared with mine:steady"):
        matches(tmp_path, 'methods = ["gg", "mine:steady"]', 'methods = ["mine:changed", "gg"]')
    with pytest.warns(InputWarning, match="only one of the specs names: sp-sa"):
        (found,) = matches(tmp_path, 'methods = ["gg"]', 'methods = ["gg", "sp-sa"]')
    assert found.name == "gg"


@pytest.mark.parametrize(
    ("new", "flags", "fault"),
    [
        ("stress = 2", [], "no run in common"),
        ("alpah = 1", [], "unknown key"),
        ("", ["--budget", "nan"], "--budget"),
        ("", ["--history", "h.html"], "such as history.jsonl"),
        ("", ["--old-python", "no/python"], "no/python is no program"),
    ],
)
def test_bad_input_is_no_regression(new, flags, fault, tmp_path):
    result = regress(spec(tmp_path / "old", ""), spec(tmp_path / "new", new), *flags)
    assert result.exit_code == 2
    assert fault in result.stderr


@pytest.mark.slow
def test_a_worker_that_dies_or_hangs_gives_an_error_and_is_replaced():
    program = (
        "import os, runpy, time\n"
        f"worker = runpy.run_path({str(WORKER)!r})\n"
        "worker['serve'](lambda request: eval(request['do']), "
        "worker['pipes'].Pipes(keep_prints=False))"
    )
    process = WorkerProcess([sys.executable, "-c", program], worker_environment(1))
    try:
        assert "exit status 3" in process.ask({"do": "os._exit(3)"})["error"]
        assert process.ask({"do": "{'cost': 1}"})["cost"] == 1
        assert "timeout of 0.1 s" in process.ask({"do": "time.sleep(99)", "timeout": 0.1})["error"]
        assert process.ask({"do": "{'cost': 2}"})["cost"] == 2
    finally:
        process.close()


@pytest.mark.skipif(not os.access("/proc/self/clear_refs", os.W_OK), reason="needs Linux")
def test_memory_is_the_peak_of_that_call_alone():
    large, _ = measuring.measure(lambda: len(b"x" * (100 << 20)))
    small, _ = measuring.measure(lambda: None)
    assert large["memory"] - small["memory"] == pytest.approx(100, abs=5)


@pytest.mark.parametrize(("own_waits", "scoring_waits"), [(0, 0), (15, 0), (0, 15)])
def test_a_wait_in_a_method_or_in_its_scoring_leaves_its_time_alone(own_waits, scoring_waits):
    facts = {"time": 2 + 1, "wall": 2 + own_waits + 1 + scoring_waits}
    assert measuring.without_scoring(facts, 2 + own_waits) == 2
