import csv
import io
import math

import pytest

import fastjrra
from fastjrra.formats.csv_output import csv_report, write_links_csv


def test_each_link_has_its_closed_form_figures(tmp_path):
    problem = fastjrra.Problem(
        nodes=["=1+1", 'a,"b"', "-7"],
        link_source=[2, 0],
        link_target=[0, 1],
        gain=[1e-9, 1e-10],
        demand_source=[0],
        demand_target=[1],
        demand_mbit=[3],
        max_power_w=0.1,
    )
    write_links_csv(fastjrra.solve(problem, method="sp-sa"), tmp_path / "links.csv")
    with open(tmp_path / "links.csv", newline="") as file:
        header, idle, used = csv.reader(file)
    assert header[2:] == ["load_mbit", "bandwidth_mhz", "power_w", "snr_db", "rate_mbit_s"]
    assert idle == ["-7", "'=1+1", "0.0", "0.0", "0.0", "", "0.0"]
    assert used[:2] == ["'=1+1", 'a,"b"']
    snr_db = 20 - 100 - (-174 + 80)
    rate = 100 * math.log2(1 + 10 ** (snr_db / 10))
    assert [*map(float, used[2:])] == pytest.approx([3, 100, 0.1, snr_db, rate], rel=1e-12)


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-1+2", "@SUM(A1)", "\tx", " =1", "-"])
def test_a_formula_gets_an_apostrophe(name):
    assert csv_report([name], [[name]]).decode() == f"'{name}\r\n" * 2


@pytest.mark.parametrize("name", ["<b>x</b>", "$x_1", "a=b", "-7", "+1.5", "007", "Zürich"])
def test_any_other_name_comes_out_as_it_went_in(name):
    assert csv_report([name], []).decode() == f"{name}\r\n"


def cells(report, separator):
    rows = csv.reader(io.StringIO(report.decode(), newline=""), delimiter=separator)
    return [cell for row in rows for cell in row]


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("name", ["a;=1+1;", "a\t@b", 'a;"=1', "a; +1+1", "a\n-1+1", "=1;=2"])
def test_no_part_of_a_name_starts_a_formula(name, separator):
    found = cells(csv_report(["source", "target"], [[name, name]]), separator)
    assert not [cell for cell in found if cell.lstrip(' "').startswith(tuple("=+-@"))]


def test_other_text_and_numbers_are_kept():
    row = ["a;b", 'say "a,b"', "-5", -1e-300, None, True]
    report = csv_report(["h"], [row])
    assert cells(report, ",") == ["h", "a;b", 'say "a,b"', "-5", "-1e-300", "", "true"]
    assert b'"a;b"' in report
