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
    ONE,
    TRIPLES,
    edges,
    graph,
    graphml,
    losses,
    node_link,
    noted,
    notes,
    pairs,
    quiet,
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
    assert read(json.dumps(content), [(1, 0, 1)]).distance_m == pytest.approx(1111.95, abs=0.01)


def test_nothing_is_guessed_to_be_a_distance():
    assert "'weight' is not taken for a distance" in refusal(graphml(graph("weight")))
    assert "'dist' has no unit" in refusal(node_link(graph("dist")))
    named = read(graphml(graph("weight")), distance_column="weight", distance_unit="m")
    assert edges(named) == EDGES

    drawn = graph("weight")
    networkx.set_node_attributes(drawn, {n: [3 * i, 4 * i] for i, n in enumerate(NAMES)}, "pos")
    assert "add --coordinates xy" in refusal(node_link(drawn))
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
        ("<?xml version='1.0'?><svg/>", "<svg> is not GraphML"),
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


def by_hand(keys="", default="undirected", first="", second=""):
    distance = '<data key="d">50</data></edge>'
    return (
        f'<graphml><key id="d" for="edge" attr.name="distance"/>{keys}'
        f'<graph edgedefault="{default}"><node id="a"/><node id="b"/><node id="c"/>'
        f'<edge source="a" target="b" {first}>{distance}<edge source="b" target="c" {second}>'
        f"{distance}</graph></graphml>"
    )


@pytest.mark.parametrize("domain", ["", 'for="all"', 'for="edge"'])
@pytest.mark.parametrize("name", ['id="p" attr.name="pathloss_db"', 'id="pathloss_db"'])
def test_graphml_defaults_of_any_domain(domain, name):
    content = by_hand(f"<key {name} {domain}><default>120</default></key>")
    assert set(losses(read(content, ONE)).values()) == {120}


def test_graphml_defaults_for_the_graph_and_empty_ones():
    keys = '<key id="demands" for="graph"><default>[["a", "c", 1]]</default></key>'
    keys += '<key id="p" attr.name="pathloss_db" attr.type="double"><default/></key><key id="r"/>'
    problem = read(by_hand(keys), None)
    assert (traffic(problem), losses(problem)) == (ONE, losses(read(by_hand(), ONE)))


@pytest.mark.parametrize(
    ("default", "first", "second", "links"),
    [
        ("undirected", 'directed="1"', 'directed="1"', "ab bc"),
        ("undirected", 'directed="true"', "", "ab bc cb"),
        ("undirected", "", 'type="directed"', "ab ba bc"),
        ("directed", 'directed="0"', 'directed="false"', "ab ba bc cb"),
        ("directed", "", 'directed="0"', "ab bc cb"),
    ],
)
def test_graphml_edges_have_their_own_direction(default, first, second, links):
    assert pairs(read(by_hand("", default, first, second), ONE)) == links
    assert "neither directed nor undirected" in refusal(by_hand("", default, 'directed="maybe"'))


def test_a_group_has_its_own_default_direction():
    group = '<node id="g" yfiles.foldertype="group"><graph edgedefault="directed">'
    content = (
        by_hand()
        .replace("<edge", group + "<edge", 1)
        .replace("</edge>", "</edge></graph></node>", 1)
    )
    assert pairs(read(content, ONE)) == "ab bc cb"


@pytest.mark.parametrize("save", [node_link, graphml])
def test_self_loops_are_left_out(save):
    made = graph()
    made.add_edge("NA", "NA")
    with noted("links that join a node to itself are left out"):
        assert edges(read(save(made))) == EDGES


@quiet
@pytest.mark.parametrize("key", ["id", "name"])
@pytest.mark.parametrize(
    "end", [lambda key, i: i, lambda key, i: {key: NAMES[i], "x": 1}, lambda key, i: {"index": i}]
)
def test_d3_ends_are_indices_or_objects(key, end):
    links = [
        {"source": end(key, i), "target": end(key, i + 1), "distance": EDGES[i][2]}
        for i in range(3)
    ]
    content = {"directed": True, "nodes": [{key: name} for name in NAMES], "links": links}
    assert edges(read(json.dumps(content))) == EDGES


def test_a_json_link_may_say_that_it_is_directed():
    links = [
        {"source": a, "target": b, "distance": 5, "type": kind}
        for a, b, kind in (("a", "b", "Directed"), ("b", "c", "wifi"))
    ]
    assert pairs(read(json.dumps({"links": links}), ONE)) == "ab bc cb"


def test_ends_that_are_ids_are_no_indices():
    links = [{"source": 0, "target": 1, "distance": 5}]
    content = {"directed": True, "nodes": [{"id": 1}, {"id": 0}], "links": links}
    assert edges(read(json.dumps(content), [(0, 1, 1)])) == [("0", "1", 5)]
    assert "'1' is an unknown node" in refusal(json.dumps(content).replace('"id": 1', '"id": 7'))


@quiet
def test_netjson_knows_a_node_by_any_of_its_addresses():
    nodes = [
        {"id": "a", "local_addresses": ["a2", "both"]},
        {"id": "c", "local_addresses": ["c2", "both"]},
    ]
    link = {"source": "a2", "target": "c", "properties": {"distance": 5}}
    content = json.dumps({"type": "NetworkGraph", "nodes": nodes, "links": [link]})
    problem = read(content, [("a", "c2", 1)])
    assert (pairs(problem), traffic(problem)) == ("ac ca", ONE)
    assert "'both' is an unknown node" in refusal(content.replace('e": "a2', 'e": "both'), ONE)


GML = """Creator "some tool"
# a comment [
graph
[
  Network Lab-1
  node [ id 7 label "a" graphics [ x 0 y 0 ] ]
  node [ id 8 label "b [old]" graphics [ x 1 y 0 ] ]
  node [ id 9 label "c" note "on two
lines" graphics [ x 2 y 0 ] ]
  edge [ source 9 target 8 distance 1e2 ]
  edge [ source 7 target 8 distance 5.5 ]
  edge [ source 7 target 8 distance 5.5 ]
]
"""


def test_gml_as_other_programs_write_it():
    with noted("line 12: a link is repeated"):
        problem = read(GML, ONE)
    assert edges(problem)[::2] == [("c", "b [old]", 100), ("a", "b [old]", 5.5)]
    assert problem.positions[:, 0].tolist() == [0, 1, 2]
    assert notes(GML, [(7, 9, 1)])[0].nodes == ("7", "8", "9")
    assert notes(GML, [(7, 9, 1)], node_column="id")[0].nodes == ("7", "8", "9")
    assert notes(GML.replace('"c"', '"a"'), None, random_demands=1)[0].nodes == ("7", "8", "9")
    assert len(notes(GML.replace("Network Lab-1", "directed 1"), [(7, 8, 1)])[0].gain) == 2
    assert len(notes(GML.replace("1e2", "1e2 directed 1"), [(7, 8, 1)])[0].gain) == 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1e2", "far", "line 10: distance 'far' is not a number"),
        ("1e2", "", "line 10: not valid GML"),
        ("source 9", "source 3", "undefined source '3'"),
    ],
)
def test_faulty_gml(old, new, message):
    assert message in refusal(GML.replace(old, new), ONE)
