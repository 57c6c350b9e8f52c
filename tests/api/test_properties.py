"""What holds for any problem, however extreme."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastjrra
from tests.helpers.cases import assert_valid, random_problem

UNIT = {"delay_scale": 1, "energy_scale": 1}
SEEDS = st.integers(0, 10**6)


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


@st.composite
def any_problem(draw):
    """Directed, perhaps disconnected, with values over the whole range that is accepted."""
    nodes = draw(st.integers(2, 7))
    pair = st.tuples(*[st.integers(0, nodes - 1)] * 2).filter(lambda ends: ends[0] != ends[1])
    chain = [(node, node + 1) for node in range(nodes - 1)]
    links = sorted({*draw(st.lists(pair, max_size=20)), *chain})
    demands = draw(st.lists(pair.map(sorted) | pair, min_size=1, max_size=5))

    def values(strategy, count):
        return draw(st.lists(strategy, min_size=count, max_size=count))

    return fastjrra.Problem(
        nodes=range(nodes),
        link_source=[tail for tail, _ in links],
        link_target=[head for _, head in links],
        distance_m=values(powers_of_ten(-1, 6) | st.just(0.0), len(links)),
        demand_source=[source for source, _ in demands],
        demand_target=[target for _, target in demands],
        demand_mbit=values(powers_of_ten(-9, 9) | st.just(0.0), len(demands)),
        bandwidth_mhz=draw(powers_of_ten(-6, 6)),
        max_power_w=values(powers_of_ten(-12, 6), nodes),
        noise_dbm_hz=draw(st.floats(-220, -100)),
    )


@settings(max_examples=300)
@given(
    problem=any_problem(),
    method=st.sampled_from(fastjrra.METHODS),
    alpha=powers_of_ten(-9, 0) | st.just(1.0),
    scale=st.none() | powers_of_ten(-9, 9),
)
@pytest.mark.slow
def test_any_problem_gets_a_feasible_solution_or_a_reason(problem, method, alpha, scale):
    try:
        solution = fastjrra.solve(
            problem, method=method, alpha=alpha, delay_scale=scale, effort=0.1
        )
    except fastjrra.InputError as fault:
        assert "reached" in str(fault)  # noqa: PT017
    else:
        assert_valid(solution)


@given(seed=SEEDS)
def test_names_and_the_order_of_rows_do_not_matter(seed):
    problem, random = random_problem(seed, nodes=15, demands=5), np.random.default_rng(seed)
    node, link, demand = (random.permutation(n) for n in (15, len(problem.gain), 5))
    shuffled = fastjrra.Problem(
        nodes=[f"renamed {number}" for number in range(15)],
        link_source=node[problem.link_source[link]],
        link_target=node[problem.link_target[link]],
        distance_m=problem.distance_m[link],
        demand_source=node[problem.demand_source[demand]],
        demand_target=node[problem.demand_target[demand]],
        demand_mbit=problem.demand_mbit[demand],
    )
    costs = [fastjrra.solve(one, method="sp-pda", **UNIT).cost for one in (problem, shuffled)]
    assert costs[0] == pytest.approx(costs[1], rel=1e-8)


@given(
    seed=SEEDS,
    cap=powers_of_ten(-6, 0),
    budget=st.sampled_from(["bandwidth_mhz", "max_power_w"]),
    factor=powers_of_ten(0, 2),
)
def test_a_larger_budget_never_costs_more(seed, cap, budget, factor):
    problem = random_problem(seed, max_power_w=cap)
    richer = dataclasses.replace(problem, **{budget: getattr(problem, budget) * factor})
    before, after = (fastjrra.solve(one, method="sp-pda", **UNIT).cost for one in (problem, richer))
    assert after <= before * (1 + 1e-8)  # the allocator's own tolerance


def extreme_problems():
    base = random_problem(0, nodes=20, demands=7)
    spread = np.random.default_rng(0).permutation(np.geomspace(0.5, 1e4, len(base.gain)))
    lengths = dataclasses.replace(base, gain=None, distance_m=np.where(spread < 1, 0, spread))
    demands = np.geomspace(1e-3, 1e3, 7)
    return {
        "0 m to 10 km": lengths,
        "six orders of demand": dataclasses.replace(base, demand_mbit=demands),
        "both": dataclasses.replace(lengths, demand_mbit=demands),
        "one demand": random_problem(0, demands=1),
        "one link": fastjrra.Problem(
            nodes="ab",
            link_source=[0],
            link_target=[1],
            distance_m=[80],
            demand_source=[0],
            demand_target=[1],
            demand_mbit=[1],
        ),
    }


@pytest.mark.parametrize("case", extreme_problems())
@pytest.mark.parametrize("alpha", [0.4, 1])
def test_every_method_takes_extreme_input(case, alpha):
    problem = extreme_problems()[case]
    solutions = {m: fastjrra.solve(problem, method=m, alpha=alpha) for m in fastjrra.METHODS}
    for solution in solutions.values():
        assert_valid(solution)
        assert solutions["bcd-search"].cost <= solution.cost * (1 + 1e-7)
    assert solutions["sp-pda"].status == solutions["ksp-pda"].status == "converged"


def test_budgets_hold_where_every_link_is_far_below_the_noise():
    """Bandwidth is then nearly free, and the allocator's sum of it cancels against the budget."""
    random = np.random.default_rng(0)
    for _ in range(300):
        problem = fastjrra.Problem(
            nodes=range(4), link_source=[0, 1, 1], link_target=[1, 2, 3],
            gain=10 ** -random.uniform(33, 38, 3), demand_source=[0, 0, 0], demand_target=[1, 2, 3],
            demand_mbit=10 ** random.uniform(-2, 3, 3), bandwidth_mhz=1e7, max_power_w=1e-3,
        )  # fmt: skip
        assert_valid(fastjrra.solve(problem, method="sp-pda", alpha=1))
