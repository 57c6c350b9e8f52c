"""Limits, and damaged files."""

import contextlib
import io
import json
import tracemalloc
import zipfile

import networkx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastjrra
from fastjrra.formats.tables.text import read_json, read_text
from fastjrra.support import limits
from tests.helpers.inputs import (
    DEMANDS,
    EDGES,
    LINKS,
    POSITIONS,
    edges,
    graph,
    graphml,
    node_link,
    quiet,
    read,
    refusal,
    workbook,
    write,
)
from tests.helpers.inputs import scratch_folder as scratch_folder

BOOK = workbook(Links=[("source", "target", "distance"), *EDGES])
SHEET = "xl/worksheets/sheet1.xml"


def member(name):
    return zipfile.ZipFile(io.BytesIO(BOOK)).read(name)


def book_with(name, content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for other in zipfile.ZipFile(io.BytesIO(BOOK)).namelist():
            # A fixed date, so that the bytes are the same in every run.
            info, data = zipfile.ZipInfo(other), content if other == name else member(other)
            archive.writestr(info, data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


@contextlib.contextmanager
def memory_below(mebibytes):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < mebibytes * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("name", "size"), [("big.csv", 2**30), ("big.json", 2**28)])
def test_a_file_that_is_too_large_is_not_read(name, size):
    with open(name, "wb") as file:
        file.truncate(size + 1)
    with memory_below(5), pytest.raises(fastjrra.InputError, match="larger than the limit"):
        fastjrra.load(name)


def test_a_range_that_links_everything_is_refused_before_the_links_exist():
    table = "id,x,y\n" + "".join(f"{i},{i % 100},{i // 100}\n" for i in range(10_000))
    read(POSITIONS, range_m=100)  # imports the spatial index
    with memory_below(20):
        message = refusal(table, None, range_m=1000, random_demands=1)
    assert "limit of 10,000,000 links; use a shorter range" in message


def test_too_many_rows_are_refused_unparsed():
    demands = DEMANDS + "NA,Zürich,x\n" * limits.DEMANDS
    assert "limit of 1,000,000 lines of demands" in refusal(LINKS, demands)


@pytest.mark.parametrize("content", [LINKS, BOOK, node_link(graph()), graphml(graph())], ids=len)
@pytest.mark.parametrize("what", ["NODES", "LINKS"])
def test_counts_are_limited_in_every_format(monkeypatch, content, what):
    monkeypatch.setattr(limits, what, 2)
    assert refusal(content).endswith(what.lower())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"nodes":' + "[" * 100_000, "limit of 64 levels of nesting"),
        ("<graphml>" + "<a>" * 100_000, "limit of 64 levels of nesting"),
        (LINKS + "," * 100_000, "line 5: longer than the limit"),
        ('{"nodes": ' + "9" * 10_000 + "}", "digits"),
        ('<!DOCTYPE g [<!ENTITY e "NA">]>' + graphml(graph()), "entities"),
        ('<!DOCTYPE g [<!ENTITY e SYSTEM "demands">]>' + graphml(graph()), "entities"),
        (book_with(SHEET, b" " * 2**23), "100 times its size"),
        (book_with(SHEET, b'<!DOCTYPE w [<!ENTITY e "NA">]>' + member(SHEET)), "Entities"),
        (book_with(SHEET, member(SHEET).replace(b'row r="4"', b'row r="4e9"')), "rows"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_extreme_files_are_refused(monkeypatch, content, message):
    monkeypatch.setattr("fastjrra.formats.files.xlsx._MOST_ROWS", 1000)
    assert message in refusal(content)


def test_a_workbook_that_understates_its_size_is_read_whole():
    assert b"A1:C4" in member(SHEET)
    assert edges(read(book_with(SHEET, member(SHEET).replace(b"A1:C4", b"A1:C2")))) == EDGES


def test_text_and_json_for_other_readers():
    assert read_text(write("a", "é\r\nb".encode("utf-16"))) == "é\nb"
    brackets = '\\"' + "[" * 100
    assert read_json(write("a", f'\ufeff["\\\\", "{brackets}"]')) == ["\\", brackets[1:]]


def described():
    made = graph(kind=networkx.MultiGraph)
    for index, node in enumerate(made.nodes.values()):
        node.update(lat=47 + index / 100, lon=8.5, max_power_w=0.5)
    made.graph["demands"] = '[["007", "NA", 1]]'
    return made


READERS = {
    "links": (LINKS, read),
    "links with loss": ("from;to;pathloss;dist\n007;NA;-80,5;1\nNA;Zürich;;2\n", read),
    "utf-16": (LINKS.encode("utf-16"), read),
    "demands": (DEMANDS, lambda content: read(LINKS, content)),
    "positions": (POSITIONS, lambda content: read(content, range_m=100)),
    "bare positions": ("1 0 0\n2 30 40\n3 9 9\n", lambda content: read(content, None)),
    "degrees": ("id,lat,lon\n1,47,8\n2,47,8.1\n", lambda content: read(content, None)),
    "map": (POSITIONS, lambda content: read(positions=content)),
    "caps": ("id,max_power_dbm\nNA,20\n", lambda content: read(power_caps=content)),
    "node-link": (node_link(described()), lambda content: read(content, None, distance_unit="m")),
    "graphml": (graphml(described()), lambda content: read(content, None, distance_unit="m")),
    "workbook": (book_with("docProps/core.xml", b"<a/>"), read),
    "worksheet": (member(SHEET), lambda content: read(book_with(SHEET, content))),
}
INSERTS = st.binary(max_size=3) | st.sampled_from(
    [word.encode() for word in [*'",;\t \n\r#-.0[]{}<>&\\', "e308", "nan", "null", "[]", "{}"]]
)


@quiet
@pytest.mark.parametrize("reader", READERS)
@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 9), INSERTS), max_size=3))
def test_mutated_bytes_give_a_problem_or_an_input_error(reader, edits):
    original, load = READERS[reader]
    content = bytearray(original.encode() if isinstance(original, str) else original)
    for place, length, insert in edits:
        start = place % (len(content) + 1)
        content[start : start + length] = insert
    with contextlib.suppress(fastjrra.InputError):
        assert isinstance(load(bytes(content)), fastjrra.Problem)


JSON = st.recursive(
    st.sampled_from([None, True, 0, 1, 2.5, -1e308, "a", "b", ""]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["id", "source", "target", "distance", "pos", "a", "properties"]), inner
        )
    ),
    max_leaves=8,
)


@quiet
@settings(max_examples=100)
@given(st.sampled_from(["nodes", "links", "demands", "graph", "setting", "type"]), JSON)
def test_json_of_any_shape_gives_a_problem_or_an_input_error(key, value):
    content = {
        "nodes": ["a", "b"],
        "links": [{"source": "a", "target": "b", "distance": 1}],
        "demands": [["a", "b", 1]],
    }
    with contextlib.suppress(fastjrra.InputError):
        assert isinstance(read(json.dumps(content | {key: value}), None), fastjrra.Problem)
