"""What the commands say of a bound that proves little."""

import dataclasses

import pytest
from click.testing import CliRunner

import fastjrra
from fastjrra.cli import main
from fastjrra.cli.summary import summary
from tests.helpers.cases import random_problem
from tests.helpers.shared import ROOT

FILES = [str(ROOT / "examples" / name) for name in ("links.csv", "demands.csv")]


@pytest.mark.parametrize(
    ("method", "status", "part", "words"),
    [
        ("bcd-search", "completed", 0.9, ["at most 12% above the optimum"]),
        ("bcd-search", "completed", 0.7, ["proves little", "43% above", "--effort"]),
        ("bcd-search", "time-limit", 1 / 4500, ["too far below", "--time-limit"]),
        ("bcd-search", "interrupted", 0, ["too far below", "finish"]),
        ("sp-sa", "completed", 0.45, ["proves little", "130% above", "--method bcd-search"]),
    ],
)
def test_the_summary_says_what_would_help(method, status, part, words):
    solution = fastjrra.solve(random_problem(1), method=method, effort=0.01)
    solution = dataclasses.replace(solution, status=status, lower_bound=part * solution.cost)
    (line,) = [line for line in summary(solution).splitlines() if "lower bound" in line]
    assert all(word in line for word in words)
    assert ("%" in line) == (part > 0.25)


def test_a_comparison_has_words_in_place_of_gaps_that_tell_nothing():
    flags = ["--methods", "bcd-search,sp-sa", "--certify", "--time-limit", "1e-9"]
    lines = CliRunner().invoke(main, ["compare", *FILES, *flags]).stdout.splitlines()
    assert "gap" not in lines[0]
    assert "too far below to judge the plan; a longer --time-limit would help" in lines[-1]
