"""Which networks of a study count as one."""

import numpy as np
import pytest

import fastjrra
from fastjrra.experiments.design.cases import expand
from fastjrra.experiments.design.shipped import find_specs
from fastjrra.experiments.design.spec import read_spec
from tests.helpers import shared

from .helpers import write_study

pytestmark = pytest.mark.filterwarnings("ignore::fastjrra.InputWarning")


def count(spec):
    return len({case.labels["topology"] for case in expand(spec)})


def count_of(folder, instances):
    return count(read_spec(write_study(folder, 'methods = "gg"\n', instances)))


@pytest.mark.parametrize(
    ("name", "topologies"),
    [("realism", 5), ("demands", 3), ("nodes", 3), ("robustness", 20), ("suite", 29)],
)
def test_the_shipped_studies(name, topologies):
    assert count(*find_specs(name)) == topologies


@shared.needs_shared
def test_the_published_networks_are_independent():
    assert count(*find_specs("published", shared.DATA / "published")) == 8


@pytest.mark.parametrize(
    ("recipe", "topologies"),
    [
        ("nodes = 20, degree = 6, shadowing_db = [0, 0.01, 8]", 1),
        ('nodes = [12, 30], demands = [3, 5], degree = [4, 6], pattern = ["random", "sink"]', 1),
        ('nodes = 16, layout = "grid", seed = [1, 2, 3], degree = [3, 3.1]', 1),
        ('nodes = 16, layout = "ring", seed = [1, 2, 3]', 1),
        ("nodes = [5, 6], side_m = 120, demands = 2, seed = [1, 2, 3]", 3),  # all nodes are linked
        ('nodes = 30, layout = ["line", "clusters"], seed = [1, 2, 3]', 3),
    ],
)
def test_generated_networks(tmp_path, recipe, topologies):
    assert count_of(tmp_path, f"[[instances]]\ngenerate = {{ {recipe} }}") == topologies


def links_of(seed, **recipe):
    problem = fastjrra.generate(**{"nodes": 40, "side_m": 600, "seed": seed} | recipe)
    return np.column_stack([problem.link_source, problem.link_target, problem.distance_m])


def as_losses(links, shadowing_db, seed):
    noise = np.random.default_rng(seed).normal(0, shadowing_db, len(links))
    return np.column_stack([links[:, :2], 30 + 35 * np.log10(links[:, 2]) + noise])


def files(folder, tables, column="distance"):
    """Write each table of links with new names for its nodes, and its rows in a new order."""
    instances, random = "", np.random.default_rng(0)
    for number, links in enumerate(tables):
        names = random.permutation(1000)
        rows = [f"n{names[int(a)]},n{names[int(b)]},{c}" for a, b, c in random.permutation(links)]
        (folder / f"{number}.csv").write_text("\n".join([f"source,target,{column}", *rows]))
        instances += f'[[instances]]\nnetwork = "{number}.csv"\nrandom_demands = 3\n'
    return instances


BASE = links_of(1)


@pytest.mark.parametrize(
    "other",
    [
        BASE,
        BASE * [1, 1, 1.001],
        BASE[BASE[:, 0] < BASE[:, 1]],
        BASE[(BASE[:, :2] > 2).all(axis=1)],
        links_of(1, range_m=300),
        links_of(1, nodes=48),
    ],
    ids=["copy", "stretched", "one way", "fewer nodes", "longer range", "same seed"],
)
def test_a_relative_in_another_file_is_found(tmp_path, other):
    assert count_of(tmp_path, files(tmp_path, [BASE, links_of(2), other])) == 2


@pytest.mark.parametrize(("side_m", "shadowing_db"), [(600, 0.01), (600, 6), (130, 0.01)])
def test_shadowing_in_files_of_losses_makes_no_new_topology(tmp_path, side_m, shadowing_db):
    tables = [as_losses(links_of(n % 2, side_m=side_m), shadowing_db, n) for n in range(4)]
    assert count_of(tmp_path, files(tmp_path, tables, "pathloss_db")) == 2


def test_coarse_values_do_not_join_independent_networks(tmp_path):
    tables = [as_losses(links_of(n, nodes=400, side_m=1900), 0, n).round() for n in range(3)]
    assert count_of(tmp_path, files(tmp_path, tables, "pathloss_db")) == 3


def test_a_file_stays_one_topology_under_every_option_and_beside_its_recipe(tmp_path):
    fastjrra.generate(nodes=20, demands=3, degree=6, seed=4, out=tmp_path / "saved")
    instances = """
        [[instances]]
        generate = { nodes = 20, demands = 3, degree = 6, seed = 4 }
        [[instances]]
        network = "saved/links.csv"
        random_demands = 3
        demand_seed = [0, 1]
        without_node = [[], "3"]
        bandwidth_mhz = [10, 100]
        snr_gap_db = [0, 3]
    """
    assert count_of(tmp_path, instances) == 1
