"""Renews the best known costs and the best bounds of the suites. It can only improve them.

A line of networks.jsonl that has only a name, a suite and a recipe gets all else on its first run.
"""

import json
from pathlib import Path

import click
import filelock
import numpy as np
from scipy.sparse import csgraph, csr_array

import fastjrra
from fastjrra.api import default_scales
from fastjrra.model import physics
from fastjrra.networks.suites.catalog import CATALOG, content_hash
from fastjrra.support.atomic import write_text

_LOCK = Path(__file__).parents[1] / "build" / "renew-suites.lock"
_ROUNDING = 1e-9
_LARGEST_DEMANDS = 50


@click.command(help=__doc__)
@click.argument("names", nargs=-1)
@click.option("--effort", default=1.0, show_default=True)
@click.option("--time-limit", type=float, metavar="SECONDS", help="For each network.")
@click.option("--seed", default=0, show_default=True)
@click.option("--certify-up-to", default=10_000, metavar="NODES", show_default=True)
def main(names, certify_up_to, **options):
    entries = _read()
    if unknown := set(names) - {entry[key] for entry in entries for key in ("name", "suite")}:
        raise click.UsageError(f"neither a suite nor a network: {', '.join(sorted(unknown))}")
    for entry in entries:
        if not names or {entry["name"], entry["suite"]} & {*names}:
            entry, cost, bound = _solved(entry, certify_up_to, options)
            best = store(entry, cost, bound)
            click.echo(
                f"{entry['name']}: cost {cost:.6f}, best known {best['best_known']:.6f}; "
                f"bound {bound:.6f}, best bound {best['best_bound']:.6f}"
            )


def _solved(entry, certify_up_to, options):
    """The entry with its hash and objective, the cost of a checked plan, and a lower bound."""
    problem = fastjrra.generate(**entry["recipe"])
    if "hash" not in entry:
        delay, energy = (float(f"{scale:.5g}") for scale in default_scales(problem))
        entry = entry | {"hash": content_hash(problem), "alpha": fastjrra.Settings.alpha}
        entry |= {"delay_scale": delay, "energy_scale": energy}
    if entry["hash"] != content_hash(problem):
        raise click.ClickException(f"the recipe of {entry['name']} now gives another network")
    objective = {name: entry[name] for name in ("alpha", "delay_scale", "energy_scale")}
    certify = len(problem.nodes) <= certify_up_to
    solution = fastjrra.solve(problem, certify=certify, **objective, **options)
    if fastjrra.check(problem, solution).faults:
        raise click.ClickException(f"the plan for {entry['name']} fails its check")
    least_delay_cost = entry["alpha"] * least_delay_s(problem) / entry["delay_scale"]
    return entry, solution.cost, max(solution.lower_bound or 0, least_delay_cost)


def least_delay_s(problem):
    """No demand arrives sooner than if each link had all bandwidth and all its sender's power."""
    tails, heads, mhz = problem.link_source, problem.link_target, problem.bandwidth_mhz
    noise_w = physics.noise_w_mhz(problem.noise_dbm_hz) * mhz
    rate = mhz * np.log2(1 + problem.max_power_w[tails] * problem.gain / noise_w)
    ends = tails.astype(np.int32), heads.astype(np.int32)
    graph = csr_array((1 / rate, ends), shape=(len(problem.nodes),) * 2)
    some = np.argsort(problem.demand_mbit)[-_LARGEST_DEMANDS:]
    seconds = csgraph.dijkstra(graph, indices=problem.demand_source[some])
    each_mbit = seconds[np.arange(len(some)), problem.demand_target[some]]
    return float((problem.demand_mbit[some] * each_mbit).max())


def store(entry, cost, bound):
    """Keep the better figures, also if another renewal has run meanwhile, and return the entry."""
    with filelock.FileLock(_LOCK):
        entries = _read()
        (stored,) = (item for item in entries if item["name"] == entry["name"])
        cost = min(cost, stored.get("best_known", cost))
        bound = max(bound, stored.get("best_bound", bound))
        if bound > cost * (1 + _ROUNDING):
            raise click.ClickException(f"{entry['name']}: a bound of {bound} is above cost {cost}")
        stored |= entry | {"best_known": cost, "best_bound": bound}
        write_text(CATALOG, "".join(f"{json.dumps(item)}\n" for item in entries))
    return stored


def _read():
    return [json.loads(line) for line in CATALOG.read_text().splitlines()]


if __name__ == "__main__":
    main(prog_name="python -m benchmarks.renew_suites")
