"""Terminals, pipes, hand-made tables and other programs' formats."""

import json
import os
import subprocess
import sys

import networkx
import numpy as np
import pytest

import fastjrra
from tests.helpers.cases import random_problem

SOLVE = ["solve", "links.csv", "demands.csv", "--method", "sp-sa"]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "links.csv").write_text("source,target,distance\nZürich,東京,10\n", "utf-8")
    (tmp_path / "demands.csv").write_text("source,target,demand\nZürich,東京,1\n", "utf-8")
    return tmp_path


def run(folder, arguments, stdout=subprocess.PIPE, **environment):
    return subprocess.run(
        [sys.executable, "-m", "fastjrra", *arguments],
        cwd=folder,
        env=os.environ | environment,
        stdout=stdout,
        stderr=subprocess.PIPE,
        check=False,
    )


def test_names_that_the_terminal_lacks_are_escaped(folder):
    result = run(folder, SOLVE, PYTHONIOENCODING="cp1252")
    assert result.returncode == 0
    assert "Zürich > \\u6771\\u4eac" in result.stdout.decode("cp1252")


def test_a_closed_pipe_loses_no_file(folder):
    reader, writer = os.pipe()
    os.close(reader)
    result = run(folder, [*SOLVE, "--output", "plan.json", "--links-csv", "used.csv"], writer)
    os.close(writer)
    assert b"Traceback" not in result.stderr
    assert (folder / "plan.json").exists()
    assert (folder / "used.csv").exists()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_gets_a_message(folder):
    with open("/dev/full", "wb") as full:
        result = run(folder, SOLVE, full)
    assert b"cannot write the output" in result.stderr
    assert b"Traceback" not in result.stderr
    assert result.returncode == 2


def test_a_solution_survives_graphml(tmp_path):
    problem = random_problem(3, bandwidth_mhz=40, max_power_w=0.05, noise_dbm_hz=-170)
    solution = fastjrra.solve(problem, method="sp-sa")
    networkx.write_gml(solution.to_networkx(), tmp_path / "plan.gml")
    networkx.write_graphml(solution.to_networkx(), tmp_path / "plan.graphml")
    again = fastjrra.solve(fastjrra.load(tmp_path / "plan.graphml"), method="sp-sa")
    assert again.delay_s == pytest.approx(solution.delay_s, rel=1e-12)
    assert again.energy_j == pytest.approx(solution.energy_j, rel=1e-12)


def distances(tmp_path, text):
    (tmp_path / "links.csv").write_text(text)
    return fastjrra.load(tmp_path / "links.csv", [("a", "b", 1)]).distance_m.tolist()


def test_a_trailing_separator_hides_no_decimal_comma(tmp_path):
    with pytest.raises(fastjrra.InputError, match=r"line 2: .* decimal comma"):
        distances(tmp_path, "source,target,distance,\na,b,10,5\n")
    assert distances(tmp_path, "source,target,distance,\na,b,10,roof\nb,a,9,\n") == [10, 9]


def test_the_end_of_file_mark_of_dos_is_passed_over(tmp_path):
    assert distances(tmp_path, "source,target,distance\na,b,10\n\x1a") == [10]


def test_numpy_scalars_serve_as_parameters():
    bcd = {"mu": np.float32(3), "max_rounds": np.int8(2)}
    solution = fastjrra.solve(random_problem(3), method="sp-sa", bcd=bcd)
    saved = json.loads(json.dumps(solution.to_dict()))["setting"]["bcd"]
    assert (saved["mu"], saved["max_rounds"]) == (3, 2)


def test_spaces_may_follow_a_closing_quote(tmp_path):
    path = tmp_path / "links.csv"
    path.write_text('source , target , distance\n"a, b"  , "say ""c"" , d" , "12.5" \n')
    problem = fastjrra.load(path, [("a, b", 'say "c" , d', 1)])
    assert (problem.nodes, problem.distance_m.tolist()) == (("a, b", 'say "c" , d'), [12.5])
