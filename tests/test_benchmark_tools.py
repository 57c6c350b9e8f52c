"""The table, the plot and the comparison of benchmarks, on made-up runs."""

import json

import pytest
from click.testing import CliRunner

from benchmarks.__main__ import main
from benchmarks.figures import Figure
from benchmarks.regressions import regressions
from benchmarks.runs import GROUPS
from benchmarks.table import table
from tests.helpers.shared import ROOT


def case(name="a", seconds=1.0, *, group="methods", rounds=9, spread=0.0, peer=None, **facts):
    peer = {"name": "IPOPT", "seconds": 50.0, "finished": True, "foreign": True, **(peer or {})}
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


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (case(), case(seconds=0.5)),
        (case(), case(seconds=1.14)),
        (case(), case(spread=5)),
        (case(spread=0.3), case(seconds=1.4)),
        (case(rounds=1), case(seconds=1.29, rounds=1)),
        (case(), case(seconds=1.5, peer={"seconds": 75})),
        (case(), case(peer={"seconds": 10})),
        (case(cost=0.2, gap=0.0), case(cost=0.2 + 1e-9, gap=1e-9)),
        (case(cost=0.2, gap=0.02), case(cost=0.1, gap=0.01)),
    ],
)
def test_noise_and_improvements_pass(old, new):
    assert regressions(run_of(old), run_of(new, case("added"))) == []


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        (case(), case(seconds=1.16), "1.16 times as long, 1.16 s against 1 s"),
        (case(rounds=1), case(seconds=1.31, rounds=1), "1.31 times as long"),
        (case(), case(seconds=2, peer={"seconds": 75}), "2.00 times as long"),
        (case(), case(seconds=2, peer={"seconds": 100, "foreign": False}), "2.00 times as long"),
        (case(), case(seconds=1.5, peer={"seconds": 90, "finished": False}), "1.50 times as long"),
        (case(cost=0.2), case(seconds=0.1, cost=0.20001), "worse cost, 0.20001 against 0.2"),
        (case(cost=0.2), case(cost=float("nan")), "worse cost"),
        (case(cost=0.2), case(), "worse cost"),
        (case(gap=0.01), case(gap=0.011), "worse gap"),
        (case(), case("other"), "missing"),
        (case(), {**case(), "extra_info": {}}, "missing"),
    ],
)
def test_regressions_are_named(old, new, fault):
    (found,) = regressions(run_of(old), run_of(new))
    assert found.startswith(f"methods: a: {fault}")


def test_one_slow_peer_excuses_nothing():
    old = run_of(case("a"), case("b"), case("c"))
    new = run_of(case("a", 2, peer={"seconds": 100}), case("b"), case("c"))
    assert len(regressions(old, new)) == 1


def test_the_command_fails_on_a_regression_in_the_chosen_groups(tmp_path):
    old, new = run_of(case(), case(group="reading")), run_of(case())
    failed = command(tmp_path, "compare", old, new)
    assert failed.exit_code == 1
    assert "reading: a: missing" in failed.stderr
    assert command(tmp_path, "compare", old, new, flags=["--group", "methods"]).exit_code == 0
    assert command(tmp_path, "compare", old, new, flags=["--group", "certify"]).exit_code == 1


@pytest.mark.parametrize(
    "change", [{"processor": "Other"}, {"threads": 8}, {"size": "quick"}, {"published": False}]
)
def test_unlike_runs_are_not_compared(change, tmp_path):
    result = command(tmp_path, "compare", run_of(case()), run_of(case(), **change))
    assert result.exit_code == 1
    assert "cannot compare" in result.stderr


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
