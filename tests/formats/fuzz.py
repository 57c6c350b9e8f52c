"""Seeded fuzzing of every reader: damaged input must give a problem or an `InputError`.

For a long run under a cap on memory: python -m tests.formats.fuzz SECONDS [FIRST_SEED]
"""

import collections
import contextlib
import gzip
import itertools
import json
import random
import re
import sys
import tempfile
import time
import traceback
import warnings

import networkx

import fastjrra
from tests.helpers import inputs as made
from tests.helpers.inputs import DEMANDS, LINKS, ONE, POSITIONS, SHEET, SITES, at, feature, read

MEMORY_CAP = 2**31


def placed_graph():
    graph = networkx.MultiGraph([("a", "b", {"distance": 111}), ("b", "c"), ("c", "d"), ("c", "c")])
    for site, (lat, lon) in SITES.items():
        graph.nodes[site].update(lat=lat, lon=lon, max_power_w=0.5, title=site.upper())
    graph.graph["demands"] = '[["a", "c", 1]]'
    return graph


def as_network(demands=ONE, pack=lambda content: content, **fixed):
    return lambda content, options: read(pack(content), demands, **fixed | options)


def as_demands(content, options):
    return read(LINKS, content, **options)


def as_option(name, network=LINKS):
    return lambda content, options: read(network, **{name: content}, **options)


DEGREES = (
    "name,site_id,lat,lon,alt\na,1,47,8,NA\nb,2,47.001,8,3\nc,3,47,8.001,4\nd,4,0,0,\nd,5,,,\n"
)
KEYS = (
    '<graphml><key id="distance"><default>50</default></key><graph edgedefault="undirected">\n'
    '<node id="a"/><node id="b"/><node id="c"><data key="k"><y:S><y:Geometry x="1"/></y:S></data>'
    '</node>\n<edge source="a" target="b" directed="1"/><edge source="b" target="c"/>'
    "</graph></graphml>"
)
NETJSON = {
    "type": "NetworkGraph",
    "nodes": [
        {"id": site, "local_addresses": [site * 2], "location": {"lat": lat, "lng": lon}}
        for site, (lat, lon) in SITES.items()
    ],
    "links": [{"source": "aa", "target": {"id": "b"}}, {"source": "b", "target": "cc", "cost": 1}],
}
D3 = {
    "nodes": [{"id": site, "pos": [index, 1]} for index, site in enumerate(SITES)],
    "links": [{"source": end, "target": end + 1, "distance": 5} for end in (0, 1)],
}
GEOJSON = made.geojson(
    *made.POINTS,
    feature("LineString", [at("a"), at("b", 3)], distance_m=120),
    feature("MultiLineString", [[at("b"), [8.1, 47], at("c")]]),
    feature(None, None, source="a", target="c"),
    crs={"properties": {"name": "EPSG:4326"}},
)
KML = made.kml(
    *(made.placemark(s, at(s, 5), extra="<altitudeMode>absolute</altitudeMode>") for s in SITES),
    made.placemark("path", *map(at, SITES), data='<Data name="to"><value>a</value></Data>'),
)
K7 = '{"txpower": 0}\ndatetime,src,dst,mean_rssi\n1,a,b,-80\n2,a,b,-82\n2,b,c,-70.5\n3,b,c,\n'
FORMULAS = made.workbook(
    Links=[("source", "target", "distance", "km"), ("a", "c", 50, "=C2/1000")],
    Traffic=[(None, "a", "c"), ("a", 0, 1), ("c", 0, 0)],
)
READERS = {
    "links": (LINKS + LINKS + "Total,,1\nSource: a survey\n", as_network(DEMANDS)),
    "loss": (
        "from;to;pathloss;dist;Type\na;b;-80,5;1;Undirected\nb;c;;200;Directed\n",
        as_network(),
    ),
    "units": (
        "# survey, in m\nfrom,to,distance,unit,type,L_dB\na,b,1,km,wifi,3\nb,c,90,m,wifi,2\n"
        "a,c,9,ft,vpn,1\n",
        as_network(),
    ),
    "link matrix": ("m,a,b,c,d\na,0,5,,7\nb,5,0,6,-\nc,8,6,0,9\nd,1,2,3,0\n", as_network()),
    "records": ('[{"from": "a", "to": "c", "loss": 90, "unit": "dB"}]', as_network()),
    "heights": (
        "id,x,y,height,unit\na,0,0,5,km\nc,0.1,0,9,km\nd,2,1,3,km\n",
        as_network(range_m=200),
    ),
    "projected": (
        made.geojson(
            *(feature("Point", [100 * i, 8e6], name=site) for i, site in enumerate(SITES)),
            crs={"properties": {"name": "EPSG:3395"}},
        ),
        as_network(range_m=200),
    ),
    "utf-16": (LINKS.encode("utf-16"), as_network(DEMANDS)),
    "rssi": ("# Tx power: 3 dBm\ntx rx txpower rssi\na b 5 -70\nb c NA -80\n", as_network()),
    "k7": (K7, as_network()),
    "gzip": (gzip.compress(K7.encode(), mtime=0), as_network()),
    "demands": (DEMANDS, as_demands),
    "matrix": ("from,007,NA,Zürich,Total\n007,-,1,2,3\nNA,0,0,1,1\nTotal,0,1,3,4\n", as_demands),
    "bare matrix": (
        "0 1 0 2\n0 0 1 0\n0 0 0 1\n0 0 0 0\n",
        lambda content, options: read("u,v,distance\n0,1,5\n1,2,5\n2,3,5\n", content, **options),
    ),
    "json demands": ('{"007": {"NA": 1, "007": 0}, "NA": {"Zürich": 2}}', as_demands),
    "positions": (POSITIONS, as_network(DEMANDS, range_m=100)),
    "bare positions": ("1 0 0\n2 30 40\n3 9 9\n", as_network(None)),
    "degrees": (DEGREES, as_network(range_m=200)),
    "map": (POSITIONS, as_option("positions")),
    "map for distances": (POSITIONS, as_option("positions", LINKS.replace("distance", "cost"))),
    "caps": ("id,max_power_dbm\nNA,20\n", as_option("power_caps")),
    "node-link": (made.node_link(placed_graph()), as_network(None)),
    "d3": (json.dumps(D3), as_network(None, random_demands=2)),
    "netjson": (json.dumps(NETJSON), as_network()),
    "meshviewer": (made.meshviewer(("a", "c", "wifi"), ("b", "c", "vpn")), as_network()),
    "graphml": (made.graphml(placed_graph()), as_network(None)),
    "graphml keys": (KEYS, as_network()),
    "gml": ("\n".join(networkx.generate_gml(placed_graph())), as_network(None)),
    "geojson": (GEOJSON, as_network()),
    "geojson in gzip": (GEOJSON, as_network(pack=gzip.compress)),
    "kml": (KML, as_network()),
    "kmz": (made.archive({"doc.kml": KML}), as_network()),
    "workbook": (made.book_with("docProps/core.xml", b"<a/>", FORMULAS), as_network(None)),
    "worksheet": (
        made.member(SHEET, FORMULAS),
        as_network(None, pack=lambda content: made.book_with(SHEET, content, FORMULAS)),
    ),
}
WORDS = [
    *'",;\t \n\r#-.0[]{}<>&\\()|\0',
    "",
    "NA",
    "#N/A",
    "1e308",
    "-1e308",
    "1e-320",
    "nan",
    "inf",
]
WORDS += [
    "null",
    "[]",
    "{}",
    "a",
    "id",
    "source",
    "rssi",
    "x",
    "Total",
    "²",
    "\ufeff",
    "9" * 400,
    "1,250",
]
VALUES = [None, True, 0, 1, -1, 2.5, 1e308, 10**400, "a", "b", "", "\ud800", [], {}, [[]], [0, 0]]
VALUES += [
    [None, 1],
    {"id": "a"},
    {"index": 1},
    "Point",
    "MultiPoint",
    "GeometryCollection",
    "EPSG:3857",
]
OPTIONS = [
    {"undirected": True},
    {"range_m": 150},
    {"coordinates": "xy"},
    {"coordinates": "latlon"},
    {"node_column": "name"},
    {"node_column": "title"},
    {"source_column": "target", "target_column": "source"},
    {"source_column": "distance"},
    {"loss_column": "distance"},
    {"loss_column": "distance", "loss_unit": "dbm", "tx_power_dbm": 10},
    {"tx_power_dbm": 0},
    {"distance_unit": "km"},
    {"without_node": "d"},
    {"without_node": "b"},
    {"without_link": ("a", "b")},
]


def with_other_value(value, draw):
    """JSON with one value replaced, repeated or removed."""
    if not isinstance(value, dict | list) or not value or draw.random() < 0.1:
        return draw.choice(VALUES)
    key = draw.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if draw.random() < 0.1:
        del value[key]
    elif isinstance(value, list) and draw.random() < 0.1:
        value.append(value[key])
    else:
        value[key] = with_other_value(value[key], draw)
    return value


def damaged(content, draw):
    """The bytes with one edit to a JSON value, a line, a word or a few bytes."""
    if draw.random() < 0.7:
        with contextlib.suppress(ValueError):
            return json.dumps(with_other_value(json.loads(content), draw)).encode()
    parts = re.split(
        draw.choice([rb"(?<=\n)", rb"([\w.]+)", rb"([\w.]+)", rb"(?=<)", b""]), content
    )
    index, other = draw.randrange(len(parts)), draw.choice(parts)
    word = draw.choice(WORDS).encode()
    parts[index] = draw.choice([b"", word, word, other, parts[index] + other, draw.randbytes(1)])
    return b"".join(parts[: index + 1] if draw.random() < 0.03 else parts)


def attempt(reader, seed):
    """Return whether the input of this seed is accepted. Any other error than ours escapes."""
    original, load = READERS[reader]
    draw = random.Random(f"{reader} {seed}")
    content = original.encode() if isinstance(original, str) else original
    for _ in range(draw.choice([1, 1, 1, 2, 3, 8])):
        content = damaged(content, draw)
    try:
        problem = load(content, draw.choice(OPTIONS) if draw.random() < 0.3 else {})
    except fastjrra.InputError:
        return False
    assert isinstance(problem, fastjrra.Problem)
    return True


def main(seconds, first_seed=0):
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", fastjrra.InputWarning)
    counts, seen, slowest, end = collections.Counter(), set(), 0.0, time.monotonic() + seconds
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for seed in itertools.takewhile(
            lambda _: time.monotonic() < end, itertools.count(first_seed)
        ):
            for reader in READERS:
                start = time.process_time()
                try:
                    counts["read" if attempt(reader, seed) else "refused"] += 1
                except Exception as fault:
                    counts["failed"] += 1
                    trace = "".join(traceback.format_tb(fault.__traceback__, -3))
                    if trace not in seen:
                        seen.add(trace)
                        print(f"{reader!r}, seed {seed}: {fault!r:.200}\n{trace}", flush=True)
                slowest = max(slowest, time.process_time() - start)
    print(f"{dict(counts)}; the slowest took {slowest:.2f} s")
    return bool(seen)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
