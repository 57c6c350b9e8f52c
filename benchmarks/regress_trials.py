"""Counts how often `fastjrra regress` flags planted faults and harmless changes.

    python -m benchmarks.regress_trials [--trials 20]

A trial runs the command twice, on copies of this tree: once with three faults, each in a method of
its own, and once with harmless changes. Last, a history gets three steps of 4%. Finished runs are
kept in the folder, and are not repeated.
"""

import json
import os
import shlex
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

import click

from fastjrra.experiments.markup import markdown_table
from fastjrra.regression.text import table_rows

ROOT = Path(__file__).resolve().parents[1]

METHODS = """
import time

import networkx

import fastjrra

SLOWDOWN, EXTRA_COST, STREAM = {slowdown}, {extra_cost}, {stream}


def hops(problem, settings):
    start = time.thread_time()
    graph = networkx.DiGraph(zip(problem.link_source.tolist(), problem.link_target.tolist()))
    ends = zip(problem.demand_source.tolist(), problem.demand_target.tolist())
    best = dict(networkx.all_pairs_dijkstra_path(graph))
    paths = [best[source][target] for source, target in ends]
    routes = [[fastjrra.Route([problem.nodes[node] for node in path])] for path in paths]
    end = time.thread_time() + SLOWDOWN * (time.thread_time() - start)
    while time.thread_time() < end:
        pass
    return routes


def search(problem, settings):
    options = vars(settings) | dict(method="bcd-search", seed=settings.seed + STREAM)
    found = fastjrra.solve(problem, **options)
    # Less bandwidth and power in proportion lengthen the delay, and leave the energy as it is.
    delay_cost = settings.alpha * found.delay_s / settings.delay_scale
    share = 1 / (1 + EXTRA_COST * found.cost / delay_cost)
    return fastjrra.evaluate(
        problem, found.routes, share * found.bandwidth_mhz, share * found.power_w, **options
    )
"""
SPEC = """
methods = {methods}
seed = {seed}
effort = 0.2
ksp.paths = 60

[[instances]]
generate = {{ nodes = 80, demands = 30, degree = 10, seed = [1, 2, 3] }}
"""
# Yen's kernel, which is three fifths of ksp-pda here, then does every sixth demand twice.
SLOWER_KERNEL = """

@kernel
def _yen(graph, length, source, target, search, paths, hop_counts):
    some = source[::6].copy(), target[::6].copy()
    _plain_yen(graph, length, some[0], some[1], search, paths, hop_counts.copy())
    return _plain_yen(graph, length, source, target, search, paths, hop_counts)
"""
ALL = ["ksp-pda", "mine:hops", "mine:search"]
# How the new side's own methods differ in each run, besides their random stream.
RUNS = {"faults": {"slowdown": 0.1, "extra_cost": 0.01}, "harmless": {}}
# The run, the methods, and the quantity that must be flagged; None stands for any.
CONDITIONS = {
    "10% slower, in a user's method": ("faults", ["mine:hops"], "time"),
    "10% slower, in a kernel": ("faults", ["ksp-pda"], "time"),
    "1% costlier, with another random stream": ("faults", ["mine:search"], "cost"),
    "no change": ("harmless", ["ksp-pda", "mine:hops"], None),
    "another random stream": ("harmless", ["mine:search"], None),
}


@click.command(help=__doc__.partition("\n")[0])
@click.option("--trials", default=20, show_default=True)
@click.option("--first", default=0, help="The number of the first trial.")
@click.option("--only", type=click.Choice(list(RUNS)), help="Do only this run of each trial.")
@click.option("--folder", type=Path, default=ROOT / "build" / "regress-trials")
def main(trials, first, only, folder):
    folder = folder.absolute()
    if not folder.exists():
        _copy_trees(folder)
    for trial in range(first, first + trials):
        for run in [only] if only else RUNS:
            tree = "planted" if run == "faults" else "plain"
            _run(folder, f"{run}-{trial}", tree, ({}, RUNS[run] | {"stream": 10**6}), ALL, trial)
    for step in () if only else range(3):
        slowdowns = [{"slowdown": 1.04**steps - 1} for steps in (step, step + 1)]
        flags = ["--history", folder / "history.jsonl"]
        record = _run(folder, f"creep-{step}", "plain", slowdowns, ["mine:hops"], 0, flags)
        click.echo(" ".join([f"Step {step + 1}:", *table_rows(record["methods"])[1]]))
    _print_counts(folder)


def _copy_trees(folder):
    for tree in ("plain", "planted"):
        for package in ("fastjrra", "kernels"):
            shutil.copytree(ROOT / package, folder / tree / package)
    yen = folder / "planted/kernels/fastjrra_kernels/graph/yen.py"
    source = yen.read_text().replace("def _yen(", "def _plain_yen(")
    yen.write_text(source + SLOWER_KERNEL)
    python = folder / "plain-python"
    path = shlex.quote(_path_of(folder / "plain"))
    python.write_text(f'#!/bin/sh\nPYTHONPATH={path} exec {shlex.quote(sys.executable)} "$@"\n')
    python.chmod(0o755)


def _path_of(tree):
    return os.pathsep.join([str(tree), str(tree / "kernels")])


def _run(folder, name, tree, changes, methods, seed, flags=()):
    """The record of one run, whose new side uses `tree`. `changes` fill each side's METHODS."""
    place, result = folder / name, folder / f"{name}.json"
    if result.exists():
        return json.loads(result.read_text())
    for side, change in zip(("old", "new"), changes, strict=True):
        values = {"slowdown": 0, "extra_cost": 0, "stream": 0} | change
        (place / side).mkdir(parents=True, exist_ok=True)
        (place / side / "mine.py").write_text(METHODS.format(**values))
        (place / side / "spec.toml").write_text(SPEC.format(methods=methods, seed=seed))
    command = [sys.executable, "-m", "fastjrra", "regress", "old/spec.toml", "new/spec.toml"]
    command += ["--json", "--old-python", folder / "plain-python", *flags]
    environment = os.environ | {"PYTHONPATH": _path_of(folder / tree)}
    start = time.monotonic()
    done = subprocess.run(command, cwd=place, env=environment, stdout=subprocess.PIPE)
    record = json.loads(done.stdout or "{}")
    if done.returncode != record.get("regression"):
        raise click.ClickException(f"regress ended with exit status {done.returncode}")
    record |= {"seconds": time.monotonic() - start, "load": os.getloadavg()[0]}
    result.write_text(json.dumps(record))
    return record


def _print_counts(folder):
    records = {
        run: [json.loads(path.read_text()) for path in folder.glob(f"{run}-*.json")] for run in RUNS
    }
    rows = []
    for name, (run, names, quantity) in CONDITIONS.items():
        trials = [[m for m in item["methods"] if m["method"] in names] for item in records[run]]
        if trials:
            verdicts = [
                {(m[quantity] if quantity else m)["verdict"] for m in own} for own in trials
            ]
            flagged, open_ = (
                sum(v in own for own in verdicts) for v in ("regression", "undecided")
            )
            ratio = statistics.median(m[quantity or "time"]["ratio"] for own in trials for m in own)
            rows.append([name, f"{flagged} of {len(trials)}", str(open_), f"{ratio:.3f}"])
    click.echo(markdown_table(["change", "flagged", "undecided", "median ratio"], rows))
    if runs := [record for own in records.values() for record in own]:
        for fact in ("seconds", "load"):
            values = [record[fact] for record in runs]
            middle = statistics.median(values)
            click.echo(f"{fact}: median {middle:.1f}, from {min(values):.1f} to {max(values):.1f}")


if __name__ == "__main__":
    main()
