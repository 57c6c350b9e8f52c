"""Measures the figures of docs/reference/claims.md.

    fastjrra study paper --out paper --workers 1
    python -m benchmarks.paper_claims paper

The claims about results are read from that folder. The rates of convergence come from traces on
networks of the paper's kind, and the case study from the authors' Topology 10, if it is at hand.
"""

import csv
import functools
import itertools
import operator
import time
import timeit
from collections import defaultdict
from pathlib import Path

import click
import numpy as np

import fastjrra
from fastjrra.api import default_scales
from tests.helpers import shared

BCD = ("bcd-fw", "bcd-ipm", "bcd-fw-warm", "bcd-ipm-warm")
SEEDS = range(1, 11)  # of the networks that are traced
TIE = 1e-4  # BCD stops at this relative change


def show(what, values):
    least, median, most = np.percentile(values, [0, 50, 100])
    click.echo(f"{what}: median {median:.4g}, from {least:.4g} to {most:.4g} (n = {len(values)})")


def count(what, outcomes):
    click.echo(f"{what}: {np.sum(outcomes)} of {len(outcomes)}")


def slope(x, y):
    return np.polyfit(np.log(x), np.log(y), 1)[0]


def network(seed, **recipe):
    usual = {"nodes": 60, "demands": 20, "side_m": 1000, "stress": 5}
    return fastjrra.generate(**usual | recipe, seed=seed)


class Trials:
    """Rows of results.csv. `trials[method, column]` has one value for each trial."""

    def __init__(self, rows, **where):
        self.rows = [row for row in rows if all(row[k] in v for k, v in where.items())]

    def __getitem__(self, key):
        method, column = key
        return np.array([float(row[column]) for row in self.rows if row["method"] == method])

    def ratio(self, column, method, base):
        return self[method, column] / self[base, column]


def results(folder):
    with open(folder / "results.csv", newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    exact = [row for row in rows if row["allocator"] == "newton"]
    # Several studies have the same run, and each is to count once.
    repeated = Trials(exact, study=("demands", "nodes", "robustness")).rows
    naming = operator.itemgetter("method", "nodes", "demands", "network_seed")
    comparisons(Trials({naming(row): row for row in repeated}.values()))
    stress(Trials(rows, study=["stress"]))
    front(Trials(exact, study=["pareto"]))
    robustness = Trials(exact, study=["robustness"])
    for method in fastjrra.METHODS:
        quartiles = np.percentile(robustness[method, "cost"], [25, 50, 75, 100]).round(3)
        click.echo(f"robustness, quartiles and worst of the cost of {method}: {quartiles}")
    show("mean degree", robustness["gg", "links"] / 60)
    show("at a side of 500 m", [len(network(seed, side_m=500).gain) / 60 for seed in SEEDS])
    rounds(folder)


def comparisons(trials):
    for method in fastjrra.METHODS:
        show(f"cost of {method} over the best", trials[method, "cost_over_best"])
        show(f"Jain's index of {method}", trials[method, "jain_index"])
    show("energy of gg over bcd-ipm", trials.ratio("energy_j", "gg", "bcd-ipm"))
    show("delay of bcd-ipm over gg", trials.ratio("delay_s", "bcd-ipm", "gg"))
    show("cost of sp-pda over bcd-ipm", trials.ratio("cost", "sp-pda", "bcd-ipm"))
    show("energy of sp-pda over bcd-ipm", trials.ratio("energy_j", "sp-pda", "bcd-ipm"))
    show("delay of sp-pda over bcd-ipm", trials.ratio("delay_s", "sp-pda", "bcd-ipm"))
    show("delay of ksp-pda over bcd-ipm", trials.ratio("delay_s", "ksp-pda", "bcd-ipm"))
    show("energy of ksp-pda over sp-pda", trials.ratio("energy_j", "ksp-pda", "sp-pda"))
    for one, other in (BCD[:2], BCD[2:]):
        show(f"|cost of {one} over {other} - 1|", abs(trials.ratio("cost", one, other) - 1))
    show("cost of bcd-fw-warm over bcd-fw", trials.ratio("cost", "bcd-fw-warm", "bcd-fw"))
    show("cost of bcd-fw-warm over gg", trials.ratio("cost", "bcd-fw-warm", "gg"))
    others = [trials[method, "cost"] for method in ("gg", "sp-sca", "sp-sa", "ksp-pda")]
    for method in BCD:
        cost, split = trials[method, "cost"], trials[method, "multipath_demands"]
        count(f"{method} beats gg, sp-sca, sp-sa and ksp-pda", cost < np.min(others, axis=0))
        count(f"{method} beats sp-pda", cost < trials["sp-pda", "cost"])
        count(f"{method} splits a demand", split > 0)
        show(f"split demands of {method}", split)
        excess = 1 - trials[method, "path_delay_s"] / trials[method, "delay_s"]
        count(f"{method} has an approximation gap", excess > 1e-6)
        show(f"approximation gap of {method}", excess)
    paper = trials["ksp-pda", "normalized_objective"] < trials["bcd-ipm", "normalized_objective"]
    count("ksp-pda beats bcd-ipm on the normalised objective", paper)


def stress(trials):
    for allocator, method in itertools.product(("newton", "gradient"), ("bcd-fw", "bcd-ipm")):
        costs = Trials(trials.rows, allocator=[allocator])[method, "cost"]
        click.echo(f"spread over stress, {method}, {allocator}: {np.ptp(costs) / costs.min():.1e}")


def front(trials):
    """The knee is the point farthest below the line through the ends of the front."""
    for method in BCD[:2]:
        delay, energy = (trials[method, column] for column in ("delay_s", "energy_j"))
        knee = np.argmin(delay / np.ptp(delay) + energy / np.ptp(energy))
        click.echo(f"knee of {method}: α = {trials[method, 'alpha'][knee]}")


def rounds(folder):
    histories = defaultdict(list)
    with open(folder / "figures/robustness-history.csv", newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            if row["method"] in BCD[:2]:
                histories[row["network_seed"], row["method"]].append(float(row["cost"]))
    costs = [np.array(history) for history in histories.values()]
    show("rounds of BCD", [len(own) - 1 for own in costs])
    show("first round within 1% of its best", [np.argmax(own <= 1.01 * own.min()) for own in costs])
    count("a round raises the cost", [(own[1:] > (1 + TIE) * own[:-1]).any() for own in costs])


def routing_subproblem(problem):
    """Return the arguments of `route` for the first round of BCD."""
    start = fastjrra.solve(problem, method="ksp-pda", threads=1)
    scales = {"delay_scale": start.delay_scale, "energy_scale": start.energy_scale}
    resources = {"bandwidth_mhz": start.bandwidth_mhz, "power_w": start.power_w}
    return {"problem": problem, "threads": 1} | resources | scales


def routing_rates():
    found = defaultdict(list)
    for seed in SEEDS:
        given = routing_subproblem(network(seed))
        exact = fastjrra.route(**given, algorithm="ipm", trace=True)
        gaps = np.array([row.gap for row in exact.trace])
        found["factor of LR-PDIPM's gap"].append((gaps[-1] / gaps[0]) ** (1 / (len(gaps) - 1)))
        found["steps of MF-FW"].append(fastjrra.route(**given).iterations)
        plain = fastjrra.route(**given, fw={"sweeps": 0, "tolerance": 1e-9}, trace=True)
        found["steps of MF-FW without sweeps"].append(plain.iterations)
        if plain.iterations == 1000:
            errors = [row.objective - exact.objective for row in plain.trace[100:]]
            found["there, exponent of F - F* in n"].append(slope(range(100, 1001), errors))
        for mu in (5, 50, 500):
            routing = fastjrra.route(**given, algorithm="ipm", mu=mu)
            found[f"steps of LR-PDIPM at mu {mu}"].append(routing.iterations)
            smoothing = routing.objective - fastjrra.evaluate(routes=routing.routes, **given).cost
            found["F - cost, over α ln K / μ"].append(smoothing / (0.4 * np.log(20) / mu))
    for what, values in found.items():
        show(what, values)


def interior_point_growth():
    """Every link is in use here, so that the subproblem grows with the network."""
    series = {
        "demands": [{"nodes": 100, "demands": count} for count in (8, 16, 32, 56)],
        "nodes": [{"nodes": count, "demands": 16} for count in (50, 100, 200, 400, 800)],
    }
    for name, recipes in series.items():
        points = []
        for recipe, seed in itertools.product(recipes, SEEDS[:3]):
            problem = fastjrra.generate(**recipe, degree=12, seed=seed)
            senders = problem.link_source
            mhz = np.full(len(senders), problem.bandwidth_mhz / len(senders))
            watts = problem.max_power_w[senders] / np.bincount(senders)[senders]
            trace = fastjrra.route(
                problem, mhz, watts, algorithm="ipm", threads=1, trace=True
            ).trace
            # The fastest step is the one that other work has disturbed least.
            seconds = np.diff([row.seconds for row in trace]).min()
            points.append((recipe[name], recipe["demands"] * len(senders), len(trace), seconds))
        size, variables, steps, seconds = np.array(points).T
        show(f"steps of LR-PDIPM as {name} grow", steps)
        click.echo(f"  their exponent in K E: {slope(variables, steps):.2f}")
        click.echo(f"  exponent of a step's time in {name}: {slope(size, seconds):.2f}")


def allocation_rates():
    found = defaultdict(list)
    for seed in SEEDS:
        options = {"problem": network(seed), "method": "sp-pda", "threads": 1, "trace": True}
        exact = fastjrra.solve(**options)
        found["steps of the exact allocator"].append(exact.trace[-1].iteration)
        trace = fastjrra.solve(**options, allocator="gradient", pda={"tolerance": 0}).trace
        for steps in (10, 100, 1000):
            found[f"PDA's excess after {steps}"].append(trace[steps - 1].objective / exact.cost - 1)
        # The paper's rate is that of the dual value, which is the objective less the gap.
        duals = np.array([row.objective - row.gap for row in trace])
        found["exponent of PDA's dual error in n"].append(
            slope(range(100, 1001), exact.cost - duals[99:])
        )
    for what, values in found.items():
        show(what, values)


def splitting():
    found = defaultdict(list)
    for seed in SEEDS:
        one, ten = (
            fastjrra.solve(network(seed), method="ksp-pda", ksp={"paths": paths}, threads=1)
            for paths in (1, 10)
        )
        found["path delay"].append(ten.path_delay_s / one.path_delay_s)
        found["delay"].append(ten.delay_s / one.delay_s)
        found["replayed delay"].append(ten.metrics.fifo_delay_s / one.metrics.fifo_delay_s)
    for what, values in found.items():
        show(f"{what} of ten paths over one", values)


def cpu_times():
    problems = [network(seed, nodes=160) for seed in SEEDS[:3]]
    for method in (*BCD, "sp-sca", "gg"):
        times = []
        for problem in problems:
            delay, energy = default_scales(problem)
            options = {"method": method, "delay_scale": delay, "energy_scale": energy, "threads": 1}
            solve = functools.partial(fastjrra.solve, problem, **options)
            times.append(1000 * min(timeit.repeat(solve, timer=time.process_time, number=1)))
        show(f"CPU milliseconds of {method} at 160 nodes", times)


def case_study():
    name = "ScenC_Boxplot_ID10"
    if name not in shared.PUBLISHED:
        click.echo("The case study needs the authors' files.")
        return
    for method in ("gg", "bcd-ipm"):
        plan = fastjrra.solve(shared.published(name), method=method, threads=1)
        click.echo(
            f"Topology 10, {method}: {plan.bandwidth_mhz.sum():.4g} MHz, {plan.power_w.sum():.3g} "
            f"W, {plan.delay_s:.3g} s, {plan.metrics.multipath_demands} split demands"
        )


@click.command(help=__doc__)
@click.argument("folder", type=Path)
def main(folder):
    results(folder)
    routing_rates()
    interior_point_growth()
    allocation_rates()
    splitting()
    cpu_times()
    case_study()


if __name__ == "__main__":
    main()
