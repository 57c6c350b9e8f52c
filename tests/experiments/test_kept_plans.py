"""What a study keeps of its runs, and its one bound for each problem."""

import json

import pytest
from click.testing import CliRunner

import fastjrra
from fastjrra.cli import main
from fastjrra.experiments.design.cases import expand
from fastjrra.experiments.design.spec import read_spec
from fastjrra.experiments.folder import ATTACHED, attachments, open_folder
from fastjrra.experiments.own_methods.functions import find_user_method
from fastjrra.experiments.own_methods.scoring import score
from fastjrra.experiments.workers.process import worker_environment

from .helpers import INSTANCE, read_rows, results, study, write_study

OPTIONS = """
    methods = ["gg", "sp-pda", "mine:direct"]
    keep_plans = true
    certify = true
    effort = 0.1
    stress = 2
    bandwidth_mhz = 30
"""
MINE = """
    import fastjrra

    def direct(problem, settings):
        return [[fastjrra.Route(path)] for path in (["a", "d"], ["b", "d"], ["a", "c"])]

    def cheat(problem, settings):
        problem.gain.flags.writeable = True
        problem.gain[:] *= 1000
        vars(problem)["bandwidth_mhz"] = 1e4
        vars(settings)["delay_scale"] = 1e9
        return direct(problem, settings)
"""


def check(folder, plan, *flags):
    files = [folder / "links.csv", folder / "demands.csv", plan]
    result = CliRunner().invoke(main, ["check", *map(str, [*files, *flags]), "--json"])
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def test_kept_plans_pass_the_check_and_follow_their_runs(tmp_path, no_figures):
    out = tmp_path / "out"
    spec = write_study(tmp_path, OPTIONS, INSTANCE.replace("kite", "../CON: é"), mine=MINE)
    study(spec, out)
    rows = results(out, without=())
    for row in rows:
        stored = json.loads((out / row["plan"]).read_text())
        assert (out / row["plan"]).parent == out / "plans"
        assert (stored["method"], str(stored["seconds"])) == (row["method"], row["seconds"])
        assert stored["lower_bound"] is None
        assert check(tmp_path, out / row["plan"])["cost"] == pytest.approx(float(row["cost"]))
        proven = check(tmp_path, out / row["plan"], "--proof", out / row["proof"])["proven_bound"]
        assert proven == pytest.approx(float(row["lower_bound"]), rel=1e-4)
        assert float(row["gap"]) == float(row["cost"]) / float(row["lower_bound"]) - 1

    ((bound, seconds, plan),) = {
        (row["lower_bound"], row["bound_seconds"], row["certified_plan"]) for row in rows
    }
    problem = fastjrra.load(
        tmp_path / "links.csv", tmp_path / "demands.csv", stress=2, bandwidth_mhz=30
    )
    certified = fastjrra.solve(problem, certify=True, effort=0.1)
    assert (float(bound), float(rows[0]["certified_cost"])) == (
        certified.lower_bound,
        certified.cost,
    )
    assert check(tmp_path, out / plan)["cost"] == pytest.approx(certified.cost)
    assert len(list(out.glob("plans/*.npz"))) == 1
    (line,) = read_rows(out / "tables/study-bounds.csv")
    assert line["Time of the bound (s)"] == seconds

    (out / rows[0]["plan"]).unlink()
    (out / rows[1]["plan"]).write_text("my notes")
    assert "1 of 3 runs are already" in study(spec, out).stderr
    again = results(out, without=())
    assert again[2] == rows[2]
    assert (out / rows[1]["plan"]).read_text() == "my notes"
    assert again[0]["plan"] == rows[0]["plan"]
    assert all(check(tmp_path, out / row["plan"])["sound"] for row in again)


def test_a_file_in_the_place_of_the_plans_is_refused_before_any_run(tmp_path):
    (tmp_path / "plans").write_text("mine")
    spec = write_study(tmp_path, "keep_plans = true")
    assert "keep_plans needs the folder" in study(spec, tmp_path, status=2).stderr
    assert not (tmp_path / "runs.jsonl").exists()


def test_a_plan_that_could_not_be_written_is_not_believed(tmp_path):
    (tmp_path / "plans").touch()
    with open_folder(tmp_path) as folder, pytest.raises(fastjrra.InputError, match="cannot write"):
        folder.store("a", {ATTACHED: attachments("gg", {"plan": b"{}"})})
    assert not folder.results
    with open_folder(tmp_path) as folder:
        assert not folder.has_files_of(folder.results["a"])


def test_a_problem_has_one_bound_and_its_runs_do_not_depend_on_it(tmp_path):
    options = "alpha = [0.2, 0.4]\neffort = [1, 3, 2]\nseed = [5, 6]\nbcd.mu = [4, 5]\n"
    plain = expand(read_spec(write_study(tmp_path, options)))
    cases = expand(read_spec(write_study(tmp_path, options + "certify = true\n")))
    assert [case.key for case in cases] == [case.key for case in plain]
    bounds = {case.bound.key: case.bound.settings for case in cases}.values()
    assert [(s.alpha, s.effort, s.seed) for s in bounds] == [(0.2, 3, 5), (0.4, 3, 5)]
    assert all(case.bound.settings.alpha == case.settings.alpha for case in cases)


def test_a_bound_that_fails_leaves_the_runs_their_results(tmp_path, no_figures):
    options = 'methods = "mine"\ncertify = true\ntimeout = 1e-6\n'
    options += 'own.mine = { function = "mine:direct", timeout = 60 }\n'
    result = study(write_study(tmp_path, options, mine=MINE), tmp_path / "out")
    assert "their bound failed" in result.stderr
    (row,) = results(tmp_path / "out")
    assert (row["status"], row["gap"]) == ("completed", "")
    assert "timeout" in read_rows(tmp_path / "out/tables/study-bounds.csv")[0]["Error"]


def test_a_function_gains_nothing_by_changing_its_arguments(tmp_path):
    write_study(tmp_path, meddler=MINE)
    problem = fastjrra.load(tmp_path / "links.csv", tmp_path / "demands.csv")
    settings = fastjrra.Settings()
    before, cheated, after = (
        score(find_user_method(f"meddler:{name}", tmp_path), problem, settings).cost
        for name in ("direct", "cheat", "direct")
    )
    assert before == cheated == after


def test_workers_ignore_the_hash_seed_that_dask_sets(monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "6640")
    assert worker_environment(1)["PYTHONHASHSEED"] == "0"


def test_a_figure_of_traces_has_runs_of_its_own(tmp_path):
    options = 'methods = ["bcd-ipm", "gg", "mine:direct"]\nseed = [3, 4, 5]\n'
    options += 'allocator = "gradient"\npda.max_iterations = 5\nbcd.max_rounds = 2\n'
    kind = '[[figures]]\nkind = "trace"\n'
    figure = kind + "where = { seed = [5, 4] }\nwidth_mm = 120\n"
    plain = expand(read_spec(write_study(tmp_path, options, mine=MINE)))
    spec = write_study(tmp_path, options, INSTANCE + figure)
    assert [case.key for case in expand(read_spec(spec))] == [case.key for case in plain]
    study(spec, tmp_path / "out")

    problem = fastjrra.load(tmp_path / "links.csv", tmp_path / "demands.csv")
    limits = {"pda": {"max_iterations": 5}, "bcd": {"max_rounds": 2}}
    trace = fastjrra.solve(
        problem, method="bcd-ipm", allocator="gradient", trace=True, **limits
    ).trace
    rows = read_rows(tmp_path / "out/figures/study-iterations.csv")
    assert {(row["method"], row["seed"]) for row in rows} == {("bcd-ipm", "4")}
    assert [(r["algorithm"], float(r["objective"])) for r in rows] == [
        (row.algorithm, row.objective) for row in trace
    ]
    assert "LR-PDIPM" in (tmp_path / "out/figures/study-trace-4.svg").read_text()
    assert "Without a trace: gg, mine:direct." in (tmp_path / "out/report.html").read_text()
    with pytest.raises(fastjrra.InputError, match="only built-in methods"):
        expand(read_spec(write_study(tmp_path, 'methods = "mine:direct"', INSTANCE + kind)))
