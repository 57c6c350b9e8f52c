"""Verdicts on single networks and on exponents, with simulated timings."""

import itertools
import math
import re

import pytest

from fastjrra.experiments.design.spec import read_spec
from fastjrra.regression.pairing import match, spanned_sizes, subject_of
from fastjrra.regression.records import has_regression, method_record
from fastjrra.regression.sessions import FEWEST_SESSIONS, SUSPECT_SESSIONS
from fastjrra.regression.text import remarks, verdict_text

from .simulation import Side, simulated

THIRTY = {"networks": 30, "seconds": 0.001}
NO_SEED = {"outcome": lambda _: 0}


def on(network, factor, others=1.0):
    return lambda number: factor if number == network else others


def named(finding, quantity):
    return list(finding.suspects[quantity].regressed)


def test_the_largest_of_thirty_is_named_when_it_alone_is_slower():
    findings = [simulated(seed, time=on(29, 1.3), **THIRTY) for seed in range(5)]
    assert all(named(finding, "time") == ["n29"] for finding in findings)
    assert all(finding.ratios["time"].verdict != "regression" for finding in findings)


def test_many_networks_raise_no_false_alarm():
    findings = [simulated(seed, budget=10, stream=1, **THIRTY) for seed in range(6)]
    assert all(finding.verdict != "regression" for finding in findings)


def test_a_likely_suspect_is_settled_past_the_budget():
    finding = simulated(0, budget=0, time=on(29, 1.9), **THIRTY)
    record = method_record(finding)
    assert verdict_text(record) == "regression: time on [n29]"
    assert has_regression([record])
    ratio = record["time"]["regressed"]["n29"]
    assert 1 < ratio["low"] < 1.9 < ratio["high"]
    assert FEWEST_SESSIONS < record["sessions"] <= FEWEST_SESSIONS + SUSPECT_SESSIONS
    # Its further rounds do not weigh on the mean.
    assert record["time"]["ratio"] == pytest.approx(1.9 ** (1 / 30), abs=0.03)


@pytest.mark.parametrize(("rise", "others"), [(1.02, 0.99), (3.7, 0.94)])
@pytest.mark.parametrize("outcome", [NO_SEED, {}])
def test_gains_elsewhere_do_not_hide_a_costlier_network(rise, others, outcome):
    finding = simulated(0, both=outcome, stream=1, cost=on(7, rise, others), **THIRTY)
    assert finding.ratios["cost"].ratio < 1
    assert (finding.verdict, named(finding, "cost")) == ("regression", ["n7"])


def test_it_ends_when_the_old_side_fails_on_all_cases_of_an_open_method(monkeypatch):
    ask, count = Side.ask, itertools.count()
    monkeypatch.setattr(
        Side, "ask", lambda *call: ask(*call) if next(count) < 90 else {"error": ""}
    )
    finding = simulated(0, noise={"luck": 0.3})
    assert (finding.verdict, len(finding.left_out)) == ("undecided", 3)


def test_more_memory_on_one_network_is_named():
    assert named(simulated(0, memory=on(3, 1.2), **THIRTY), "memory") == ["n3"]


def test_beside_a_mean_that_regressed_only_the_slower_networks_are_named():
    finding = simulated(0, time=lambda number: 2 if number >= 20 else 1, **THIRTY)
    assert set(named(finding, "time")) == {f"n{number}" for number in range(20, 30)}
    assert re.match(
        r"regression: time in the mean and on \[n2\d; 9 more]", verdict_text(method_record(finding))
    )


def test_a_heuristic_with_two_outcomes_is_not_named_for_a_run_of_bad_luck():
    coin = {"outcome": lambda draw: draw.choice([0, 0.05])}
    findings = [simulated(seed, both=coin, stream=1, **THIRTY) for seed in range(3)]
    assert not any(named(finding, "cost") for finding in findings)


def test_a_worse_exponent_is_flagged_although_the_mean_is_level():
    middle = math.factorial(30) ** (1 / 30)
    finding = simulated(0, time=lambda number: ((number + 1) / middle) ** 0.15, **THIRTY)
    (exponent,) = finding.exponents["time"]
    assert exponent.low < 0.15 < exponent.high
    assert exponent.verdict == "regression" != finding.ratios["time"].verdict
    record = method_record(finding, finding.families[0])
    assert verdict_text(record).endswith("; worse exponent: time")
    text = "\n".join(remarks([record]))
    assert re.search(r"time by nodes: 0\.\d+ at 10-50, .* 1\.1\d+ at 260-300\n", text)


def test_a_smaller_overhead_is_a_worse_exponent_but_no_regression():
    finding = simulated(0, time=lambda number: (number + 1) / (number + 4), **THIRTY)
    assert verdict_text(method_record(finding)) == "improvement: time; worse exponent: time"


def test_exponents_stay_within_a_family_and_the_sizes_cover_all(tmp_path):
    (tmp_path / "spec.toml").write_text("""
        methods = ["gg"]
        [[instances]]
        name = "square"
        generate = { nodes = [12, 18, 24], demands = 3, degree = 5, seed = [1, 2] }
        [[instances]]
        name = "line"
        generate = { layout = "line", nodes = [30, 40], demands = 3, degree = 8 }
    """)
    spec = read_spec(tmp_path / "spec.toml")
    (found,) = match(spec, spec)
    (family,) = subject_of(found, spec, spec, tmp_path).families
    assert (family.family, family.measure) == ("square", "nodes")
    assert sorted(family.cases.values()) == [12, 12, 18, 18, 24, 24]
    assert sorted(spanned_sizes(found, [family]).cases.values()) == [12, 12, 18, 18, 24, 24, 30, 40]


def test_files_that_span_sizes_get_an_exponent(tmp_path):
    (tmp_path / "demands.csv").write_text("source,target,demand\n0,1,1\n")
    text = 'methods = ["gg"]\ndelay_scale = 1\nenergy_scale = 1\n'
    for nodes in (3, 6, 12):
        links = "".join(f"{node},{node + 1},50\n" for node in range(nodes - 1))
        (tmp_path / f"line{nodes}.csv").write_text(f"source,target,distance_m\n{links}")
        text += f'[[instances]]\nnetwork = "line{nodes}.csv"\ndemands = "demands.csv"\n'
    (tmp_path / "spec.toml").write_text(text)
    spec = read_spec(tmp_path / "spec.toml")
    (family,) = subject_of(*match(spec, spec), spec, spec, tmp_path).families
    assert (family.measure, family.cases) == ("nodes", {"line3": 3, "line6": 6, "line12": 12})
