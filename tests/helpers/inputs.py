"""Small input files, and ways to look at what is read from them."""

import io
import json
import warnings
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


def edges(problem):
    ends = zip(problem.link_source, problem.link_target, problem.distance_m, strict=True)
    return [(problem.nodes[tail], problem.nodes[head], metres) for tail, head, metres in ends]


def traffic(problem):
    ends = zip(problem.demand_source, problem.demand_target, problem.demand_mbit, strict=True)
    return [(problem.nodes[source], problem.nodes[target], mbit) for source, target, mbit in ends]


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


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
