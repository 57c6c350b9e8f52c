"""Positions, ranges and connectivity."""

import itertools
import math

import networkx
import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform

from fastjrra.topology import connectivity
from fastjrra.topology.geometry import Places
from tests.helpers.inputs import (
    EDGES,
    LINKS,
    POSITIONS,
    edges,
    haversine,
    quiet,
    read,
    refusal,
)
from tests.helpers.inputs import scratch_folder as scratch_folder

ONE = [("a", "b", 1)]
ROWS = POSITIONS.partition("\n")[2]
DEGREES = "a,47.3769,8.5417\nb,47.38,8.55\n"


@quiet
@pytest.mark.parametrize(
    "content",
    [
        POSITIONS,
        ROWS,
        "# x y of the motes\n" + ROWS.replace(",", " ").replace("New York", '"New York"'),
        "# id x y\n" + ROWS.replace(",", " ").replace("New York", '"New York"'),
        "Survey\n\n" + ROWS.replace(",", ";"),
        ",x,y\n" + ROWS,
        "Mast,X (m),Y (m)\n" + ROWS,
        "id,x_cm,y_cm\n" + ROWS.replace("0,", "000,").replace("0\n", "000\n"),
        POSITIONS + "Total,210,360\n",
    ],
)
def test_pairs_up_to_the_range_are_linked(content):
    pairs = [("007", "NA", 50), ("NA", "Zürich", 100), ("Zürich", "New York", 80)]
    expected = {*pairs, *((b, a, metres) for a, b, metres in pairs)}
    assert set(edges(read(content, range_m=100))) == expected


@pytest.mark.parametrize("offset", [0, 4_850_865])
def test_rounding_does_not_break_a_pair_exactly_in_range(offset):
    table = "id,x,y\n" + "".join(f"{i},{offset + 3 * i / 10:.1f},500\n" for i in range(50))
    assert len(read(table, [(0, 49, 1)], range_m=0.3).gain) == 98


def test_height_counts_and_nodes_may_share_a_place():
    problem = read("id,x,y,z\na,0,0,0\nb,3,4,12\nc,0,0,0\n", ONE, range_m=13)
    assert problem.distance_m.tolist() == [13, 0, 13, 13, 0, 13]
    assert problem.gain[1] == pytest.approx(10**-1.53)


@pytest.mark.parametrize("centre", [(47, 8), (-60, 179.99), (89.9, 0)])
def test_latitude_and_longitude_against_the_haversine(centre):
    places = centre + np.random.default_rng(0).uniform(-0.03, 0.03, (30, 2))
    places[:, 1] = (places[:, 1] + 180) % 360 - 180
    table = "".join(f"{i},{lon},{lat}\n" for i, (lat, lon) in enumerate(places))
    problem = read("id,Longitude,Lat (°)\n" + table, [(0, 1, 1)], range_m=3000)
    pairs = itertools.permutations(range(30), 2)
    truth = {(str(a), str(b)): haversine(places[a], places[b]) for a, b in pairs}
    in_range = {pair: metres for pair, metres in truth.items() if metres <= 3000}
    assert {(a, b): metres for a, b, metres in edges(problem)} == pytest.approx(in_range, rel=1e-8)
    drawn = problem.positions[problem.link_source] - problem.positions[problem.link_target]
    assert np.hypot(*drawn.T) == pytest.approx(problem.distance_m, rel=1e-6)


@pytest.mark.parametrize("header", ["", "id,x,y\n"])
def test_what_looks_like_degrees_is_not_taken_for_metres(header):
    assert "--coordinates latlon" in refusal(header + DEGREES, ONE, range_m=1000)
    for coordinates, metres in {
        "latlon": haversine((47.3769, 8.5417), (47.38, 8.55)),
        "lonlat": haversine((8.5417, 47.3769), (8.55, 47.38)),
        "xy": math.hypot(0.0031, 0.0083),
    }.items():
        problem = read(header + DEGREES, ONE, range_m=1000, coordinates=coordinates)
        assert problem.distance_m == pytest.approx(metres)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,lat,lon\na,95,8\n", "line 2: lat '95' is outside -90 to 90"),
        (POSITIONS + "NA,1,1\n", "line 6: id 'NA' is listed twice (first at network, line 3)"),
        ("10.5 20 3\n11.5 30 3\n", "could be a name or a coordinate"),
        ("name,foo,bar\na,10,20\n", "line 1: missing column 'x' and 'y'"),
        ("a,oops,20\nb,10,20\n", "line 1: missing column"),
    ],
)
def test_faulty_positions(content, message):
    assert message in refusal(content, ONE, range_m=100)


def test_a_range_is_suggested():
    assert "needs a range: --range-m 100 connects all nodes" in refusal(POSITIONS, None)
    message = refusal(POSITIONS, [("Zürich", "New York", 1)], range_m=60)
    assert "--range-m 80 gives every demand a path" in message
    assert "has no links at this range" in refusal(POSITIONS, None, range_m=1, random_demands=1)


def test_positions_beside_a_link_table():
    problem = read(positions="id,x,y\nspare,5,5\n" + "".join(reversed(ROWS.splitlines(True))))
    assert edges(problem) == EDGES
    assert problem.positions.tolist() == [[0, 0], [30, 40], [90, 120], [90, 200]]
    assert "for the node '007', nor for any other" in refusal(positions="id,x,y\nq,0,0\n")
    problem = read(LINKS.replace("distance", "cost"), positions=POSITIONS)
    assert problem.distance_m.tolist() == [50, 100, 80]


def test_positions_expose_distances_in_kilometres():
    links, positions = "source,target,distance\na,b,0.71\n", "id,lat,lon\n" + DEGREES
    assert "add --distance-unit km" in refusal(links, ONE, positions=positions)


def test_caps_in_a_file_of_positions():
    table = "id,x,y,max_power_w\na,0,0,1\nb,5,0,\n"
    assert read(table, ONE, range_m=5, max_power_w=0.5).max_power_w.tolist() == [1, 0.5]


LAYOUTS = {
    "few": lambda random: random.uniform(0, 99, (40, 2)),
    "plane": lambda random: random.uniform(0, 99, (500, 2)) + 5e6,
    "space": lambda random: random.uniform(0, 99, (500, 3)),
    "grid with twins": lambda random: random.integers(0, 30, (600, 2)).astype(float),
    "line": lambda random: np.outer(random.uniform(0, 99, 400), [1, 2, 3]),
    "one height": lambda random: random.uniform([0, 0, 3], [99, 99, 3], (400, 3)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_least_range_is_the_longest_edge_of_a_spanning_tree(layout):
    points = LAYOUTS[layout](np.random.default_rng(1))
    longest = minimum_spanning_tree(squareform(pdist(np.unique(points, axis=0)))).max()
    least = connectivity.RangeFinder(Places(points)).for_all()
    assert least == pytest.approx(longest, rel=1e-9)
    assert least <= float(connectivity.rounded_up(least)) <= least * 1.001


@pytest.mark.parametrize("python_steps", [0, 10**9])
@pytest.mark.parametrize("links", [0, 30, 60, 200])
def test_reachability_against_networkx(monkeypatch, python_steps, links):
    monkeypatch.setattr(connectivity, "_MOST_PYTHON_STEPS", python_steps)
    made = networkx.gnm_random_graph(30, links, seed=links, directed=True)
    pairs = list(itertools.permutations(range(30), 2))
    tail, head = np.array(made.edges, np.int64).reshape(-1, 2).T
    found = connectivity.reachable(30, tail, head, *np.array(pairs).T)
    assert found.tolist() == [networkx.has_path(made, *pair) for pair in pairs]
