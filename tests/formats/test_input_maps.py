"""GeoJSON, KML and meshviewer files, nodes without a position, and `solve --geojson`."""

import json
import math
from pathlib import Path

import networkx
import pytest

from tests.helpers.inputs import (
    ONE,
    POINTS,
    POSITIONS,
    SITES,
    archive,
    at,
    edges,
    feature,
    geojson,
    graphml,
    haversine,
    kml,
    losses,
    meshviewer,
    noted,
    notes,
    pairs,
    placemark,
    quiet,
    read,
    refusal,
    run,
    traffic,
    write,
)
from tests.helpers.inputs import scratch_folder as scratch_folder

TABLE = "id,lat,lon\n" + "".join(f"{site},{lat},{lon}\n" for site, (lat, lon) in SITES.items())
PLACEMARKS = [placemark(site, at(site, 0)) for site in SITES]
CHAIN = {(a, b): haversine(SITES[a], SITES[b]) for a, b in ("ab", "ba", "bc", "cb")}
QUICK = ("--method", "sp-sa", "--delay-scale", 1, "--energy-scale", 1)


def spans(problem):
    return pytest.approx({(a, b): metres for a, b, metres in edges(problem)}, rel=1e-7)


def line(*sites, **properties):
    return feature("LineString", [at(site) for site in sites], **properties)


def mercator(site):
    lat, lon = map(math.radians, SITES[site])
    return [6_378_137 * lon, 6_378_137 * math.log(math.tan(math.pi / 4 + lat / 2))]


def crs(code):
    return {"type": "name", "properties": {"name": f"urn:ogc:def:crs:{code}"}}


POINT_FILES = {
    "geojson": geojson(*POINTS),
    "qgis": geojson(
        *(
            feature("MultiPoint", [at(s)], fid=i, id=None, Name=s, x=1, y=2, height="tall")
            for i, s in enumerate(SITES)
        ),
        crs=crs("OGC:1.3:CRS84"),
    ),
    "feature ids": geojson(*(feature("Point", at(s), name="mast") | {"id": s} for s in SITES)),
    "web mercator": geojson(
        *(feature("Point", mercator(s), name=s) for s in SITES), crs=crs("EPSG::3857")
    ),
    "kml": kml(*PLACEMARKS),
    "kml by hand": kml(*PLACEMARKS).replace(",", ", ").replace("<Folder>", "<Folder><gx:x/>"),
    "kmz in layers": archive(
        {
            "doc.kml": kml("<NetworkLink/>"),
            "l/1.kml": kml(PLACEMARKS[0]),
            "l/2.kml": kml(*PLACEMARKS[1:]),
        }
    ),
    "kmz": archive({"files/other.kml": "<kml/>", "doc.kml": kml(*PLACEMARKS)}),
}


@pytest.mark.parametrize("form", POINT_FILES)
def test_points_are_nodes(form):
    assert spans(read(POINT_FILES[form], ONE, range_m=160)) == CHAIN


LINE_FILES = {
    "lines": geojson(line("a", "b"), *POINTS, line("c", "b")),
    "one path": geojson(*POINTS, line("a", "b", "c", distance=263)),
    "a bend": geojson(*POINTS, line("a", "b"), feature("LineString", [at("b"), [8, 48], at("c")])),
    "parts": geojson(*POINTS, feature("MultiLineString", [[at("a"), at("b")], [at("b"), at("c")]])),
    "named ends": geojson(
        *POINTS, line("a", "c", From="a", To="b"), feature(None, None, source="b", target="c")
    ),
    "kml": kml(*PLACEMARKS, placemark("", at("a"), at("b")), placemark("", at("b", 9), at("c", 9))),
    "meshviewer": meshviewer(("a", "b", "wifi"), ("b", "a", "wifi"), ("b", "c", "wifi")),
}


@pytest.mark.parametrize("form", LINE_FILES)
def test_lines_between_points_are_links(form):
    assert spans(notes(LINE_FILES[form], ONE)[0]) == CHAIN


def test_what_a_map_leaves_out_or_assumes_is_noted():
    by_hand = feature("LineString", [[8.00003, 47.00102], at("c")])
    road, area = feature("LineString", [at("a"), [9, 48]]), feature("Polygon", [[at("a")] * 4])
    problem, said = notes(
        geojson(*POINTS, line("a", "b"), by_hand, road, area, feature(None, None, name="d")), ONE
    )
    assert spans(problem) == CHAIN
    assert "feature 5: lines that end near a point are joined to it" in said
    assert "feature 6: lines that do not join two points are left out" in said
    assert "feature 7: shapes that are neither points nor lines" in said
    assert "1 of 4 nodes have no position, and are left out: 'd'" in said


def test_a_line_keeps_its_own_loss_and_direction():
    data = '<ExtendedData><Data name="pathloss_db"><value>77</value></Data></ExtendedData>'
    problem = read(kml(*PLACEMARKS, placemark("", at("a"), at("c"), data=data)), ONE)
    assert losses(problem) == {("a", "c"): 77, ("c", "a"): 77}
    assert pairs(read(geojson(*POINTS, line("a", "c", distance=9, directed=True)), ONE)) == "ac"


def test_points_without_a_name_of_their_own_are_numbered():
    content = kml(PLACEMARKS[0], placemark("Untitled", at("b")), placemark("Untitled", at("c")))
    problem, said = notes(content, None, range_m=160, random_demands=1)
    assert problem.nodes == ("a", "Untitled (2)", "Untitled (3)")
    assert "2 points have no name of their own" in said


def test_a_mast_stands_above_points_on_the_ground():
    mast = placemark("b", at("b", 30), extra="<altitudeMode>relativeToGround</altitudeMode>")
    problem = read(kml(placemark("a", at("a", 400)), mast), [("a", "b", 1)], range_m=160)
    assert problem.distance_m == pytest.approx(math.hypot(CHAIN["a", "b"], 30))


def test_a_projected_layer_is_in_metres():
    ends = [[500_000, 5_200_000], [500_030, 5_200_040]]
    features = [feature("Point", end, name=name) for name, end in zip("ac", ends, strict=True)]
    content = geojson(*features, feature("LineString", ends), crs=crs("EPSG::25832"))
    assert notes(content, ONE)[0].distance_m.tolist() == [50, 50]


@quiet
@pytest.mark.parametrize(
    ("code", "site", "rel"),
    [
        ("EPSG::2263", (40.7, -74.0), 4e-3),  # in US survey feet
        ("EPSG::2222", (33.0, -110.2), 4e-3),  # in feet
        ("EPSG::2314", (10.5, -61.3), 6e-3),  # in Clarke's feet
        ("EPSG::5650", (52.5, 13.4), 4e-3),  # with the zone before the easting
        ("EPSG::3395", (60.0, 10.0), 1e-4),  # Mercator, which doubles distances there
        ("EPSG::3034", (50.0, 10.0), 1e-4),
        ("ESRI::54009", (60.0, 100.0), 1e-4),
        ("EPSG::4807", (48.0, 2.0), 1e-4),  # in grads
        ("EPSG::7843", (-33.9, 151.2), 1e-4),
        ("EPSG::9057", (47.0, 8.0), 1e-4),
    ],
)
def test_any_coordinate_system_gives_the_distance_on_the_ground(code, site, rel):
    import pyproj

    other = (site[0] + 0.001, site[1] + 0.002)
    project = pyproj.Transformer.from_crs(4326, code.replace("::", ":"), always_xy=True).transform
    ends = [project(*place[::-1]) for place in (site, other)]
    points = [feature("Point", end, name=name) for name, end in zip("ac", ends, strict=True)]
    problem = read(geojson(*points, feature("LineString", ends), crs=crs(code)), ONE)
    assert problem.distance_m == pytest.approx(haversine(site, other), rel=rel)


@pytest.mark.parametrize("members", [{}, {"crs": crs("EPSG::999999")}, {"crs": {"properties": {}}}])
def test_a_grid_that_is_not_known_needs_a_flag(members):
    points = [feature("Point", [5000 + 30 * i, 40 * i], name=name) for i, name in enumerate("ac")]
    content = geojson(*points, **members)
    assert "add --coordinates xy" in refusal(content, ONE, range_m=99)
    assert read(content, ONE, range_m=99, coordinates="xy").distance_m[0] == 50
    assert read(content, ONE, range_m=99, distance_unit="ft").distance_m[0] == pytest.approx(15.24)


@quiet
@pytest.mark.parametrize(
    "place", [[None, 47], [math.nan] * 2, [-1.797e308] * 2, ["", ""], [8, 470]]
)
def test_one_impossible_point_has_no_position(place):
    clean = edges(read(geojson(*POINTS), ONE, range_m=200))
    lost = feature("Point", place, name="z")
    assert edges(read(geojson(*POINTS, lost), ONE, range_m=200)) == clean


@quiet
def test_one_impossible_position_in_kml_or_on_a_plane():
    marks = [placemark(site, at(site)) for site in SITES]
    assert read(kml(*marks, placemark("z", ["nan", "nan"])), ONE, range_m=200).nodes == tuple("abc")
    sites = "id,x,y\na,0,0\nb,-3.4e38,-3.4e38\nc,30,40\n"
    assert read(sites, ONE, range_m=200).nodes == ("a", "c")


def test_degrees_under_the_name_of_a_grid_need_a_flag():
    content = geojson(*POINTS, crs=crs("EPSG:32632"))
    assert "add --coordinates lonlat" in refusal(content, ONE, range_m=200)
    clean = read(geojson(*POINTS), ONE, range_m=200)
    assert edges(read(content, ONE, range_m=200, coordinates="lonlat")) == edges(clean)


@quiet
def test_the_parts_of_a_line_do_not_each_get_its_length():
    parts = [[at("a"), at("b")], [at("b"), at("c")]]
    assert (
        spans(read(geojson(*POINTS, feature("MultiLineString", parts, distance=263)), ONE)) == CHAIN
    )
    single = feature("MultiLineString", [[at("a"), at("c")]], distance=263)
    assert read(geojson(*POINTS, single), ONE).distance_m[0] == 263


@quiet
def test_a_bare_geometry_or_a_list_of_features_is_a_map():
    bare = json.dumps({"type": "MultiPoint", "coordinates": [at(site) for site in SITES]})
    assert read(bare, [(0, 2, 1)], range_m=160).nodes == ("0", "1", "2")
    assert spans(read(json.dumps(POINTS), ONE, range_m=160)) == CHAIN


@pytest.mark.parametrize(
    ("mode", "rise"), [("", 0), ("clampToGround", 0), ("absolute", 470), ("relativeToGround", 470)]
)
def test_an_altitude_counts_unless_the_point_is_clamped_to_the_ground(mode, rise):
    extra = mode and f"<altitudeMode>{mode}</altitudeMode>"
    content = kml(
        placemark("a", at("a", 500), extra=extra), placemark("b", at("b", 30), extra=extra)
    )
    problem = read(content, [("a", "b", 1)], range_m=999)
    assert problem.distance_m == pytest.approx(math.hypot(CHAIN["a", "b"], rise))


@quiet
def test_a_line_that_ends_at_two_points_needs_a_flag():
    content = geojson(*POINTS, feature("Point", at("c"), name="d"), line("a", "c"))
    assert "feature 5: the line could end at " in refusal(content, ONE)
    assert pairs(read(content, ONE, nearest_point=True)) == "ac ca"


def test_only_the_radio_links_of_freifunk_are_read():
    radio = [("a", "b", "wifi"), ("b", "c", "wifi"), ("c", "d", "wifi"), ("c", "gone", "wifi")]
    content = meshviewer(*radio, ("a", "c", "vpn"), ("c", "a", "other"), sites=SITES | {"d": ()})
    problem, said = notes(content, ONE)
    assert spans(problem) == CHAIN
    assert "1 to nodes that are not listed, 1 of type 'vpn', 1 of type 'other'" in said
    assert notes(content, [("ff-a", "ff-c", 1)])[0].nodes == ("ff-a", "ff-b", "ff-c")
    assert "no radio links" in refusal(meshviewer(("a", "c", "vpn")), ONE)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (geojson(line("a", "b")), "has no points"),
        (geojson(*POINTS, feature("Point", [8, "north"])), "feature 4: [8, 'north'] is no pair"),
        (geojson(POINTS[0], feature("Point", [47, 98], name="d")), "2: latitude '98' is outside"),
        (kml(*PLACEMARKS, placemark("d", [8])), "line 6: ['8'] is no pair"),
        (kml("<NetworkLink/>"), "NetworkLink is not followed"),
    ],
    ids=lambda value: value if len(value) < 45 else "",
)
def test_faulty_maps(content, message):
    assert message in refusal(content, ONE, range_m=100)


def through(*places, **measured):
    """The chain a-b-c, and a second way from a to c through nodes at these places."""
    made = networkx.cycle_graph(["a", "b", "c", *(f"n{i}" for i in range(len(places)))])
    for node, place in zip(made, [*SITES.values(), *places], strict=True):
        made.nodes[node].update(zip(("Latitude", "Longitude"), place, strict=False))
    made.edges["c", "n0"].update(measured)
    return graphml(made)


@pytest.mark.parametrize(
    "places",
    [
        [()],
        [(47,)],
        [(47, 8002)],
        [(-999, -999), (98, 8)],
        [("NA", "NA")],
        [(0, 0)],
        [(0, 0), (0, 0)],
        [(0.0003, -0.0001), (1, 1)],
        [(0, 0)] * 9,
    ],
    ids=lambda places: str(places[:2]),
)
def test_nodes_without_a_position_are_left_out_with_their_links(places):
    problem, said = notes(through(*places), ONE)
    assert spans(problem) == CHAIN
    assert (problem.nodes, problem.positions.shape) == (("a", "b", "c"), (3, 2))
    assert f"left out, {len(places) + 1} of {len(places) + 3}" in said
    rows = "".join(f"n{i},{','.join(map(str, place))}\n" for i, place in enumerate(places))
    assert spans(notes(TABLE + rows, ONE, range_m=160)[0]) == CHAIN
    links = "from,to\na,b\nb,c\nc,n0\nc,unlisted\n"
    assert spans(notes(links, ONE, positions=TABLE + rows, undirected=True)[0]) == CHAIN


def test_a_link_with_its_own_distance_needs_no_position():
    problem, said = notes(through((), distance=70), [("a", "n0", 1)])
    assert spans(problem) == CHAIN | {("c", "n0"): 70, ("n0", "c"): 70}
    assert problem.positions is None
    assert "positions are left out of plots" in said


@quiet
def test_traffic_at_a_node_without_a_position_is_not_dropped_unasked():
    demands = [*ONE, ("a", "n0", 2)]
    assert "demand 2 ('a' to 'n0'): 'n0' has no position" in refusal(through(()), demands)
    assert traffic(read(through(()), demands, without_node="n0")) == ONE
    assert len(read(through(()), None, random_demands=9).demand_mbit) == 9


def test_a_network_may_truly_lie_around_zero():
    table = "id,lat,lon\na,0,0\nb,0,0.001\nc,0.001,0.001\n"
    assert read(table, ONE, range_m=120).nodes == ("a", "b", "c")
    with noted("0°, 0°"):
        assert "no node has a position" in refusal(table.replace(".001", ""), ONE, range_m=120)


def test_a_missing_fix_does_not_hide_that_x_and_y_are_degrees():
    table = TABLE.replace("lat,lon", "y,x") + "d,47.002,8\ne,0,0\n"
    assert "could be degrees" in refusal(table, ONE, range_m=160)


def test_a_link_too_weak_to_be_real_is_noted():
    assert "too weak" not in notes(through((47.002, 8)), ONE)[1]
    assert "4 of 8 links lose more than 180 dB" in notes(through((8, 47)), ONE)[1]


@pytest.mark.parametrize(
    "heights", [("", "", ""), ("NA", "n/a", "NaN"), (400, "", 420), (400, "-", "null")]
)
def test_heights_count_only_if_every_node_has_one(heights):
    rows = zip(TABLE.splitlines(), ("elevation", *heights), strict=True)
    problem, said = notes("".join(f"{row},{cell}\n" for row, cell in rows), ONE, range_m=160)
    assert spans(problem) == CHAIN
    assert "heights are left out" in said


def planned(table, *flags):
    files = write("sites.csv", table), write("demands.csv", "from,to,demand\na,c,2\n")
    result = run("solve", *files, *QUICK, "--json", "--geojson", "plan.geojson", *flags)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout), json.loads(Path("plan.geojson").read_text())["features"]


def test_a_plan_is_written_for_a_gis_and_reads_back():
    plan, features = planned(TABLE + "d,0,0\ne,47,8.1\n", "--range-m", 160, "--without-node", "e")
    assert [f["geometry"] for f in features] == [
        f["geometry"] for f in (*POINTS, line("a", "b"), line("b", "c"))
    ]
    assert [f["properties"]["name"] for f in features[:3]] == list(SITES)
    assert features[0]["properties"]["power_w"] == plan["links"][0]["power_w"]
    for link, written in zip(plan["links"], features[3:], strict=True):
        assert link.items() <= written["properties"].items()
    again = read(Path("plan.geojson").read_text(), ONE)
    assert spans(again) == {pair: CHAIN[pair] for pair in (("a", "b"), ("b", "c"))}


def test_a_link_is_cut_at_the_antimeridian():
    _, features = planned("id,lat,lon\na,0,179.999\nc,0.002,180.001\n", "--range-m", 400)
    (start, east), (west, end) = features[2]["geometry"]["coordinates"]
    assert [*start, *east, *west, *end] == pytest.approx(
        [179.999, 0, 180, 0.001, -180, 0.001, -179.999, 0.002]
    )


def test_geojson_needs_degrees_and_replaces_no_input():
    flags = ("solve", write("sites.csv", POSITIONS), "--range-m", 100, "--random-demands", 1)
    assert "needs latitudes and longitudes" in run(*flags, "--geojson", "plan.geojson").stderr
    assert "also an input" in run(*flags, "--geojson", "sites.csv").stderr
    assert not Path("plan.geojson").exists()


def test_the_setting_shows_that_positions_were_given_but_no_path():
    sites = Path(write("places.csv", TABLE)).resolve()
    plan, _ = planned("from,to,distance\na,c,190\n", "--positions", sites)
    assert plan["setting"]["positions"] is True
    assert "places" not in json.dumps(plan)
    assert (
        run("check", "sites.csv", "demands.csv", write("plan.json", json.dumps(plan))).exit_code
        == 0
    )
