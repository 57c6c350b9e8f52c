"""Checking a proof: how near it comes to the claim, and the time beside that of certifying."""

import fastjrra
from fastjrra.formats.proof_file import write_proof
from fastjrra.formats.solution_file import write_solution

from .. import networks
from ..figures import MIB, Figure
from ..isolated import isolated
from ..slow_runs import timed_solve
from ..timing import Peer, timed
from .test_certify import LARGE

_PROVE = {"certify": True, "proof": True}


def figures_of(solution, proven_bound):
    assert proven_bound <= solution.cost
    off = abs(proven_bound / solution.lower_bound - 1)
    mib = sum(array.nbytes for array in solution.proof.values()) / MIB
    return Figure("% off the claim", 100 * off, at_most=0.01), Figure("MiB of proof", mib)


def test_check(case, any_network):
    problem = networks.problem(any_network)
    certifying, solution = timed_solve(problem, **_PROVE, **networks.objective(any_network))
    seconds, report = timed(lambda: fastjrra.check(problem, solution))
    case.replay([seconds])
    assert (report.bound_status, report.faults) == ("proven", ())
    figures = Figure("s", seconds, at_most=30), *figures_of(solution, report.proven_bound)
    peer = Peer("solve, --certify", certifying)
    case.report("check, --proof", networks.label(any_network), peer, *figures)


def test_check_on_a_large_network(case, size, tmp_path):
    nodes = 5000 if size.large >= 5000 else size.series[0]
    recipe = {"nodes": nodes, "demands": nodes // 10, "degree": 12, "seed": 7}
    objective = networks.objective_at(*LARGE[nodes][2]) if nodes in LARGE else {}
    certifying, solution = timed_solve(fastjrra.generate(**recipe), **_PROVE, **objective)
    plan, proof = str(tmp_path / "plan.json"), str(tmp_path / "proof.npz")
    write_solution(solution, plan)
    write_proof(solution.proof, proof)
    run = isolated("check_proof", recipe=recipe, plan=plan, proof=proof)
    case.replay(run["rounds"])
    assert (run["bound_status"], run["faults"]) == ("proven", [])
    peer = Peer("solve, --certify", certifying)
    case.report(
        "check, --proof, large",
        f"{nodes:,} nodes, {nodes // 10:,} demands",
        peer,
        case.as_long(peer, at_most=5),
        Figure("MiB at peak", run["peak_bytes"] / MIB, at_most=2048),
        *figures_of(solution, run["proven_bound"]),
    )
