"""GraphML, node-link JSON, NetJSON and networkx graphs."""

import json

import networkx
import numpy as np
import pytest

import fastjrra
from tests.helpers.cases import random_problem
from tests.helpers.inputs import (
    EDGES,
    LINKS,
    TRIPLES,
    edges,
    graph,
    graphml,
    node_link,
    noted,
    read,
    refusal,
    traffic,
)
from tests.helpers.inputs import scratch_folder as scratch_folder

NAMES = ["007", "NA", "Zürich", "New York"]
FILES = {
    "node-link": node_link(graph()),
    "node-link with links": node_link(graph(), "links"),
    "multigraph": node_link(graph(kind=networkx.MultiDiGraph)),
    "json in utf-16": node_link(graph()).encode("utf-16"),
    "d3": json.dumps(
        {
            "directed": True,
            "nodes": [{"name": name} for name in NAMES],
            "links": [{"source": a, "target": b, "distance": str(d)} for a, b, d in EDGES],
        }
    ),
    "graphml": graphml(graph()),
    "graphml in utf-16": ("<?xml version='1.0' encoding='utf-8'?>" + graphml(graph())).encode(
        "utf-16"
    ),
    "graphml in a legacy encoding": (
        "<?xml version='1.0' encoding='cp850'?>" + graphml(graph()).replace("&#252;", "ü")
    ).encode("cp850"),
    "graphml without namespace": "<graphml>" + graphml(graph()).partition(">")[2],
}


@pytest.mark.parametrize("form", FILES)
def test_graph_files_give_the_same_problem(form):
    problem = read(FILES[form])
    assert edges(problem) == EDGES
    assert traffic(problem) == TRIPLES


@pytest.mark.parametrize("save", [node_link, graphml])
def test_undirected_graphs_link_both_ways_and_keep_isolated_nodes(save):
    made = graph(kind=networkx.Graph)
    made.add_node("alone")
    problem = read(save(made))
    assert set(edges(problem)) == {*EDGES, *((b, a, metres) for a, b, metres in EDGES)}
    assert problem.nodes == (*NAMES, "alone")


@pytest.mark.parametrize("save", [node_link, graphml])
def test_parallel_edges_must_agree(save):
    made = graph(kind=networkx.MultiDiGraph)
    made.add_edge("007", "NA", distance=5)
    assert "distance '5' of the repeated link '007' to 'NA' disagrees" in refusal(save(made))


def test_netjson_mirrors_only_links_without_a_reverse():
    links = [("a", "b", 80), ("b", "a", 90), ("b", "c", 70)]
    content = {
        "type": "NetworkGraph",
        "nodes": [{"id": name} for name in "abc"],
        "links": [
            {"source": a, "target": b, "cost": 1, "properties": {"pathloss_db": loss}}
            for a, b, loss in links
        ],
    }
    problem = read(json.dumps(content), [("c", "a", 1)])
    assert -10 * np.log10(problem.gain) == pytest.approx([80, 90, 70, 70])


def test_netjson_with_locations_needs_no_distances():
    nodes = [{"id": i, "properties": {"location": {"lat": i / 100, "lng": 12}}} for i in (0, 1)]
    content = {"type": "NetworkGraph", "nodes": nodes, "links": [{"source": 0, "target": 1}]}
    with noted("distances come from the positions"):
        assert read(json.dumps(content), [(1, 0, 1)]).distance_m == pytest.approx(1111.95, abs=0.01)


def test_nothing_is_guessed_to_be_a_distance():
    assert "'weight' is not taken for a distance" in refusal(graphml(graph("weight")))
    assert "'dist' has no unit" in refusal(node_link(graph("dist")))
    named = read(graphml(graph("weight")), distance_column="weight", distance_unit="m")
    assert edges(named) == EDGES

    drawn = graph("weight")
    networkx.set_node_attributes(drawn, {n: [3 * i, 4 * i] for i, n in enumerate(NAMES)}, "pos")
    assert "add --coordinates xy" in refusal(node_link(drawn))
    with noted("distances come from the positions"):
        assert read(node_link(drawn), coordinates="xy").distance_m.tolist() == [5, 5, 5]


def test_incomplete_positions_do_not_stop_a_graph_with_distances():
    made = graph()
    made.nodes["NA"].update(x=1, y=2)
    with noted("positions are left out"):
        assert read(graphml(made)).positions is None


def test_graphml_defaults_apply():
    made = graph()
    made.add_edge("NA", "007")
    made.graph["edge_default"] = {"distance": 9.0}
    assert ("NA", "007", 9) in edges(read(graphml(made)))


DEMAND_FORMS = [
    TRIPLES,
    [{"source": a, "target": b, "demand": mbit} for a, b, mbit in TRIPLES],
    {a: {b: mbit} for a, b, mbit in TRIPLES},
]


@pytest.mark.parametrize("demands", DEMAND_FORMS)
def test_demands_in_a_graph_file_or_in_json(demands):
    made = graph()
    made.graph["demands"] = demands
    assert traffic(read(node_link(made), None)) == TRIPLES
    assert traffic(read(node_link(made), [("007", "NA", 3)])) == [("007", "NA", 3)]
    made.graph["demands"] = json.dumps(demands)
    assert traffic(read(graphml(made), None)) == TRIPLES
    assert traffic(read(LINKS, json.dumps({"demands": demands}))) == TRIPLES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (node_link(graph()).replace('"target": "NA"', '"target": "N"'), "'N' is an unknown node"),
        (node_link(graph()).replace("120.5", "true"), "link 1 ('007' to 'NA'): distance 'True'"),
        (node_link(graph()).replace("120.5", '1, "distance": 2'), "'distance' two different"),
        (node_link(graph()).replace("true", '"false"'), "'directed' must be true or false"),
        (node_link(graph()).replace('"NA"', '"\\ud800"'), "not valid Unicode"),
        ('{"nodes": [],\n"links": [,]}', "line 2, column 11: not valid JSON"),
        ('{"format": 1, "method": "gg", "cost": 1, "links": []}', "is a solution file"),
        (graphml(graph()).replace("1250.25", "far"), "line 11: distance 'far' is not a number"),
        (graphml(graph())[:-4], "not valid XML"),
        ("<?xml version='1.0'?><gexf/>", "<gexf> is not GraphML"),
        (
            graphml(graph()).replace('"NA" />', '"NA"><graph><node id="a"/></graph></node>'),
            "nested graphs",
        ),
    ],
    ids=lambda value: value if len(value) < 45 else "",
)
def test_faulty_graph_files(content, message):
    assert message in refusal(content)


def test_from_networkx_takes_any_nodes():
    grid = networkx.grid_2d_graph(2, 2)
    networkx.set_edge_attributes(grid, np.float32(2.5), "distance")
    problem = fastjrra.from_networkx(grid, {((0, 0), (1, 1)): 2}, without_node=[(0, 1)], stress=2)
    assert problem.nodes == ("(0, 0)", "(1, 0)", "(1, 1)")
    assert traffic(problem) == [("(0, 0)", "(1, 1)", 4)]
    assert problem.distance_m.tolist() == [2.5] * 4
    with pytest.raises(fastjrra.InputError, match="expected a networkx graph, not dict"):
        fastjrra.from_networkx({})


def test_from_networkx_reads_back_a_solution():
    caps = np.linspace(0.1, 0.3, 12)
    problem = random_problem(3, max_power_w=caps, bandwidth_mhz=40, noise_dbm_hz=-170)
    solution = fastjrra.solve(problem, method="sp-sa", delay_scale=1, energy_scale=1)
    made = solution.to_networkx()
    for again in (fastjrra.from_networkx(made), read(node_link(made), None)):
        assert sorted(edges(again)) == sorted(edges(problem))
        assert traffic(again) == traffic(problem)
        assert np.array_equal(again.positions, problem.positions)
        assert np.array_equal(again.max_power_w, caps)
        repeated = fastjrra.solve(again, method="sp-sa", delay_scale=1, energy_scale=1)
        assert repeated.cost == pytest.approx(solution.cost, rel=1e-12)
