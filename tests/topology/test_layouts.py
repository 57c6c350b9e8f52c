"""The layouts, traffic and shadowing that `generate` has beside the paper's."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from scipy.spatial import distance

import fastjrra

SHAPES = ["grid", "ring", "line", "clusters"]


def graph_of(problem):
    graph = nx.DiGraph(zip(problem.link_source.tolist(), problem.link_target.tolist(), strict=True))
    graph.add_nodes_from(range(len(problem.nodes)))
    return graph


@pytest.mark.filterwarnings("ignore::fastjrra.InputWarning")
@pytest.mark.parametrize("layout", SHAPES)
def test_every_size_is_connected_by_the_pairs_in_range(layout):
    for nodes in [*range(2, 45), 137, 500]:
        problem = fastjrra.generate(layout=layout, nodes=nodes, seed=nodes, range_m=70)
        graph = graph_of(problem)
        assert len(graph) == nodes
        assert nx.is_strongly_connected(graph)
        assert graph.size() == 2 * (distance.pdist(problem.positions) <= 70).sum()


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"layout": "grid", "nodes": 25}, nx.grid_2d_graph(5, 5)),
        ({"layout": "ring", "nodes": 20}, nx.circulant_graph(20, [1, 2, 3])),
        ({"layout": "ring", "nodes": 20, "degree": 2}, nx.cycle_graph(20)),
    ],
)
def test_regular_layouts_are_the_textbook_graphs(options, expected):
    assert nx.is_isomorphic(graph_of(fastjrra.generate(**options)).to_undirected(), expected)


def test_clusters_hang_on_their_relays():
    graph = graph_of(fastjrra.generate(layout="clusters", nodes=82)).to_undirected()
    parts = [part for part in nx.k_edge_components(graph, 2) if len(part) > 1]
    assert len(parts) == 6


@pytest.mark.filterwarnings("ignore::fastjrra.InputWarning")
@pytest.mark.parametrize("layout", SHAPES)
def test_side_and_degree_stretch_a_layout(layout):
    problem = fastjrra.generate(layout=layout, nodes=100, side_m=900)
    assert np.ptp(problem.positions, axis=0).max() == pytest.approx(900, abs=0.01)
    degree = len(fastjrra.generate(layout=layout, nodes=400, degree=10).gain) / 400
    assert 10 <= degree <= (11.1 if layout == "grid" else 10.05)


def test_all_pairs_are_those_with_a_route():
    problem = fastjrra.generate(nodes=25, degree=2, pattern="all-pairs")
    graph = graph_of(problem)
    routable = [pair for pair in itertools.permutations(range(25), 2) if nx.has_path(graph, *pair)]
    assert [*zip(problem.demand_source, problem.demand_target, strict=True)] == routable
    assert len(routable) < 25 * 24


def test_heavy_tailed_sizes_follow_pareto_on_the_same_pairs():
    plain, heavy = (fastjrra.generate(demands=3000, sizes=s) for s in ("paper", "heavy-tailed"))
    assert stats.kstest(heavy.demand_mbit, stats.pareto(1.1, scale=0.05).cdf).pvalue > 0.01
    assert np.array_equal(plain.demand_target, heavy.demand_target)


def test_shadowing_is_normal_reciprocal_and_in_the_files(tmp_path):
    plain = fastjrra.generate(nodes=150)
    shadowed = fastjrra.generate(nodes=150, shadowing_db=8, out=tmp_path)
    ends = zip(plain.link_source, plain.link_target, strict=True)
    extra_db = dict(zip(ends, 10 * np.log10(plain.gain / shadowed.gain), strict=True))
    assert all(db == extra_db[b, a] for (a, b), db in extra_db.items())
    one_way = [db for (a, b), db in extra_db.items() if a < b]
    assert stats.kstest(one_way, stats.norm(0, 8).cdf).pvalue > 0.01
    loaded = fastjrra.load(tmp_path / "links.csv", tmp_path / "demands.csv")
    assert np.array_equal(loaded.gain, shadowed.gain)
    assert np.array_equal(loaded.demand_mbit, plain.demand_mbit)


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"layout": "gird"}, "grid"),
        ({"sizes": "heavy"}, "heavy-tailed"),
        ({"shadowing_db": -1}, "shadowing_db"),
        ({"pattern": "all-pairs", "demands": 5}, "sets the number of demands"),
        ({"pattern": "all-pairs", "layout": "line", "nodes": 1100}, "limit of 1,000,000 demands"),
        ({"layout": "grid", "side_m": 1e5}, "almost never within"),
        ({"layout": "ring", "nodes": 5000, "side_m": 100}, "give a degree"),
    ],
)
def test_bad_options_are_refused(options, fault):
    with pytest.raises(fastjrra.InputError, match=fault):
        fastjrra.generate(**options)
