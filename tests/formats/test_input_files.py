"""Packed files, standard input, workbooks with formulas, and formats that are not read."""

import gzip

import networkx
import pytest
from click.testing import CliRunner

from fastjrra.cli import main
from tests.helpers.inputs import (
    DEMANDS,
    EDGES,
    LINKS,
    ONE,
    SHEET,
    TRIPLES,
    archive,
    book_with,
    edges,
    graph,
    graphml,
    member,
    node_link,
    read,
    refusal,
    traffic,
    workbook,
    write,
)
from tests.helpers.inputs import scratch_folder as scratch_folder

HEADER = ("source", "target", "distance")


@pytest.mark.parametrize(
    "content",
    [LINKS, graphml(graph()), node_link(graph()), "\n".join(networkx.generate_gml(graph()))],
    ids=len,
)
def test_any_text_may_be_in_gzip(content):
    problem = read(gzip.compress(content.encode()), gzip.compress(DEMANDS.encode()))
    assert (edges(problem), traffic(problem)) == (EDGES, TRIPLES)
    assert "damaged gzip" in refusal(gzip.compress(content.encode())[:-9])


def inspected(text, *arguments):
    return CliRunner().invoke(main, ["inspect", *arguments], input=text)


def test_a_dash_is_standard_input():
    write("links.csv", LINKS), write("demands.csv", DEMANDS)
    expected = inspected("", "links.csv", "demands.csv").stdout
    piped = inspected(gzip.compress(LINKS.encode()), "-", "demands.csv").stdout
    assert piped == expected.replace("links.csv", "standard input")
    assert inspected(DEMANDS, "links.csv", "-").stdout == expected.replace(
        "demands.csv", "standard input"
    )
    assert "standard input, line 5: distance 'x'" in inspected(LINKS + "a,b,x", "-").stderr
    assert "only one input can be -" in inspected(LINKS, "-", "-").stderr


def with_results(rows, *results, calculated=False):
    """A workbook whose formulas have these saved values."""
    book = workbook(Links=rows)
    sheet = member(SHEET, book).replace(b"<v></v>", b"<v />").replace(b"<v/>", b"<v />")
    for result in results:
        sheet = sheet.replace(b"<v />", b"<v>%d</v>" % result, 1)
    book = book_with(SHEET, sheet, book)
    if calculated:
        settings = member("xl/workbook.xml", book).replace(b'fullCalcOnLoad="1"', b"")
        return book_with("xl/workbook.xml", settings, book)
    return book


FORMULAS = [HEADER, ("a", "b", "=5*10"), ("b", "c", "=1-1")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            with_results(FORMULAS),
            "row 2: distance is a formula that was never calculated; recalculate",
        ),
        (with_results(FORMULAS, 0, 0), "row 2: distance is a formula that was never calculated"),
        (
            with_results([HEADER, ("a", "c", 5), ("=A2", "=B2", "=C2")]),
            "row 3: source is a formula",
        ),
        (
            with_results([(*HEADER, "pathloss_db"), ("a", "c", 5, "=C2")]),
            "pathloss_db is a formula",
        ),
        (
            with_results([HEADER, ("a", "c", 5), ("a", "#N/A", 2)]),
            "row 3: target '#N/A' is a spreadsheet's",
        ),
        (with_results([HEADER, ("a", "c", "#DIV/0!")]), "repair its formula"),
        (with_results(FORMULAS, 50, 0), "row 3: distance is a formula that was never calculated"),
        (LINKS + "#REF!,NA,5\n", "line 5: source '#REF!' is a spreadsheet's error value"),
        (LINKS + "NA,#NV,5\n", "line 5: target '#NV' is a spreadsheet's error value"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_formulas_without_a_result_and_error_values_are_refused(content, message):
    assert message in refusal(content, ONE)


def test_formulas_with_a_result_or_without_a_use_are_accepted():
    assert read(with_results(FORMULAS, 50, 0, calculated=True), ONE).distance_m.tolist() == [50, 0]
    assert read(with_results(FORMULAS, 50, 60), ONE).distance_m.tolist() == [50, 60]
    rows = [(*HEADER, "km", "check"), ("a", "c", 5, "=C2/1000", "#N/A"), (None, None, "=SUM(C2)")]
    assert edges(read(with_results(rows), ONE)) == [("a", "c", 5)]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("<NUMBER OF ZONES> 2\n<END OF METADATA>\n\nOrigin 1\n 2 : 5.0;\n", "TNTP"),
        ("~ a remark\n<NUMBER OF NODES> 2\n~ init_node term_node length ;\n1 2 5 ;\n", "TNTP"),
        ("/* a mesh */ digraph G // of 2024\n{\na -> b\n}\n", "DOT"),
        ('{"neighbors": [{"ipAddress": "10.0.0.1", "multiPointRelay": false}]}', "OLSR"),
        ("  Originator   last-seen (#/255) Nexthop\n * aa:bb 0.5s (255) aa:bb\n", "batman-adv"),
        ("?SNDlib native format; type: network\n", "SNDlib"),
        ("# no first line\nNODES (\n a ( 1 2 )\n)\n", "SNDlib"),
        ('<?xml version="1.0"?>\n<network xmlns="http://sndlib.zib.de/network"/>', "SNDlib"),
        ("NAME : two\nTYPE : TSP\nNODE_COORD_SECTION\n1 0 0\n2 3 4\nEOF\n", "TSPLIB"),
        ("#\n# nodes: 1\n#\n$node_(0) set X_ 4.5\n$node_(0) set Y_ 1\n", "ns-2"),
        ('$ns_ at 0.0 "$node_(0) setdest 1 2 3"\n', "ns-2"),
        ('*Vertices 2\n1 "a" 0 0\n', "Pajek"),
        ('// made by olsrd\ndigraph "my mesh"\n{\n"a" -> "b"\n}\n', "DOT"),
        ("# by LinkLayerModel\ngain 0 1 -94.0\nnoise 0 -105.0 4.0\n", "TOSSIM"),
        ('{"links": [{"localIP": "a", "remoteIP": "b", "linkQuality": 1}]}', "OLSR"),
        ('{"topology": [{"lastHopIP": "a"}], "routes": [{"destination": "b"}]}', "OLSR"),
        ("Table: Topology\nDest. IP\tLast hop IP\tLQ\tNLQ\tCost\n1.2\t1.3\t1\t1\t1\n", "OLSR"),
        ('{"source_version": "2019", "vis": [{"primary": "a", "neighbors": []}]}', "batman-adv"),
        (
            '{ "primary" : "a" }\n{ "router" : "a", "neighbor" : "b", "label" : "1" }\n',
            "batman-adv",
        ),
        ('[{"orig_address": "a", "neigh_address": "b", "tq": 255}]', "batman-adv"),
        ("[B.A.T.M.A.N. adv 2019.2, MainIF/MAC: eth0]\n Originator last-seen\n", "batman-adv"),
        ("digraph G {\n a -> b\n}\n", "DOT"),
        ('<gexf xmlns="http://gexf.net/1.3"/>', "GEXF"),
        ('<?xml version="1.0"?><!-- map --><ogr:FeatureCollection/>', "Geography Markup"),
        ('{"type": "Topology", "objects": {}, "arcs": []}', "TopoJSON"),
        ("<!DOCTYPE html>\n<html lang=en><br>", "web page"),
        (b"SQLite format 3\0", "GeoPackage"),
        (archive({"content.xml": ""}), "OpenDocument"),
    ],
    ids=lambda value: value if len(value) < 17 and isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named(content, name):
    for message in (refusal(content, range_m=5), refusal(LINKS, content)):
        assert name in message
        assert any(remedy in message for remedy in ("convert", "export", "save", "download"))


def test_a_table_may_mention_another_format():
    assert edges(read("# from ?SNDlib native format, and <NUMBER OF NODES>\n" + LINKS)) == EDGES
