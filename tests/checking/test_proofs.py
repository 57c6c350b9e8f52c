"""Every run that reports a bound has a proof, and `check` holds the claims to it."""

import dataclasses
import json
import signal
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import fastjrra
from fastjrra.cli import main
from fastjrra.solvers.bound.tuning import Sizes
from fastjrra.solvers.clock import Clock
from fastjrra.solvers.run import Run
from tests.helpers.cases import REAL_RADIO, random_problem
from tests.helpers.shared import ROOT
from tests.solvers.bound.problems import EXTREMES

from .damage import proven

PROBLEM = random_problem(1, nodes=16, demands=7)
PROVE = {"certify": True, "proof": True, "effort": 0.05}
FILES = [ROOT / "examples/links.csv", ROOT / "examples/demands.csv"]


def assert_proven(solution):
    report = fastjrra.check(solution.problem, solution)
    assert (report.faults, report.bound_status) == ((), "proven")
    assert solution.lower_bound / (1 + 3e-5) <= report.proven_bound <= solution.cost
    return report


def command(*words):
    return CliRunner().invoke(main, list(map(str, words)))


@pytest.mark.parametrize(
    "model", [{}, REAL_RADIO, {"queueing": True}], ids=["plain", "radio", "queues"]
)
@pytest.mark.parametrize("alpha", [0.4, 1])
def test_each_model_has_a_proof(model, alpha):
    assert_proven(fastjrra.solve(dataclasses.replace(PROBLEM, **model), alpha=alpha, **PROVE))


@pytest.mark.parametrize("name", EXTREMES)
def test_extreme_problems_have_a_proof(name):
    assert_proven(fastjrra.solve(EXTREMES[name](), method="sp-pda", **PROVE))


def test_a_problem_without_traffic_has_a_proof():
    problem = dataclasses.replace(PROBLEM, demand_mbit=np.zeros(7))
    assert assert_proven(fastjrra.solve(problem, **PROVE)).proven_bound == 0


@pytest.mark.parametrize("limits", [("small",), ("small", "max_dense"), ("small", "max_branching")])
def test_the_solvers_of_large_networks_give_a_proof(limits, monkeypatch):
    for name in limits:
        monkeypatch.setattr(Sizes, name, 0)
    solution = fastjrra.solve(PROBLEM, **PROVE)
    assert len(solution.proof["potential"])
    assert_proven(solution)


@pytest.mark.parametrize(("radio", "factor"), [({}, 1.05), (REAL_RADIO, 30)])
def test_a_deadline_has_a_proof_of_its_energy(radio, factor):
    problem = random_problem(3, queueing=False, **radio)
    deadline = factor * fastjrra.solve(problem, alpha=1, effort=0.05).delay_s
    solution = fastjrra.solve(problem, max_delay_s=deadline, **PROVE)
    joules = assert_proven(solution).proven_energy_bound_j
    assert 0 < solution.energy_lower_bound_j / (1 + 3e-5) <= joules <= solution.energy_j
    doctored = solution.to_dict() | {"energy_lower_bound_j": 1.0002 * joules}
    report = fastjrra.check(solution.problem, doctored, proof=solution.proof)
    assert report.bound_status == "unsupported"
    assert report.faults[-1].startswith("energy_lower_bound_j is reported")


@pytest.mark.parametrize("reports", [0, 1, 3, 9])
def test_a_time_limit_leaves_a_proof(reports, monkeypatch):
    stages = []

    def stop_reason(_):
        return "time-limit" if stages.count("bound") >= reports else None

    monkeypatch.setattr(Clock, "stop_reason", stop_reason)
    solution = fastjrra.solve(PROBLEM, progress=lambda stage, _: stages.append(stage), **PROVE)
    assert solution.status == "time-limit"
    assert_proven(solution)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_a_proof(number, tmp_path, monkeypatch):
    checkpoint = Run.checkpoint

    def signalling(run):
        if run.lower_bound and run.lower_bound > 0.7 * run.best.cost and not run.clock.interrupted:
            signal.raise_signal(number)
        checkpoint(run)

    monkeypatch.setattr(Run, "checkpoint", signalling)
    plan, proof = tmp_path / "plan.json", tmp_path / "proof.npz"
    assert command("solve", *FILES, "--certify", "--output", plan, "--proof", proof).exit_code > 128
    assert json.loads(plan.read_text())["status"] == "interrupted"
    result = command("check", *FILES, plan, "--proof", proof)
    assert (result.exit_code, "Its lower bound is proven." in result.stdout) == (0, True)


def test_a_proof_changes_no_result_and_is_kept_only_on_request():
    plain = fastjrra.solve(PROBLEM, **PROVE | {"proof": False})
    one, two = (fastjrra.solve(PROBLEM, threads=threads, **PROVE) for threads in (1, 2))
    assert plain.proof is None
    assert (plain.cost, plain.lower_bound) == (one.cost, one.lower_bound)
    assert plain.to_dict()["setting"] == one.to_dict()["setting"]
    np.testing.assert_equal(one.proof, two.proof)
    assert fastjrra.check(PROBLEM, plain).bound_status == "unverified"


def test_a_proof_needs_certify(tmp_path):
    with pytest.raises(fastjrra.InputError, match="needs certify"):
        fastjrra.solve(PROBLEM, proof=True)
    result = command("solve", *FILES, "--proof", tmp_path / "proof.npz")
    assert (result.exit_code, "needs --certify" in result.stderr) == (2, True)


def test_a_proof_fits_its_links_in_any_order_and_any_plan():
    routes = fastjrra.solve(PROBLEM, method="sp-pda").routes
    solution = fastjrra.allocate(PROBLEM, routes, **PROVE)
    columns = "link_source", "link_target", "distance_m", "gain"
    turned = dataclasses.replace(PROBLEM, **{key: getattr(PROBLEM, key)[::-1] for key in columns})
    report = fastjrra.check(turned, fastjrra.solve(turned, method="gg"), proof=solution.proof)
    assert report.bound_status is None
    assert report.proven_bound == pytest.approx(solution.lower_bound, rel=1e-3)


def test_no_proof_covers_channels():
    proof = fastjrra.solve(PROBLEM, **PROVE | {"effort": 0.01}).proof
    with pytest.raises(fastjrra.InputError, match="no proof covers a problem with channels"):
        proven(dataclasses.replace(PROBLEM, channels=8), proof, 0.4)


@pytest.fixture(scope="module")
def poor(tmp_path_factory):
    """The content of a plan far above the optimum, the file of its proof, and what that gives."""
    proof = tmp_path_factory.mktemp("poor") / "proof.npz"
    options = "--method", "sp-sa", "--certify", "--effort", 0.01, "--json", "--proof", proof
    content = json.loads(command("solve", *FILES, *options).stdout)
    return content, proof, fastjrra.check(fastjrra.load(*FILES), content, proof=proof).proven_bound


def checked(folder, content, *options):
    (folder / "plan.json").write_text(json.dumps(content))
    return command("check", *FILES, folder / "plan.json", *options)


@pytest.mark.parametrize(("excess", "status"), [(0.9e-4, 0), (1.1e-4, 1)])
@pytest.mark.parametrize("name", ["lower_bound", "gap"])
def test_a_claim_above_the_proof_is_a_fault(poor, name, excess, status, tmp_path):
    content, proof, bound = poor
    claims = {
        "lower_bound": bound * (1 + excess),
        "gap": content["cost"] / bound / (1 + excess) - 1,
    }
    result = checked(tmp_path, content | {name: claims[name]}, "--proof", proof, "--json")
    report = json.loads(result.stdout)
    assert (result.exit_code, report["feasible"], report["proven_bound"]) == (status, True, bound)
    assert [fault.split()[0] for fault in report["faults"]] == [name] * status


def test_without_a_proof_a_bound_is_unverified(poor, tmp_path):
    content = poor[0] | {"lower_bound": poor[0]["cost"], "gap": 0}
    assert checked(tmp_path, content).stdout.splitlines()[0].endswith("lower bound is unverified.")
    content |= {"lower_bound": None, "gap": None}
    assert "bound" not in checked(tmp_path, content).stdout


def test_the_verdict_names_what_the_solution_granted_itself(tmp_path):
    own = "--bandwidth-mhz", 10_000, "--snr-gap-db", 3
    content = json.loads(command("solve", *FILES, "--method", "sp-pda", "--json", *own).stdout)
    verdict = checked(tmp_path, content).stdout.splitlines()[0]
    assert "by its own" in verdict
    assert "bandwidth_mhz 10000" in verdict
    assert "snr_gap_db 3" in verdict
    assert "its own" not in checked(tmp_path, content, *own).stdout


def test_checking_a_proof_loads_no_solver(poor, tmp_path):
    content, proof, _ = poor
    (tmp_path / "plan.json").write_text(json.dumps(content))
    script = (
        "import sys, fastjrra; links, demands, plan, proof = sys.argv[1:];"
        "print(fastjrra.check(fastjrra.load(links, demands), plan, proof=proof).bound_status,"
        "*(name for name in sys.modules if name.startswith("
        "('numba', 'fastjrra.solvers', 'fastjrra_kernels.bound', 'fastjrra_kernels.model'))))"
    )
    words = [sys.executable, "-c", script, *FILES, tmp_path / "plan.json", proof]
    assert subprocess.run(words, capture_output=True, text=True, check=True).stdout == "proven\n"
