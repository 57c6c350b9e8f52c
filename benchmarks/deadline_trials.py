"""Checks that a deadline does as well as the plain plans that meet it.

    python -m benchmarks.deadline_trials [--problems 300] [--first-seed 1000] [--alpha 0.4 ...]

Each small random problem is solved at an α, and then for a deadline 1% above that plan's delay.
The exit status is 1 if a deadline is refused, or takes over 3% more energy than the plain plan.
"""

import math
import sys
import time

import click
import numpy as np

import fastjrra
from fastjrra.experiments.markup import markdown_table
from tests.helpers.cases import assert_valid, random_problem

ALPHAS = (0.1, 0.5, 0.9, 1.0)
ROOM, MOST_ENERGY = 1.01, 1.03


def small_problem(seed):
    """6 to 30 nodes. A third have queueing, and independently tight caps or each radio option."""
    random = np.random.default_rng([seed, 1])
    nodes, demands = int(random.integers(6, 31)), int(random.integers(2, 13))
    rare = {
        "max_power_w": 10 ** random.uniform(-7, -3),
        "bandwidth_mhz": 10 ** random.uniform(-1, 1),
        "snr_gap_db": random.uniform(1, 10),
        "max_bits_per_hz": 2 ** random.uniform(-1, 3),
        "circuit_power_w": 10 ** random.uniform(-4, -1),
        "amplifier_efficiency": random.uniform(0.2, 0.9),
    }
    options = {name: value for name, value in rare.items() if random.random() < 1 / 3}
    options["queueing"] = seed % 3 == 0
    if random.random() < 1 / 3:  # equal links give many routes of nearly the same cost
        return fastjrra.generate(nodes=nodes, demands=demands, layout="grid", seed=seed, **options)
    return random_problem(seed, nodes, demands, int(random.integers(2, 6)), **options)


def trial(problem, **options):
    """The deadline's energy over the plain plan's, or inf if it is refused; and both CPU times."""
    start = time.process_time()
    plain = fastjrra.solve(problem, **options)
    middle, deadline = time.process_time(), ROOM * plain.delay_s
    try:
        solution = fastjrra.solve(problem, **options | {"alpha": None, "max_delay_s": deadline})
    except fastjrra.InputError:
        return math.inf, middle - start, time.process_time() - middle
    end = time.process_time()
    assert_valid(solution)
    assert solution.delay_s <= deadline
    return solution.energy_j / plain.energy_j, middle - start, end - middle


@click.command(help=__doc__)
@click.option("--problems", default=300)
@click.option("--first-seed", default=1000)
@click.option("--alpha", "alphas", type=float, multiple=True, default=ALPHAS)
@click.option("--method", default="bcd-search")
@click.option("--in-turn", is_flag=True, help="Give each problem one α, not all of them.")
def main(problems, first_seed, alphas, method, in_turn):
    results = {alpha: [] for alpha in alphas}
    for seed in range(first_seed, first_seed + problems):
        problem = small_problem(seed)
        for alpha in [alphas[seed // 3 % len(alphas)]] if in_turn else alphas:
            results[alpha].append(trial(problem, alpha=alpha, method=method, threads=1))
            if (ratio := results[alpha][-1][0]) > MOST_ENERGY:
                click.echo(f"seed {seed}, α = {alpha:g}: {ratio:.4f} times the energy", err=True)
    rows = [["α", "deadlines", "refused", "over 3%", "median energy", "most", "median time"]]
    for alpha, own in results.items():
        ratio, plain_s, deadline_s = np.array(own).reshape(-1, 3).T
        met = ratio[ratio < math.inf]
        counts = len(ratio), len(ratio) - len(met), (met > MOST_ENERGY).sum()
        energies = f"{np.median(met):.4f}", f"{met.max():.4f}"
        times = f"{np.median(deadline_s / plain_s):.1f}"
        rows.append([f"{alpha:g}", *map(str, counts), *energies, times])
    click.echo(markdown_table(rows[0], rows[1:]))
    sys.exit(any(ratio > MOST_ENERGY for own in results.values() for ratio, *_ in own))


if __name__ == "__main__":
    main()
