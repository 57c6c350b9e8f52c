"""Solution files: what is written, and what is read from any source."""

import dataclasses
import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastjrra
from fastjrra.formats.solution_file import read_solution, solution_json, write_solution
from tests.helpers.cases import random_problem
from tests.helpers.shared import ROOT

# Each was written by its first release. Every later one must open it, so never write it again.
FORMAT_3 = ROOT / "tests/data/solution-format-3.json"
FORMAT_2 = ROOT / "tests/data/solution-format-2.json"
FORMAT_1 = ROOT / "tests/data/solution-format-1.json"
LINK = {"source": 7, "target": 8.0, "bandwidth_mhz": 1, "power_w": 0.1}
BARE = {"links": [LINK], "demands": [{"paths": [{"nodes": [7, 8]}]}]}


@pytest.fixture(scope="module")
def example():
    files = (ROOT / "examples" / name for name in ("links.csv", "demands.csv"))
    return fastjrra.load(*files, stress=5, max_power_w=0.1)


def test_a_format_3_file_still_opens():
    links, demands, positions = (
        ROOT / "examples" / name for name in ("links.csv", "demands.csv", "positions.csv")
    )
    problem = fastjrra.load(links, demands, positions=positions, channels=16, queueing=True)
    report = fastjrra.check(problem, FORMAT_3)
    assert report.faults == ()
    assert report.cost == pytest.approx(json.loads(FORMAT_3.read_text())["cost"], rel=1e-12)
    restarted = fastjrra.solve(problem, start=FORMAT_3, effort=0.01)
    assert restarted.history[0].cost == pytest.approx(report.cost, rel=1e-12)


def test_a_format_2_file_still_opens(example):
    radio = {"snr_gap_db": 3, "max_bits_per_hz": 8, "circuit_power_w": 0.1}
    problem = dataclasses.replace(example, amplifier_efficiency=0.35, queueing=True, **radio)
    report = fastjrra.check(problem, FORMAT_2)
    assert report.faults == ()
    assert report.cost == pytest.approx(json.loads(FORMAT_2.read_text())["cost"], rel=1e-12)
    assert fastjrra.solve(problem, start=FORMAT_2, effort=0.05).delay_scale == report.delay_scale


def test_a_format_1_file_still_opens(example):
    report = fastjrra.check(example, FORMAT_1)
    assert report.faults == ()
    assert report.cost == pytest.approx(json.loads(FORMAT_1.read_text())["cost"], rel=1e-12)
    restarted = fastjrra.solve(example, start=FORMAT_1, effort=0.01)
    assert restarted.delay_scale == report.delay_scale
    assert restarted.cost <= report.cost * (1 + 1e-8)


def test_a_file_holds_every_bit_and_every_name(tmp_path):
    names = ["007", "NA", "Zürich", '"', "\ud83d", "1.0"]
    problem = dataclasses.replace(random_problem(0, nodes=6), nodes=names)
    solution = fastjrra.solve(problem, method="ksp-pda", ksp={"paths": np.int64(3)})
    write_solution(solution, tmp_path / "plan.json")
    assert read_solution(tmp_path / "plan.json") == solution.to_dict()
    assert solution_json(solution).isascii()


def test_a_failed_write_keeps_the_earlier_file(tmp_path):
    path = tmp_path / "plan.json"
    path.write_text("earlier")
    solution = fastjrra.solve(random_problem(0, origin={"note": object()}), method="sp-sa")
    with pytest.raises(fastjrra.InputError, match="cannot hold"):
        write_solution(solution, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_numeric_names_and_missing_fields_are_filled_in():
    content = read_solution(BARE)
    assert content["links"] == [{**LINK, "source": "7", "target": "8"}]
    paths = [{"nodes": ["7", "8"], "share": 1.0}]
    assert content["demands"] == [{"source": "7", "target": "8", "mbit": None, "paths": paths}]
    assert (content["setting"], content["alpha"], content["cost"]) == ({}, None, None)
    assert BARE["demands"] == [{"paths": [{"nodes": [7, 8]}]}]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows_read_the_same(tmp_path, encoding):
    (tmp_path / "plan.json").write_text(FORMAT_1.read_text(), encoding, newline="\r\n")
    assert read_solution(tmp_path / "plan.json") == read_solution(FORMAT_1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ([], "the content must be an object"),
        ({"format": 4}, "it has format 4, but this release of fastjrra reads formats up to 3"),
        ({**BARE, "format": 0}, "format must be a whole number"),
        ({"nodes": [], "links": []}, "this is not a solution: it has no 'demands'"),
        ({**BARE, "links": {}}, "links must be a list"),
        ({**BARE, "links": [{"source": 1}]}, "links[0] has no 'target'"),
        ({**BARE, "links": [{**LINK, "power_w": "1"}]}, "links[0].power_w must be a finite number"),
        ({**BARE, "links": [{**LINK, "source": True}]}, "links[0].source must be a node name"),
        ({**BARE, "cost": float("nan")}, "cost must be a finite number"),
        ({**BARE, "cost": 10**400}, "cost is too large"),
        ({**BARE, "demands": [{"paths": [{"nodes": "78"}]}]}, "demands[0].paths[0].nodes must be"),
        ({**BARE, "demands": [{"paths": [{"nodes": []}] * 2}]}, "demands[0].paths[0] has no 'sh"),
    ],
)
def test_a_malformed_file_is_refused_with_the_place(tmp_path, content, message):
    (tmp_path / "plan.json").write_text(json.dumps(content))
    with pytest.raises(fastjrra.InputError, match=re.escape(f"plan.json: {message}")):
        read_solution(tmp_path / "plan.json")


def assert_judged_or_refused(problem, source):
    try:
        report = fastjrra.check(problem, source)
    except fastjrra.InputError:
        return
    json.dumps(dataclasses.asdict(report), allow_nan=False)
    assert report.feasible or report.faults
    assert not report.feasible or report.delay_s > 0


@pytest.mark.filterwarnings("ignore::fastjrra.InputWarning")
@settings(max_examples=150)
@given(st.data())
def test_mutated_bytes_give_a_result_or_an_input_error(example, tmp_path_factory, data):
    content = bytearray(json.dumps(json.loads(FORMAT_1.read_text())).encode())
    pieces = st.binary(max_size=3) | st.sampled_from([b"-", b"e308", b"e-320", b"0", b"[", b'"'])
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(content)))
        content[at : at + data.draw(st.integers(0, 3))] = data.draw(pieces)
    path = tmp_path_factory.getbasetemp() / "mutated.json"
    path.write_bytes(content)
    assert_judged_or_refused(example, path)


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=2),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=4,
)


def places(value):
    """Every (container, key) in a JSON value."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


@pytest.mark.filterwarnings("ignore::fastjrra.InputWarning")
@settings(max_examples=200)
@given(st.integers(0, 10**6), st.booleans(), st.floats() | VALUES)
def test_mutated_structures_give_a_result_or_an_input_error(example, place, delete, value):
    content = json.loads(FORMAT_1.read_text())
    found = list(places(content))
    container, key = found[place % len(found)]
    if delete:
        del container[key]
    else:
        container[key] = value
    assert_judged_or_refused(example, content)
