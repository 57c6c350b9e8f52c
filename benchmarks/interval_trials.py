"""Counts how often the 95% intervals of the study `demands` hold the true value.

    python -m benchmarks.interval_trials [--topologies 50] [--trials 1000]

All methods run on that design for many seeds of the generator, and the tables of all those runs
count as the truth. A trial makes the same tables from as few seeds as the study has. The runs are
kept in a file, and are not repeated.
"""

import dataclasses
import json
import random
import time
from collections import defaultdict
from pathlib import Path

import click

import fastjrra
from fastjrra.api import default_scales
from fastjrra.experiments.design.cases import expand
from fastjrra.experiments.design.shipped import find_specs
from fastjrra.experiments.inference import Estimate
from fastjrra.experiments.markup import markdown_table
from fastjrra.experiments.quantities import measure
from fastjrra.experiments.report.comparisons import comparison_tables
from fastjrra.experiments.report.results import grouped, outcomes_of
from fastjrra.experiments.report.scaling import scaling_table
from fastjrra.experiments.workers.warm_up import warm_up

FIRST_SEED = 2000
NAMING = ("Method", "Against", "Demands")  # the columns that tell the rows of a table apart


def run_all(cases, path):
    """Return each case's result by its key. Times are CPU times, which other work disturbs less."""
    stored = dict(map(json.loads, path.read_text().splitlines())) if path.exists() else {}
    scales = {}
    with path.open("a") as file:
        for case in cases:
            if case.name in stored:
                continue
            warm_up(method=case.settings.method)
            if case.network not in scales:
                scales[case.network] = default_scales(case.network.problem())
            problem, (delay, energy) = case.network.problem(), scales[case.network]
            options = {"delay_scale": delay, "energy_scale": energy, "threads": 1}
            start = time.process_time()
            solution = fastjrra.solve(problem, method=case.settings.method, **options)
            seconds = time.process_time() - start
            stored[case.name] = measure(solution) | {"seconds": seconds}
            print(json.dumps([case.name, stored[case.name]]), file=file, flush=True)
    return {case.key: stored[case.name] for case in cases}


def estimates(spec, outcomes):
    """Return each estimate of the report's tables, by its table, column and row."""
    found = {}
    for table in [*comparison_tables(spec, outcomes), scaling_table(spec, outcomes)]:
        for cells in table.rows:
            row = dict(zip(table.header, cells, strict=True))
            name = tuple(map(row.get, NAMING))
            for column, cell in row.items():
                if isinstance(cell, Estimate):
                    found[table.name, column, name] = cell
                    if "Against" in row:  # a trial may rank the two methods the other way round
                        inverse = (end and 1 / end for end in (cell.value, cell.high, cell.low))
                        found[table.name, column, (name[1], name[0], None)] = Estimate(*inverse)
    return found


@click.command(help=__doc__)
@click.option("--topologies", default=50, show_default=True)
@click.option("--trials", default=1000, show_default=True)
@click.option("--runs", type=Path, default="build/interval-trials.jsonl", show_default=True)
def main(topologies, trials, runs):
    (spec,) = find_specs("demands")
    (instance,) = spec.instances
    seeds = {"network_seed": list(range(FIRST_SEED, FIRST_SEED + topologies))}
    enlarged = dataclasses.replace(instance, choices=instance.choices | seeds)
    cases = expand(dataclasses.replace(spec, instances=(enlarged,)))
    runs.parent.mkdir(parents=True, exist_ok=True)
    outcomes = outcomes_of(cases, run_all(cases, runs))
    truth = estimates(spec, outcomes)
    by_topology = list(grouped(outcomes, ["topology"]).values())

    held, draws = defaultdict(list), random.Random(0)
    for _ in range(trials):
        drawn = draws.sample(by_topology, len(instance.choices["network_seed"]))
        for key, (_, low, high) in estimates(spec, [run for own in drawn for run in own]).items():
            if low is not None:
                held[key].append(low <= truth[key].value <= high)

    kinds = defaultdict(list)
    for key, own in held.items():
        kinds[key[:2]].append((sum(own) / len(own), len(own), key[2]))
    rows = []
    for (table, column), own in kinds.items():
        least, given, name = min(own, key=lambda one: one[0])
        mean = sum(one[0] for one in own) / len(own)
        worst = ", ".join(str(part) for part in name if part)
        rows.append([table, column, f"{mean:.1%}", f"{least:.1%}", worst, str(given)])
    header = ["table", "column", "mean coverage", "least", "of", "trials with that interval"]
    click.echo(markdown_table(header, rows))


if __name__ == "__main__":
    main()
