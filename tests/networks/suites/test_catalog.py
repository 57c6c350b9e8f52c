"""The stored networks, their files, and the renewal of their figures."""

import dataclasses
import json
import shutil

import numpy as np
import pytest
from click.testing import CliRunner

import fastjrra
from benchmarks import renew_suites
from fastjrra.cli import main
from fastjrra.experiments.fingerprints import fingerprint
from fastjrra.networks.suites.catalog import CATALOG, all_networks, content_hash


def test_the_suites_have_their_sizes_and_sound_figures():
    small, large = fastjrra.suite("small"), fastjrra.suite("large")
    assert len(small) >= 24
    assert (large[0].recipe["nodes"], large[-1].recipe["nodes"]) == (300, 10_000)
    for key in ("name", "hash"):
        assert len({getattr(network, key) for network in small + large}) == len(all_networks())
    assert all(0 < item.best_bound <= item.best_known * (1 + 1e-9) for item in small + large)


def test_released_networks_keep_their_content_and_objective():
    fixed = [(item.name, item.hash, item.objective) for item in all_networks()]
    assert fingerprint(fixed[:38]) == "122a14927ddabd15975e1c5146c2e113"


@pytest.mark.parametrize("name", ["small", pytest.param("large", marks=pytest.mark.slow)])
def test_each_recipe_gives_its_hash_and_the_size_in_its_name(name):
    for network in fastjrra.suite(name):
        problem = network.problem()
        assert content_hash(problem) == network.hash
        assert f"-{len(problem.nodes)}x{len(problem.demand_mbit)}" in network.name


@pytest.mark.parametrize("field", ["gain", "demand_mbit", "bandwidth_mhz", "max_power_w"])
def test_the_hash_sees_a_change_but_no_rounding_error(field):
    network = fastjrra.suite("shadowing-60x20")[0]
    problem = network.problem()
    for factor, same in ((1.01, False), (1 + 1e-14, True)):
        changed = dataclasses.replace(problem, **{field: factor * getattr(problem, field)})
        assert (content_hash(changed) == network.hash) == same


def test_a_network_that_its_recipe_no_longer_gives_is_not_written(tmp_path):
    network = dataclasses.replace(fastjrra.suite("grid-49x20")[0], hash="0")
    with pytest.raises(fastjrra.InputError, match="gives another network"):
        network.problem(out=tmp_path)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["shadowing-60x20", "low-power-60x20"])
def test_written_files_and_printed_flags_give_the_same_cost(name, tmp_path):
    written = CliRunner().invoke(main, ["generate", "--name", name, "--out", str(tmp_path)])
    flags = [*written.stdout.partition(", with ")[2].split(), "--method", "sp-pda", "--json"]
    files = [str(tmp_path / file) for file in ("links.csv", "demands.csv")]
    solved = json.loads(CliRunner().invoke(main, ["solve", *files, *flags]).stdout)
    (network,) = fastjrra.suite(name)
    expected = fastjrra.solve(network.problem(), method="sp-pda", **network.objective)
    assert solved["cost"] == expected.cost


@pytest.mark.parametrize(
    ("flags", "fault"),
    [
        (["--name", "grid-49x2"], "grid-49x20"),
        (["--name", "small"], "a whole suite"),
        (["--name", "grid-49x20", "--seed", "0"], "--seed cannot stand beside --name"),
    ],
)
def test_bad_names_are_refused(flags, fault, tmp_path):
    result = CliRunner().invoke(main, ["generate", "--out", str(tmp_path), *flags])
    assert result.exit_code == 2
    assert fault in result.stderr


def test_the_list_needs_no_folder():
    lines = CliRunner().invoke(main, ["generate", "--list"]).stdout.splitlines()
    assert [line.split()[0] for line in lines[1:]] == [item.name for item in all_networks()]


def test_renewal_only_improves(tmp_path, monkeypatch):
    path = tmp_path / "networks.jsonl"
    monkeypatch.setattr(renew_suites, "CATALOG", shutil.copyfile(CATALOG, path))
    entry = json.loads(path.read_text().splitlines()[-1])
    cost, bound = entry["best_known"], entry["best_bound"]
    renew_suites.store(entry, 2 * cost, bound / 2)
    with pytest.raises(renew_suites.click.ClickException, match="above cost"):
        renew_suites.store(entry, cost, 2 * cost)
    assert path.read_bytes() == CATALOG.read_bytes()
    middle = (cost + bound) / 2
    renew_suites.store(entry, middle, 0)
    renew_suites.store(entry, cost, middle)
    assert json.loads(path.read_text().splitlines()[-1]) == entry | dict.fromkeys(
        ("best_known", "best_bound"), middle
    )


def test_the_quick_bound_is_exact_for_one_link():
    ends = {"link_source": [0], "link_target": [1], "demand_source": [0], "demand_target": [1]}
    problem = fastjrra.Problem(nodes="ab", distance_m=[150], demand_mbit=[3], **ends)
    best = fastjrra.solve(problem, method="sp-pda", alpha=1)
    np.testing.assert_allclose(renew_suites.least_delay_s(problem), best.delay_s, rtol=1e-6)
