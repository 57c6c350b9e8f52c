"""LR-PDIPM against IPOPT, a dense Newton step and closed forms, with either factorization."""

import networkx
import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.special import logsumexp, softmax

import fastjrra
from fastjrra.solvers.routing import interior_point
from fastjrra.solvers.routing.factorization import prepare_factorizations
from fastjrra.solvers.routing.presolve import presolve
from fastjrra.solvers.routing.subproblem import ScoredFlows, Subproblem
from fastjrra.solvers.run import Run
from fastjrra.solvers.user_plan import checked_resources
from fastjrra_kernels.routing.ipm.state import first_states
from fastjrra_kernels.routing.ipm.step import IpmRules, assemble, ipm_step
from tests.helpers import shared
from tests.helpers.cases import random_problem
from tests.helpers.ipopt_routing import link_costs, routing_peer
from tests.helpers.routing_cases import (
    FACTORIZATIONS,
    checked_route,
    even_resources,
    extreme_case,
    parallel_routes,
    split_demands,
)

pytestmark = pytest.mark.parametrize("factorization", FACTORIZATIONS)


@pytest.fixture(params=["early finish", "iterates alone"])
def _either_finish(request, monkeypatch):
    """The early finish often hides the last steps, so the iterates must also get there alone."""
    if request.param == "iterates alone":
        useless = ScoredFlows(None, np.inf, 1.0, np.inf)
        monkeypatch.setattr(interior_point, "_vertex", lambda *_: useless)


either_finish = pytest.mark.usefixtures("_either_finish")


def assert_matches_ipopt(case, options, factorization):
    routing = checked_route(*case, algorithm="ipm", factorization=factorization, **options)
    assert routing.status == "converged"
    assert routing.objective == pytest.approx(routing_peer(*case, **options)(), rel=1e-7)
    return routing


@shared.needs_shared
@pytest.mark.parametrize("name", ["ScenA_N60_K20", "ScenA_N60_K30", "ScenB_N80_K20"])
@either_finish
@pytest.mark.slow
def test_all_links_of_a_published_network(name, factorization):
    problem, options = shared.published(name), {"alpha": 0.4, "mu": 5, **shared.scales(name)}
    assert_matches_ipopt((problem, *even_resources(problem)), options, factorization)


@shared.needs_shared
@pytest.mark.parametrize("name", shared.BEST_KNOWN)
@pytest.mark.slow
def test_the_subgraph_that_bcd_starts_on(name, factorization):
    problem, options = shared.published(name), {"alpha": 0.4, "mu": 5, **shared.scales(name)}
    start = fastjrra.solve(problem, method="ksp-pda", **shared.scales(name))
    assert_matches_ipopt((problem, start.bandwidth_mhz, start.power_w), options, factorization)


@pytest.mark.parametrize("seed", range(4))
@either_finish
def test_all_links_and_sparse_one_way_subgraphs(seed, factorization):
    problem = random_problem(seed, nodes=25, demands=9)
    bandwidth, power = even_resources(problem)
    options = {"alpha": 0.6, "mu": 5, "delay_scale": 2, "energy_scale": 0.2}
    assert_matches_ipopt((problem, bandwidth, power), options, factorization)
    needed = fastjrra.solve(problem, method="sp-sa").bandwidth_mhz > 0
    one_way = problem.link_source < problem.link_target
    kept = needed | one_way & (np.random.default_rng(seed).random(len(power)) < 0.7)
    assert_matches_ipopt((problem, bandwidth * kept, power), options, factorization)


@either_finish
def test_presolved_groups_on_links_of_their_own(factorization, monkeypatch):
    monkeypatch.setattr("fastjrra.solvers.routing.presolve._FEWEST_DEMANDS", 1)
    case = parallel_routes(0, demands=20)
    options = {"alpha": 0.9, "mu": 200, "delay_scale": 1, "energy_scale": 1}
    settings = fastjrra.Settings(alpha=0.9, delay_scale=1, energy_scale=1)
    subproblem = Subproblem(Run(case[0], settings), checked_resources(*case), 200)
    groups = presolve(subproblem, None).groups
    assert len(groups) > 1
    assert max(len(group.links) for group in groups) < len(subproblem.links) / 2
    assert split_demands(assert_matches_ipopt(case, options, factorization)) > 0


@pytest.mark.parametrize("mu", [200, 2000])
def test_optima_that_split_demands(mu, factorization):
    options = {"alpha": 0.9, "mu": mu, "delay_scale": 1, "energy_scale": 0.05}
    assert split_demands(assert_matches_ipopt(parallel_routes(0), options, factorization)) > 0


@shared.needs_shared
@pytest.mark.parametrize("name", shared.BEST_KNOWN)
@either_finish
def test_delay_alone_with_a_large_mu_gives_the_fastest_paths(name, factorization):
    problem, options = shared.published(name), {"alpha": 1, "mu": 50, **shared.scales(name)}
    start = fastjrra.solve(problem, method="ksp-pda", alpha=1, **shared.scales(name))
    for resources in even_resources(problem), (start.bandwidth_mhz, start.power_w):
        usable, seconds, _ = link_costs(problem, *resources)
        graph = networkx.DiGraph()
        links = problem.link_source[usable], problem.link_target[usable], seconds
        graph.add_weighted_edges_from(zip(*links, strict=True))
        ends = zip(problem.demand_source, problem.demand_target, strict=True)
        fastest = [networkx.dijkstra_path_length(graph, *pair) for pair in ends]
        delays = problem.demand_mbit * fastest / options["delay_scale"]
        routing = checked_route(
            problem, *resources, algorithm="ipm", factorization=factorization, **options
        )
        assert routing.status == "converged"
        assert routing.objective == pytest.approx(logsumexp(50 * delays) / 50, rel=1e-9)


@either_finish
def test_extreme_inputs_converge(factorization):
    for seed in range(200):
        *case, options = extreme_case(seed)
        routing = checked_route(*case, algorithm="ipm", factorization=factorization, **options)
        assert routing.status == "converged", seed
        assert routing.gap <= 1e-9 * routing.objective
        assert routing.iterations < 60


@either_finish
def test_extreme_inputs_converge_after_the_presolve(factorization, monkeypatch):
    monkeypatch.setattr("fastjrra.solvers.routing.presolve._FEWEST_DEMANDS", 1)
    for seed in range(60):
        *case, options = extreme_case(seed)
        routing = checked_route(*case, algorithm="ipm", factorization=factorization, **options)
        assert routing.status == "converged", seed


class DenseSystem:
    """A random interior point of a small problem, with the matrices of its live variables."""

    alpha, mu, tau, count = 0.4, 3.0, 0.02, 10

    def __init__(self, factorization):
        problem = random_problem(3, nodes=7, demands=self.count, neighbours=2)
        run = Run(problem, fastjrra.Settings(alpha=self.alpha, factorization=factorization))
        self.sub = Subproblem(run, checked_resources(problem, *even_resources(problem)), self.mu)
        self.groups = [(_, graph, costs, demands)] = presolve(self.sub, None).groups
        (self.state,) = first_states(self.groups, 0.1)
        flow, random = self.state.point.flow, np.random.default_rng(0)
        flow[:] = (flow > 0) * random.uniform(0.05, 1, flow.shape)
        self.live = self.by_demand(flow) > 0
        assert not self.live.all()
        self.x, self.s = self.on_live(flow), self.on_live(self.state.point.slack)
        nodes = np.arange(len(graph.first_out) - 1)[:, None]
        incidence = 1.0 * (nodes == graph.tail) - (nodes == graph.head)
        self.incidence = block_diag(*(incidence[:, own] for own in self.live))
        self.supply = (1.0 * (nodes == demands.source) - (nodes == demands.target)).T.ravel()
        self.delay = block_diag(*(costs.delay[own] for own in self.live)) * demands.mbit[:, None]
        scale = np.repeat(self.state.columns.scale[: self.count], self.live.sum(axis=1))
        self.centring = self.tau * scale / self.x - self.s  # the paper's -X⁻¹ r_c

    def by_demand(self, blocks):
        return blocks.transpose(0, 2, 1).reshape(-1, blocks.shape[1])[: self.count]

    def on_live(self, blocks):
        return self.by_demand(blocks)[self.live]

    def kernel_step(self, state):
        """Δx and Δs."""
        arguments = self.sub.graph, self.sub.costs, self.sub.demands.source, state
        assemble(*arguments, self.tau)
        (factorization,) = prepare_factorizations(self.sub.run, self.groups)
        factorization.solve(state.systems, 0, len(state.point.flow))
        ipm_step(*arguments, IpmRules(1e-3, 0.01, 0.3, 0.8), self.tau)
        return self.x * self.on_live(state.step.flow), self.s * self.on_live(state.step.slack)

    def dense_step(self, hessian, gradient_shift):
        """Δx and Δs from the coupled system of all demands. Its rows A are rank deficient."""
        rows = len(self.supply)
        matrix = np.block(
            [
                [hessian + np.diag(self.s / self.x), -self.incidence.T],
                [self.incidence, np.zeros((rows, rows))],
            ]
        )
        right = np.r_[self.centring - gradient_shift, self.supply - self.incidence @ self.x]
        flow_step = np.linalg.lstsq(matrix, right, rcond=1e-13)[0][: len(self.x)]
        return flow_step, self.centring - self.s / self.x * flow_step


def test_at_the_softmax_the_newton_step_is_the_papers(factorization):
    system = DenseSystem(factorization)
    beta = softmax(system.mu * system.delay @ system.x)
    system.state.point.beta[:], system.state.point.spare[:] = beta, 1e-100
    curvature = system.alpha * system.mu * (np.diag(beta) - np.outer(beta, beta))
    expected = system.dense_step(system.delay.T @ curvature @ system.delay, 0)
    found = system.kernel_step(system.state._replace(beta_scale=1e-100))
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-10)


def test_the_newton_step_with_beta_as_a_variable(factorization):
    system, random = DenseSystem(factorization), np.random.default_rng(1)
    count, point = system.count, system.state.point
    beta, spare = random.dirichlet(np.ones(count)), random.uniform(0.1, 1, count)
    point.beta[:], point.spare[:] = beta, spare
    # Newton's equations in (Δβ, Δq, common level), solved for any ΔT and for the residuals.
    one, eye = np.ones((count, 1)), np.eye(count)
    matrix = np.block(
        [
            [np.diag(1 / (system.mu * beta)), -eye, one],
            [np.diag(spare), np.diag(beta), 0 * one],
            [one.T, 0 * one.T, np.zeros((1, 1))],
        ]
    )
    level = system.delay @ system.x - np.log(beta) / system.mu + spare
    product = system.tau * system.state.beta_scale / system.alpha - beta * spare
    response = system.alpha * np.linalg.inv(matrix)[:count]
    expected = system.dense_step(
        system.delay.T @ response[:, :count] @ system.delay,
        system.delay.T @ response @ np.r_[level, product, 0],
    )
    np.testing.assert_allclose(system.kernel_step(system.state), expected, rtol=1e-8, atol=1e-10)
