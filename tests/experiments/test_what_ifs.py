"""In a study, a network keeps its scales, and runs that lost traffic stand apart."""

import json
import statistics

import numpy as np
import pytest

import fastjrra
from fastjrra.experiments.design.cases import expand
from fastjrra.experiments.design.spec import read_spec
from fastjrra.experiments.report.results import outcomes_of
from fastjrra.regression.pairing import match, subject_of
from tests.helpers.inputs import quiet

from .helpers import INSTANCE, read_rows, results, study, write_study
from .test_comparisons import PLAIN, tables

pytestmark = quiet

# Nothing, a detour, 0.5 Mbit cut off, and all traffic cut off.
WHAT_IFS = """without_link = [
    [], ["b", "d"], [["a", "c"], ["b", "c"]],
    [["a", "c"], ["b", "c"], ["a", "d"], ["b", "d"]],
]
"""


def test_the_first_budgets_of_the_whole_network_give_the_scales(tmp_path):
    instances = (
        f'{INSTANCE}without_node = "c"\nbandwidth_mhz = [5, 1]\n'
        f"{INSTANCE.replace('kite', 'weak')}max_power_dbm = -20\nnoise_dbm_hz = -170\n"
        f"{INSTANCE.replace('kite', 'radio')}snr_gap_db = 3\n"
        "[[instances]]\ngenerate = { nodes = 9, demands = 2, degree = 4, seed = [1, 2] }\n"
        "bandwidth_mhz = [1, 100]\n"
    )
    cases = expand(read_spec(write_study(tmp_path, 'methods = "gg"', instances)))
    keys = [case.network.scales_key for case in cases]
    assert keys[0] == keys[1] == keys[2] != keys[3]
    reference = cases[2].network.reference.problem()
    assert (len(reference.nodes), len(reference.demand_mbit), reference.bandwidth_mhz) == (4, 3, 5)
    by_seed = {(case.labels["network_seed"], case.network.scales_key) for case in cases[4:]}
    assert len(by_seed) == len(set(keys[4:])) == 2


def test_a_stored_run_is_not_reused_at_other_scales(tmp_path):
    def key_at_1_mhz(budgets, scales=""):
        spec = write_study(tmp_path, f'methods = "gg"\nbandwidth_mhz = {budgets}\n{scales}')
        return next(c.key for c in expand(read_spec(spec)) if c.labels["bandwidth_mhz"] == 1)

    assert key_at_1_mhz([1]) == key_at_1_mhz([1, 9]) != key_at_1_mhz([9, 1])
    given = "delay_scale = 1\nenergy_scale = 1\n"
    assert key_at_1_mhz([1], given) == key_at_1_mhz([9, 1], given)


def test_the_tables_of_bounds_and_networks_show_the_what_ifs(tmp_path):
    spec = read_spec(write_study(tmp_path, f'methods = "gg"\ncertify = true\n{WHAT_IFS}'))
    cases = expand(spec)
    stored = {one.key: PLAIN for case in cases for one in (case, case.bound)}
    found = tables(spec, outcomes_of(cases, stored))
    assert [row["Cost is"] for row in found["bounds"]] == ["", "", *["not comparable"] * 2]
    assert len({row["Without link"] for row in found["networks"]}) == 4


@pytest.mark.slow
def test_a_study_of_what_ifs_and_budgets(tmp_path):
    options = f'methods = ["sp-pda", "sp-sa"]\nbandwidth_mhz = [100, 1]\n{WHAT_IFS}'
    figures = (
        '[[figures]]\nkind = "box"\ny = "cost"\nwhere = { bandwidth_mhz = 100 }\n'
        '[[figures]]\nkind = "profile"\ny = "cost"\n'
    )
    out = tmp_path / "out"
    study(write_study(tmp_path, options, INSTANCE + figures), out)
    rows = [row for row in results(out) if row["method"] == "sp-pda"]
    whole = fastjrra.solve(fastjrra.load(tmp_path / "links.csv", tmp_path / "demands.csv"))
    assert {float(row["delay_scale"]) for row in rows} == {whole.delay_scale}
    assert [float(row["lost_mbit"]) for row in rows] == [0, 0, 0.5, 3.5] * 2
    costs = [float(row["cost"]) for row in rows]
    assert costs[0] < costs[1] < costs[4] < costs[5]

    def table(name):
        return [r for r in read_rows(out / f"tables/study-{name}.csv") if r["Method"] == "sp-pda"]

    intact = statistics.fmean(costs[:2] + costs[4:6])
    assert float(table("summary")[0]["Cost"]) == pytest.approx(intact)
    assert float(table("summary-lost")[0]["Cost"]) == pytest.approx((costs[2] + costs[6]) / 2)
    marks = [row["Cost is"] for row in table("results")]
    assert marks == ["", "", "not comparable", "not comparable"] * 2
    pictures = {path.name: path.read_text("utf-8") for path in out.glob("figures/*.svg")}
    assert sum("lost" in name for name in pictures) == 2
    for name, picture in pictures.items():
        assert ("not comparable" in picture) == ("lost" in name)
        assert ("cost is relative to a reference plan" in picture) == ("box" in name)
    assert "share of all 4 trials" in (out / "report.html").read_text("utf-8")


def test_regress_gives_both_sides_the_whole_networks_scales(tmp_path):
    spec = read_spec(write_study(tmp_path, f'methods = "gg"\n{WHAT_IFS}'))
    problem = fastjrra.load(tmp_path / "links.csv", tmp_path / "demands.csv")
    whole = fastjrra.solve(problem, method="gg")
    subject = subject_of(*match(spec, spec), spec, spec, tmp_path)
    assert len(subject.cases) == 3
    for old, new in subject.cases.values():
        assert old["options"]["delay_scale"] == new["options"]["delay_scale"] == whole.delay_scale
        assert "lost_mbit" not in json.loads(np.load(old["problem"])["plain"].item())
