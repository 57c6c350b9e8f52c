import csv
import json

import pytest
from click.testing import CliRunner

import fastjrra
from fastjrra.cli import main
from fastjrra.experiments import comparison
from tests.helpers.shared import ROOT

FILES = [str(ROOT / "examples" / name) for name in ("links.csv", "demands.csv")]


def compare(*flags, status=0):
    result = CliRunner().invoke(main, ["compare", *FILES, *flags], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def test_every_method_gets_the_cost_that_solve_gives_it():
    rows = json.loads(compare("--json", "--stress", "5", "--effort", "0.05").stdout)
    problem = fastjrra.load(*FILES, stress=5)
    costs = {m: fastjrra.solve(problem, method=m, effort=0.05).cost for m in fastjrra.METHODS}
    assert {row["method"]: row["cost"] for row in rows} == costs
    assert [row["cost"] for row in rows] == sorted(costs.values())


def test_the_table_gives_each_method_its_gap_to_one_bound():
    flags = ("--methods", "sp-sa, sp-pda", "--certify", "--effort", "0.1")
    header, first, second = (line.split() for line in compare(*flags).stdout.splitlines())
    assert (header[0], first[0], second[0], first[2]) == ("method", "sp-pda", "sp-sa", "1.000")
    near, far = (1 + float(row[6].removesuffix("%")) / 100 for row in (first, second))
    assert far / near == pytest.approx(float(second[2]), rel=1e-3)


def test_the_bound_is_in_no_method_s_time(monkeypatch):
    solutions = []

    def solve(problem, **options):
        solutions.append(fastjrra.solve(problem, **options))
        return solutions[-1]

    monkeypatch.setattr(comparison, "solve", solve)
    flags = ("--methods", "bcd-fw,gg", "--certify", "--effort", "0.1", "--json")
    rows = json.loads(compare(*flags).stdout)
    (certified,) = [one for one in solutions if one.settings.certify]
    plain = {one.method: one.seconds for one in solutions if not one.settings.certify}
    for row in rows:
        assert (row["seconds"], row["bound_seconds"]) == (plain[row["method"]], certified.seconds)
        assert (row["lower_bound"], row["certified_cost"]) == (
            certified.lower_bound,
            certified.cost,
        )


@pytest.mark.parametrize(
    ("fault", "status", "rows"),
    [
        (fastjrra.InputError("too large"), 0, ["completed", "converged", "error: too large"]),
        (KeyboardInterrupt(), 130, ["completed", "converged"]),
    ],
)
def test_finished_rows_survive_a_fault_or_ctrl_c(monkeypatch, fault, status, rows):
    def solve(problem, method, **options):
        if method == "ksp-pda":
            raise fault
        return fastjrra.solve(problem, method=method, **options)

    monkeypatch.setattr(comparison, "solve", solve)
    lines = compare("--methods", "gg,sp-pda,ksp-pda", status=status).stdout.splitlines()
    assert sorted(line.rpartition("  ")[2] for line in lines[1:]) == rows


@pytest.mark.parametrize(
    ("flags", "message"), [(["--methods", "gg,sp-pd"], "'sp-pda'?"), (["--alpha", "0"], "alpha")]
)
def test_bad_options_are_refused(flags, message):
    result = compare(*flags, status=2)
    assert message in result.stderr
    assert result.stdout == ""


def test_without_traffic_every_gap_is_zero(tmp_path):
    (tmp_path / "l.csv").write_text("source,target,distance\na,b,100\n")
    (tmp_path / "d.csv").write_text("source,target,demand\na,b,0\n")
    files = [str(tmp_path / name) for name in ("l.csv", "d.csv")]
    assert fastjrra.solve(fastjrra.load(*files), certify=True).gap == 0
    flags = ["--certify", "--json", "--methods", "gg,sp-sa"]
    result = CliRunner().invoke(main, ["compare", *files, *flags])
    assert [row["gap"] for row in json.loads(result.stdout)] == [0, 0]

    spec = tmp_path / "spec.toml"
    spec.write_text(
        'methods = ["sp-sa"]\ncertify = true\n[[instances]]\nnetwork = "l.csv"\ndemands = "d.csv"\n'
    )
    result = CliRunner().invoke(main, ["study", str(spec), "--out", str(tmp_path / "out")])
    assert result.exit_code == 0, result.output
    with open(tmp_path / "out/results.csv", encoding="utf-8-sig") as file:
        assert [float(row["gap"]) for row in csv.DictReader(file)] == [0]
