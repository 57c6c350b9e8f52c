"""Work that runs in a process of its own, so that the peak memory is its own too."""

import dataclasses
import hashlib
import json
import subprocess
import sys

import numpy as np

import fastjrra
from fastjrra.regression.measuring import peak_mib
from fastjrra_kernels.runtime.cache import on_first_miss
from tests.helpers.cases import assert_valid
from tests.helpers.shared import ROOT

from . import networks
from .figures import MIB
from .timing import repeated, timed

_READS = 4  # at every size alike, or the fitted exponent would compare a best time with a first


def isolated(task, **arguments):
    """The facts that a task returns. The compiler's memory never counts: such a run is redone."""
    command = [sys.executable, "-m", "benchmarks.isolated", task, json.dumps(arguments)]
    for _ in range(2):
        done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True)
        facts = json.loads(done.stdout)
        if not facts.pop("compiled"):
            return facts
    raise RuntimeError("kernels were compiled twice: is there no writable cache folder?")


def peak_bytes():
    return round(peak_mib(with_children=False) * MIB)


def digest(*arrays):
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


def replayed_cost(solution):
    """The cost if demands wait for each other, first come, first served."""
    waiting_s = solution.metrics.fifo_delay_s - solution.delay_s
    return solution.cost + solution.alpha * waiting_s / solution.delay_scale


def search(nodes, threads, queueing=False, **objective):
    problem = networks.series_member(nodes, queueing=queueing)
    fastjrra.solve(
        networks.series_member(20, queueing=queueing), effort=0.01, threads=threads, **objective
    )
    rounds, solution = repeated(
        lambda: fastjrra.solve(dataclasses.replace(problem), threads=threads, **objective), 0
    )
    peak = peak_bytes()
    shortest = fastjrra.solve(
        dataclasses.replace(problem, queueing=False), method="sp-pda", **objective
    )
    assert_valid(solution)
    return {
        "rounds": rounds,
        "peak_bytes": peak,
        "links": len(problem.gain),
        "cost": solution.cost,
        "plan": digest(solution.bandwidth_mhz, solution.power_w),
        "sp_pda_cost": shortest.cost,
        "replayed_cost": replayed_cost(solution),
        "sp_pda_replayed_cost": replayed_cost(shortest),
        "shortest_m": [_length_m(problem, path.nodes) for (path,) in shortest.routes],
    }


def sink_grid(side, demands, method):
    fastjrra.solve(networks.sink_grid(3, 8), method=method, effort=0.01)
    problem = networks.sink_grid(side, demands)
    seconds, solution = timed(lambda: fastjrra.solve(problem, method=method))
    peak = peak_bytes()
    assert_valid(solution)
    return {"rounds": [seconds], "peak_bytes": peak, "cost": solution.cost}


def search_channels(nodes, threads, channels, **objective):
    problem = networks.series_member(nodes, channels=channels)
    fastjrra.solve(networks.series_member(20, channels=channels), effort=0.01, **objective)
    seconds, solution = timed(lambda: fastjrra.solve(problem, threads=threads, **objective))
    assert fastjrra.check(problem, solution).faults == ()
    return {"rounds": [seconds], "peak_bytes": peak_bytes(), "cost": solution.cost}


def certify(recipe, **objective):
    """`recipe` holds the keywords of `generate`."""
    problem = fastjrra.generate(**recipe)
    fastjrra.solve(networks.series_member(20), certify=True, effort=0.01)
    seconds, solution = timed(lambda: fastjrra.solve(problem, certify=True, **objective))
    peak = peak_bytes()
    assert_valid(solution)
    figures = {name: getattr(solution, name) for name in ("cost", "lower_bound", "gap")}
    return {"rounds": [seconds], "peak_bytes": peak, **figures}


def check_proof(recipe, plan, proof):
    problem = fastjrra.generate(**recipe)
    seconds, report = timed(lambda: fastjrra.check(problem, plan, proof=proof))
    return {"rounds": [seconds], "peak_bytes": peak_bytes(), **dataclasses.asdict(report)}


def _length_m(problem, names):
    steps = np.diff(problem.positions[list(map(int, names))], axis=0)
    return float(np.linalg.norm(steps, axis=1).sum())


def read(links, demands):
    fastjrra.load(ROOT / "examples/links.csv", ROOT / "examples/demands.csv")
    before = peak_bytes()

    def load():
        problem = fastjrra.load(links, demands)
        return digest(problem.link_source, problem.link_target, problem.distance_m)

    rounds, (content, *_) = zip(*(timed(load) for _ in range(_READS)), strict=True)
    return {"rounds": rounds, "added_bytes": peak_bytes() - before, "content": content}


if __name__ == "__main__":
    compilations = []
    on_first_miss(lambda: compilations.append(True))
    tasks = {
        "search": search,
        "search_channels": search_channels,
        "sink_grid": sink_grid,
        "certify": certify,
        "check_proof": check_proof,
        "read": read,
    }
    outcome = tasks[sys.argv[1]](**json.loads(sys.argv[2]))
    print(json.dumps({**outcome, "compiled": bool(compilations)}))
