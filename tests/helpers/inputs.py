"""Small input files, and ways to look at what is read from them."""

import csv
import io
import json
import math
import warnings
import zipfile
from pathlib import Path

import networkx
import openpyxl
import pytest
from click.testing import CliRunner

import fastjrra
from fastjrra.cli import main

EDGES = [("007", "NA", 120.5), ("NA", "Zürich", 1250.25), ("Zürich", "New York", 80.0)]
LINKS = "source,target,distance\n" + "".join(f"{a},{b},{metres}\n" for a, b, metres in EDGES)
DEMANDS = "source,target,demand\n007,Zürich,1.5\nNA,New York,0.25\n"
TRIPLES = [("007", "Zürich", 1.5), ("NA", "New York", 0.25)]
POSITIONS = "id,x,y\n007,0,0\nNA,30,40\nZürich,90,120\nNew York,90,200\n"

quiet = pytest.mark.filterwarnings("ignore::fastjrra.InputWarning")


@pytest.fixture(autouse=True)
def scratch_folder(request, tmp_path, monkeypatch):
    """Files go to a fresh folder, and a note that a test does not expect fails it."""
    monkeypatch.chdir(tmp_path)
    warnings.simplefilter("error", RuntimeWarning)
    if request.node.get_closest_marker("filterwarnings") is None:
        warnings.simplefilter("error", fastjrra.InputWarning)


def write(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def read(network=LINKS, demands=DEMANDS, **options):
    """Load files with this content. Their names have no suffix, so the content must tell."""
    if isinstance(demands, str | bytes):
        demands = write("demands", demands)
    for name in ("positions", "power_caps"):
        if name in options:
            options[name] = write(name, options[name])
    return fastjrra.load(write("network", network), demands, **options)


def refusal(*files, **options):
    with pytest.raises(fastjrra.InputError) as caught:
        read(*files, **options)
    return str(caught.value)


def noted(text):
    return pytest.warns(fastjrra.InputWarning, match=text)


def notes(*files, **options):
    """The problem that `read` gives, and all its notes as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fastjrra.InputWarning)
        problem = read(*files, **options)
    return problem, "\n".join(str(warning.message) for warning in caught)


def losses(problem):
    ends = zip(problem.link_source, problem.link_target, problem.gain, strict=True)
    return {(problem.nodes[a], problem.nodes[b]): round(-10 * math.log10(g), 9) for a, b, g in ends}


def pairs(problem):
    """The links as a sorted text, such as "ab ba", for nodes with names of one letter."""
    return " ".join(sorted(source + target for source, target in losses(problem)))


def haversine(one, other):
    """Metres between two pairs of latitude and longitude."""
    lat, lon, lat2, lon2 = map(math.radians, (*one, *other))
    rise = math.sin((lat2 - lat) / 2) ** 2
    turn = math.cos(lat) * math.cos(lat2) * math.sin((lon2 - lon) / 2) ** 2
    return 2 * 6_371_008.8 * math.asin(math.sqrt(rise + turn))


def edges(problem):
    ends = zip(problem.link_source, problem.link_target, problem.distance_m, strict=True)
    return [(problem.nodes[tail], problem.nodes[head], metres) for tail, head, metres in ends]


def traffic(problem):
    ends = zip(problem.demand_source, problem.demand_target, problem.demand_mbit, strict=True)
    return [(problem.nodes[source], problem.nodes[target], mbit) for source, target, mbit in ends]


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def records(table):
    return list(csv.DictReader(table.splitlines()))


def graph(attribute="distance", kind=networkx.DiGraph):
    made = kind()
    made.add_weighted_edges_from(EDGES, attribute)
    return made


def node_link(made, key="edges"):
    return json.dumps(networkx.node_link_data(made, edges=key), indent=1)


def graphml(made):
    return "\n".join(networkx.generate_graphml(made))


def workbook(edit=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    book.save(content := io.BytesIO())
    return content.getvalue()


def archive(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as opened:
        for name, content in members.items():
            # A fixed date, so that the bytes are the same in every run.
            opened.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


BOOK = workbook(Links=[("source", "target", "distance"), *EDGES])
SHEET = "xl/worksheets/sheet1.xml"


def member(name, book=BOOK):
    return zipfile.ZipFile(io.BytesIO(book)).read(name)


def book_with(name, content, book=BOOK):
    members = {other: member(other, book) for other in zipfile.ZipFile(io.BytesIO(book)).namelist()}
    return archive(members | {name: content})


SITES = {"a": (47.0, 8.0), "b": (47.001, 8.0), "c": (47.001, 8.002)}  # latitude, longitude
ONE = [("a", "c", 1)]


def at(site, *height):
    return [*SITES[site][::-1], *height]


def feature(kind, coordinates, **properties):
    geometry = kind and {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


POINTS = [feature("Point", at(site), name=site) for site in SITES]


def geojson(*features, **members):
    return json.dumps({"type": "FeatureCollection", **members, "features": features})


def placemark(name, *vertices, extra="", data=""):
    shape = "Point" if len(vertices) == 1 else "LineString"
    text = "\n ".join(",".join(map(str, vertex)) for vertex in vertices)
    inside = f"<{shape}>{extra}<coordinates>{text}</coordinates></{shape}>"
    return f"<Placemark><name>{name}</name>{data}{inside}</Placemark>\n"


def kml(*placemarks):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">'
        f"<Document><name>Survey</name><Folder>\n{''.join(placemarks)}</Folder></Document></kml>"
    )


def meshviewer(*links, sites=SITES):
    nodes = [
        {"node_id": site, "hostname": f"ff-{site}", "is_online": True}
        | {"location": dict(zip(("latitude", "longitude"), place, strict=False))}
        for site, place in sites.items()
    ]
    listed = [{"type": kind, "source": a, "target": b, "source_tq": 1} for a, b, kind in links]
    return json.dumps({"timestamp": "2020-01-01T00:00:00+0100", "nodes": nodes, "links": listed})
