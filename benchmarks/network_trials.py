"""Counts how often `fastjrra regress` flags and names a fault on one network of thirty.

    python -m benchmarks.network_trials [--trials 20] [--together 1] [--simulated]

A trial has three changes, each in a method of its own. One run of the command, at its defaults,
holds `--together` trials, which then share its networks, processes and budget. Finished runs are
kept in the folder, and are not repeated. `--simulated` judges made-up timings instead.
"""

import json
import os
import statistics
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path

import click

from fastjrra.experiments.markup import markdown_table
from tests.regression.simulation import simulated

ROOT = Path(__file__).resolve().parents[1]

NODES = list(range(20, 320, 10))
METHOD = """
import time

import fastjrra


def plan(problem, settings, on=None, slowdown=0, extra_cost=None, others_cost=0):
    start = time.thread_time()
    is_hit = on in (None, len(problem.nodes))
    options = vars(settings) | dict(method="ksp-pda")
    found = fastjrra.solve(problem, **options)
    if extra_cost is not None:
        extra = extra_cost if is_hit else others_cost
        # Less bandwidth and power in proportion lengthen the delay, and leave the energy as it is.
        delay_cost = settings.alpha * found.delay_s / settings.delay_scale
        share = 1 / (1 + extra * found.cost / delay_cost)
        found = fastjrra.evaluate(
            problem, found.routes, share * found.bandwidth_mhz, share * found.power_w, **options
        )
    end = time.thread_time() + slowdown * is_hit * (time.thread_time() - start)
    while time.thread_time() < end:
        pass
    return found
"""
_THIRTY = {"networks": 30, "seconds": 0.003}
_ON_LARGEST = {"time": lambda number: 1.3 if number == 29 else 1}
SIMULATED = {
    "30% slower on the largest of 30": _THIRTY | _ON_LARGEST,
    "the same, with runs ten times as long": _THIRTY | _ON_LARGEST | {"seconds": 0.03},
    "another random stream, on 3": {"stream": 1},
    "another random stream, on 30": _THIRTY | {"stream": 1},
    "another random stream, on 100": {"networks": 100, "seconds": 0.0003, "stream": 1},
    "10% slower on all 3": {"time": 1.1},
    "1% costlier on all 3, with another stream": {"cost": 1.01, "stream": 1},
}


def _changes(trial):
    """Each change, with the quantity to flag, and the old and new keywords of `plan`."""
    one = NODES[7 * trial % len(NODES)]
    return {
        "30% slower on the largest": ("time", {}, {"on": NODES[-1], "slowdown": 0.3}),
        "2% costlier on one, 1% cheaper on the others": (
            "cost",
            {"on": one, "extra_cost": 0, "others_cost": 0.01},
            {"on": one, "extra_cost": 0.02},
        ),
        "no change": (None, {}, {}),
    }


@click.command(help=__doc__.partition("\n")[0])
@click.option("--trials", default=20, show_default=True)
@click.option("--first", default=0, help="The number of the first trial.")
@click.option("--together", default=1, help="Trials in one run of the command.")
@click.option("--folder", type=Path, default=ROOT / "build" / "network-trials")
@click.option("--simulated", "is_simulated", is_flag=True)
def main(trials, first, together, folder, is_simulated):
    numbers = range(first, first + trials)
    if is_simulated:
        _simulate(numbers)
        return
    for start in range(0, trials, together):
        if not (folder / f"{numbers[start]}.json").exists():
            _run(folder, numbers[start : start + together])
    _print_counts([json.loads(path.read_text()) for path in folder.glob("*.json")])


def _simulate(seeds):
    rows = []
    for change, keywords in SIMULATED.items():
        verdicts = [simulated(seed, **keywords).verdict for seed in seeds]
        flagged, undecided = map(verdicts.count, ("regression", "undecided"))
        rows.append([change, f"{flagged} of {len(verdicts)}", str(undecided)])
    click.echo(markdown_table(["change", "flagged", "undecided"], rows))


def _spec(trials, side):
    """A method's name holds the numbers of its trial and its change."""
    names, tables = [], []
    for trial in trials:
        for index, (_, *sides) in enumerate(_changes(trial).values()):
            names.append(f"trial-{trial}-{index}")
            keywords = ", ".join(f"{key} = {value}" for key, value in sides[side].items())
            tables.append(f'own.{names[-1]}.function = "mine:plan"')
            tables.append(f"own.{names[-1]}.parameters = {{ {keywords} }}")
    network = f"generate = {{ nodes = {NODES}, demands = 5, degree = 8, seed = {trials[0]} }}"
    return "\n".join([f"methods = {names}", *tables, "[[instances]]", network])


def _run(folder, trials):
    place = folder / str(trials[0])
    place.mkdir(parents=True, exist_ok=True)
    (place / "mine.py").write_text(METHOD)
    specs = [place / "old.toml", place / "new.toml"]
    for side, spec in enumerate(specs):
        spec.write_text(_spec(trials, side))
    command = [sys.executable, "-m", "fastjrra", "regress", *specs, "--json"]
    done = subprocess.run(command, stdout=subprocess.PIPE)
    record = json.loads(done.stdout or "{}")
    if done.returncode != record.get("regression"):
        raise click.ClickException(f"regress ended with exit status {done.returncode}")
    place.with_suffix(".json").write_text(json.dumps(record | {"load": os.getloadavg()[0]}))


def _print_counts(records):
    counts = defaultdict(Counter)
    for method in (method for record in records for method in record["methods"]):
        trial, index = map(int, method["method"].split("-")[1:])
        change, (quantity, _, new) = list(_changes(trial).items())[index]
        verdict = (method[quantity] if quantity else method)["verdict"]
        named = {
            (key, method["sizes"]["cases"][name])
            for key in ("time", "cost", "memory")
            for name in method[key]["regressed"]
        }
        planted = quantity, new.get("on")
        counts[change].update(
            trials=1,
            flagged=int(verdict == "regression"),
            named=int(planted in named),
            misnamed=int(bool(named - {planted})),
            undecided=int(verdict == "undecided"),
        )
    columns = ["trials", "flagged", "named", "misnamed", "undecided"]
    rows = [[change, *(str(own[name]) for name in columns)] for change, own in counts.items()]
    click.echo(markdown_table(["change", *columns], rows))
    click.echo(f"load: median {statistics.median(one['load'] for one in records):.1f}")


if __name__ == "__main__":
    main()
