import errno

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner
from scipy.spatial.distance import cdist

import fastjrra
from fastjrra import InputError
from fastjrra.cli import main
from fastjrra.formats import network_folder
from fastjrra.formats.network_folder import FILES
from fastjrra.support import memory
from tests.helpers.shared import ROOT

ARRAYS = ("link_source", "link_target", "gain", "demand_source", "demand_target", "demand_mbit")


def run(*arguments):
    return CliRunner().invoke(main, ["generate", *map(str, arguments)])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("seed", range(5))
def test_the_default_is_the_papers_network(seed):
    problem = fastjrra.generate(seed=seed)
    assert (len(problem.nodes), len(problem.demand_mbit)) == (60, 20)
    assert 0 <= problem.positions.min() < 100 < 900 < problem.positions.max() <= 1000
    apart = cdist(problem.positions, problem.positions)
    links = list(zip(problem.link_source, problem.link_target, strict=True))
    assert set(links) == set(zip(*np.nonzero((apart > 0) & (apart <= 200)), strict=True))
    assert problem.distance_m == pytest.approx(apart[problem.link_source, problem.link_target])
    graph = nx.DiGraph(links)
    for source, target in zip(problem.demand_source, problem.demand_target, strict=True):
        assert nx.has_path(graph, source, target)
        assert apart[source, target] >= 300


@pytest.mark.parametrize(
    ("nodes", "degree", "seeds"), [(10_000, 16, 1), (60, 16, 40), (40, 38.5, 20), (10, 9, 1)]
)
def test_the_mean_degree_is_as_asked(nodes, degree, seeds):
    problems = [fastjrra.generate(nodes=nodes, degree=degree, seed=seed) for seed in range(seeds)]
    mean = np.mean([len(problem.gain) / nodes for problem in problems])
    assert mean == pytest.approx(degree, rel=0.03)
    assert nodes - 1 - mean == pytest.approx(nodes - 1 - degree, rel=0.3)


@pytest.mark.filterwarnings("ignore::fastjrra.InputWarning")
@pytest.mark.parametrize("pattern", ["random", "sink"])
@pytest.mark.parametrize("nodes", [2, 3, 8, 25])
def test_sparse_networks_are_routable(nodes, pattern):
    for seed in range(5):
        problem = fastjrra.generate(nodes=nodes, demands=6, seed=seed, pattern=pattern)
        graph = nx.DiGraph(zip(problem.link_source, problem.link_target, strict=True))
        ends = zip(problem.demand_source, problem.demand_target, strict=True)
        assert all(nx.has_path(graph, source, target) for source, target in ends)
        assert pattern == "random" or len(set(problem.demand_target)) == 1


@pytest.mark.parametrize("shape", [{}, {"degree": 9}, {"side_m": 700, "range_m": 150}])
def test_origin_is_enough_to_make_the_problem_again(shape):
    problem = fastjrra.generate(nodes=40, demands=5, seed=3, pattern="sink", stress=4, **shape)
    again = fastjrra.generate(stress=problem.origin["stress"], **problem.origin["generator"])
    for name in ARRAYS:
        assert np.array_equal(getattr(problem, name), getattr(again, name))


def test_traffic_and_budgets_leave_the_network_alone():
    plain = fastjrra.generate()
    other = fastjrra.generate(stress=3, bandwidth_mhz=20, max_power_w=0.01, noise_dbm_hz=-170)
    assert np.array_equal(other.demand_mbit, 3 * plain.demand_mbit)
    assert (other.bandwidth_mhz, other.max_power_w[7], other.noise_dbm_hz) == (20, 0.01, -170)
    assert np.array_equal(fastjrra.generate(demands=50, pattern="sink").gain, plain.gain)
    assert not np.array_equal(fastjrra.generate(seed=1).positions, plain.positions)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nodes": 1}, "nodes must be a whole number from 2"),
        ({"demands": 0}, "demands must be a whole number from 1"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"stress": 0}, "stress must be a finite number above 0"),
        ({"range_m": float("nan")}, "range_m must be a number in"),
        ({"side_m": -5}, "side_m must be a number in"),
        ({"degree": 60}, r"degree, with 60 nodes, must be a number in \[0.01, 59\]"),
        ({"degree": 5, "side_m": 500}, "degree or side_m, not both"),
        ({"pattern": "star"}, "unknown pattern 'star'"),
        ({"nodes": 100_000}, "10,513 neighbours each.* give a degree"),
        ({"nodes": 100_000, "degree": 99_999}, "more than the limit of 10,000,000 links"),
        ({"demands": 10**7}, "demands must be a whole number from 1 to 1000000"),
        ({"nodes": 2, "side_m": 1e7}, "almost never within 200 m"),
        ({"out": 5}, "out must be the path of a folder"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        fastjrra.generate(**options)


def test_what_will_not_fit_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 2**30)
    with pytest.raises(InputError, match=r"only 1\.0 GiB is available"):
        fastjrra.generate(nodes=600_000, degree=16)


@pytest.mark.filterwarnings("ignore::fastjrra.InputWarning")
@pytest.mark.parametrize("nodes", [25, 120])
def test_the_files_load_as_the_same_problem(nodes, tmp_path):
    made = fastjrra.generate(nodes=nodes, stress=3, seed=2, out=tmp_path / "a" / "b")
    links, demands, positions = (tmp_path / "a" / "b" / name for name in FILES)
    assert (len(set(made.link_source)) < nodes) == (nodes == 25), "one case has isolated nodes"
    placed = fastjrra.load(links, demands, positions=positions, stress=3)
    for loaded in (fastjrra.load(links, demands, stress=3), placed):
        assert loaded.nodes == made.nodes[: len(loaded.nodes)]
        for name in (*ARRAYS, "distance_m"):
            assert np.array_equal(getattr(loaded, name), getattr(made, name))
    assert np.array_equal(placed.positions, made.positions[: len(placed.nodes)])
    assert len(fastjrra.load(positions, demands, range_m=200).gain) == len(made.gain)


def test_the_command_makes_the_examples(tmp_path):
    result = run("--nodes", 30, "--demands", 8, "--side-m", 600, "--out", tmp_path)
    assert result.exit_code == 0
    assert "30 nodes, 218 links and 8 demands" in result.stdout
    assert contents(tmp_path) == {name: (ROOT / "examples" / name).read_bytes() for name in FILES}


@pytest.mark.parametrize("name", FILES)
def test_a_file_is_replaced_only_on_request(name, tmp_path):
    (tmp_path / name).write_text("mine")
    refused = run("--out", tmp_path)
    assert refused.exit_code == 2
    assert f"{name} exists already" in refused.stderr
    assert contents(tmp_path) == {name: b"mine"}
    assert run("--out", tmp_path, "--overwrite").exit_code == 0
    assert sorted(contents(tmp_path)) == sorted(FILES)
    assert contents(tmp_path)[name] != b"mine"


@pytest.mark.parametrize("out", ["file", "file/below"])
def test_a_file_is_no_folder(out, tmp_path):
    (tmp_path / "file").write_text("mine")
    result = run("--out", tmp_path / out)
    assert result.exit_code == 2
    assert str(tmp_path / out) in result.stderr
    assert contents(tmp_path) == {"file": b"mine"}


def test_a_disk_that_fills_at_the_last_file_damages_none(tmp_path, monkeypatch):
    fastjrra.generate(out=tmp_path)
    before, write_table = contents(tmp_path), network_folder.write_csv

    def fill_up(file, header, columns):
        write_table(file, header, columns)
        if "x" in header:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(network_folder, "write_csv", fill_up)
    with pytest.raises(InputError, match=r"positions\.csv: No space left"):
        fastjrra.generate(seed=1, out=tmp_path, overwrite=True)
    assert contents(tmp_path) == before
