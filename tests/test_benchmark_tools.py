"""The table and the plot of benchmarks, on made-up runs, and the comparison of two trees."""

import json

import pytest
from click.testing import CliRunner

from benchmarks.__main__ import main
from benchmarks.figures import Figure
from benchmarks.regressions import compare_trees
from benchmarks.runs import GROUPS
from benchmarks.table import table
from fastjrra.regression import sessions
from tests.helpers.shared import ROOT


def case(name="a", seconds=1.0, *, group="methods", rounds=9, spread=0.0, peer=None, **facts):
    peer = {"name": "IPOPT", "seconds": 50.0, "finished": True, **(peer or {})}
    figures = [figure._asdict() for figure in facts.pop("figures", [Figure("things", 1.0)])]
    return {
        "group": group,
        "name": f"test_{name}",
        "stats": {"min": seconds, "median": seconds + spread, "rounds": rounds},
        "extra_info": {"work": name, "network": "net", "peer": peer, "figures": figures, **facts},
    }


def run_of(*cases, processor="Chip", **scope):
    return {
        "benchmarks": list(cases),
        "commit_info": {"id": "abcdef", "dirty": False},
        "machine_info": {"cpu": {"brand_raw": processor}, "system": "OS", "python_version": "3"},
        "scope": {"size": "full", "published": True, "threads": 2, "libraries": {}, **scope},
    }


def command(folder, name, *runs, flags=()):
    paths = [folder / f"{index}.json" for index in range(len(runs))]
    for path, run in zip(paths, runs, strict=True):
        path.write_text(json.dumps(run))
    return CliRunner().invoke(main, [name, *map(str, [*paths, *flags])])


def rows(run):
    lines = [line for line in table(run).splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[2:]]


CASES = """
import types

def test_steady(case):
    case.time(lambda: types.SimpleNamespace(cost=1.0))
    raise AssertionError("the peer must not run")

def test_costlier(case):
    case.time(lambda copy: types.SimpleNamespace(cost=copy), prepare=lambda: {factor})

def test_slower(case):
    case.replay([{factor}, 9])

def test_broken(case):
    assert {factor} == 1
    case.replay([1])
"""
CONFTEST = """
import types, pytest
import benchmarks.isolated

def pytest_addoption(parser):
    parser.addoption("--size")

@pytest.fixture
def case():
    return types.SimpleNamespace()
"""


@pytest.mark.slow
def test_two_trees_are_judged_case_by_case(tmp_path, monkeypatch):
    monkeypatch.setattr(sessions, "FEWEST_SESSIONS", 2)
    monkeypatch.setattr(sessions, "_SHORT_SECONDS", 0)
    for tree, factor in (("old", 1), ("new", 1.1)):
        files = {
            "benchmarks/__init__.py": "",
            "benchmarks/conftest.py": CONFTEST,
            "benchmarks/isolated.py": "def isolated(): ...",
            "benchmarks/slow_runs.py": "",
            "benchmarks/cases/test_toy.py": CASES.format(factor=factor),
            "fastjrra.py": "solve = None",
        }
        for name, text in files.items():
            (tmp_path / tree / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / tree / name).write_text(text)
    records = compare_trees(tmp_path / "old", tmp_path / "new", "smoke", [], 0, print)
    steady, costlier, slower, broken = records
    assert (steady["cost"]["verdict"], steady["failures"]) == ("same", {})
    assert costlier["cost"]["ratio"] == slower["time"]["ratio"] == pytest.approx(1.1)
    assert {case["verdict"] for case in (costlier, slower, broken)} == {"regression"}


def test_the_table_judges_each_figure():
    figures = [
        Figure("times faster", 41, at_least=40),
        Figure("times faster", 39, at_least=40),
        Figure("times faster", 1234.5, at_least=300, understated=True),
        Figure("times faster", 250, at_least=300, understated=True),
        Figure("% gap", 6.5, at_most=6),
        Figure("% gap", 5, at_most=6),
        Figure("MiB", 5),
    ]
    run = run_of(case(seconds=0.00025, figures=figures, peer={"finished": False}))
    assert rows(run)[0][:5] == ["a", "net", "250 us", "IPOPT", "over 50 s"]
    assert [row[5:] for row in rows(run)] == [
        ["41 times faster", ">= 40", "met"],
        ["39 times faster", ">= 40", "MISSED"],
        ["over 1,234 times faster", ">= 300", "met"],
        ["over 250 times faster", ">= 300", "unknown"],
        ["6.5% gap", "<= 6", "MISSED"],
        ["5% gap", "<= 6", "met"],
        ["5 MiB", "", ""],
    ]
    assert "3 of 6 targets met" in table(run)
    assert "lower bounds" in table(run)


def test_means_and_exponents_span_their_cases(tmp_path):
    series = [
        case(f"n{nodes}", nodes**1.5, group="scaling", nodes=nodes, peak_bytes=nodes**0.5)
        for nodes in (10, 100, 1000)
    ]
    run = run_of(*series, *(case(f"g{gap}", group="certify", gap=gap) for gap in (0.01, 0.05)))
    assert [row[5:] for row in rows(run)[-3:]] == [
        ["3% gap", "<= 2.5", "MISSED"],
        ["1.5 exponent of time", "", ""],
        ["0.5 exponent of memory", "", ""],
    ]
    assert command(tmp_path, "plot", run, flags=["--out", tmp_path / "s.svg"]).exit_code == 0
    assert "exponent 1.50" in (tmp_path / "s.svg").read_text()


def test_every_file_of_cases_is_a_group():
    files = (ROOT / "benchmarks" / "cases").glob("test_*.py")
    assert sorted(path.stem.removeprefix("test_") for path in files) == sorted(GROUPS)
