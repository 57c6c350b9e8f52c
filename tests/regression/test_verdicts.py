"""The statistics, against scipy and on simulated timings."""

import math
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from fastjrra.experiments.inference import SampleMean
from fastjrra.regression.measuring import figures_of
from fastjrra.regression.verdicts import Pair, judge, ratios_of, total

from .simulation import simulated


def verdicts(quantity=None, **change):
    findings = [simulated(seed, **change) for seed in range(20)]
    return Counter((item.ratios[quantity] if quantity else item).verdict for item in findings)


def test_a_slowdown_of_a_tenth_is_flagged_through_drift_and_stalls():
    assert verdicts("time", time=1.1)["regression"] >= 18


@pytest.mark.parametrize("stream", [0, 1])
def test_no_change_and_another_random_stream_pass(stream):
    counts = verdicts(stream=stream)
    assert counts["regression"] <= 1
    assert counts["same"] >= 15


@pytest.mark.parametrize("stream", [0, 1])
def test_a_cost_that_is_worse_by_a_hundredth_is_always_flagged(stream):
    assert verdicts("cost", cost=1.01, stream=stream) == {"regression": 20}


def test_more_memory_is_flagged_and_less_time_is_an_improvement():
    finding = simulated(0, memory=1.2, time=0.5)
    assert finding.ratios["memory"].ratio == pytest.approx(1.2)
    assert (finding.ratios["time"].verdict, finding.verdict) == ("improvement", "regression")


def test_much_noise_leaves_a_method_undecided_when_the_budget_ends():
    finding = simulated(0, budget=0, noise={"luck": 0.3})
    assert (finding.verdict, finding.pairs[-1].session) == ("undecided", 4)


def pairs(quantity, by_session):
    """`by_session` holds new / old for each case."""
    return [
        Pair(session, session, str(case), {quantity: 1.0}, {quantity: ratio})
        for session, ratios in enumerate(by_session)
        for case, ratio in enumerate(ratios)
    ]


def test_the_interval_is_students():
    ratios = [1.02, 1.11, 0.97, 1.08, 1.05]
    found = ratios_of(pairs("time", [[ratio] for ratio in ratios]), 0.01)["time"]
    expected = stats.ttest_1samp(np.log(ratios), 0).confidence_interval(0.99)
    assert (found.low, found.high) == pytest.approx(np.exp(expected))
    assert found.ratio == pytest.approx(stats.gmean(ratios))


def test_steps_add_up_as_in_welchs_test():
    one, other = [0.1, 0.3, 0.2, 0.5], [0.0, 0.02, 0.07, 0.01, 0.03, 0.2]
    steps = [SampleMean(np.mean(own), stats.sem(own), len(own) - 1) for own in (one, other)]
    expected = stats.ttest_ind(one, np.negative(other), equal_var=False).confidence_interval(0.99)
    assert total(steps).estimate(0.01)[1:] == pytest.approx(expected)


def test_one_slow_case_among_many_is_not_trimmed_away():
    found = ratios_of(pairs("time", [[1.0] * 9 + [3.0]] * 4), 0.01)["time"]
    assert (found.ratio, found.verdict) == (pytest.approx(3**0.1), "regression")


@pytest.mark.parametrize(
    ("costs", "verdict"),
    [
        ([1, 1 + 1e-9], "same"),
        ([1, 1.0001], "regression"),
        ([1, 0.9999], "improvement"),
        ([0.999, 1.002], "same"),
        ([0.999, 1.5], "regression"),
    ],
)
def test_a_method_without_a_seed_is_judged_exactly(costs, verdict):
    assert ratios_of(pairs("cost", [costs] * 4), 0.01)["cost"].verdict == verdict


@pytest.mark.parametrize(
    ("ratio", "error", "verdict"),
    [(1.03, 0.001, "same"), (1.03, 0.05, "undecided"), (1.2, 0.1, "undecided"), (0.97, 0, "same")],
)
def test_a_verdict_needs_both_size_and_certainty(ratio, error, verdict):
    assert judge(SampleMean(math.log(ratio), error, 30), 0.05, 0.01).verdict == verdict


def test_a_bound_that_falls_to_nothing_is_a_regression():
    old = figures_of(SimpleNamespace(cost=1.0, lower_bound=0.8, gap=0.25))
    new = figures_of(SimpleNamespace(cost=1.0, lower_bound=0.0, gap=None))
    ratios = ratios_of([Pair(number, number, "n", old, new) for number in range(4)], 0.01)
    assert (ratios["cost"].verdict, ratios["gap"].verdict) == ("same", "regression")
