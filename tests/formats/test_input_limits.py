"""Limits, and damaged files."""

import contextlib
import gzip
import json
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastjrra
from fastjrra.formats.tables import json_text
from fastjrra.formats.tables.json_text import read_json
from fastjrra.formats.tables.text import read_text
from fastjrra.support import limits
from tests.helpers.inputs import (
    BOOK,
    DEMANDS,
    EDGES,
    LINKS,
    POSITIONS,
    SHEET,
    archive,
    book_with,
    edges,
    feature,
    geojson,
    graph,
    graphml,
    member,
    node_link,
    quiet,
    read,
    refusal,
    write,
)
from tests.helpers.inputs import scratch_folder as scratch_folder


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


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("graph [" + " a [" * 1000, "limit of 64 levels of nesting"),
        ("<kml>" + "<Folder>" * 1000, "limit of 64 levels of nesting"),
        ('{"type": "FeatureCollection", "features":' + "[" * 1000, "limit of 64 levels of nesting"),
        ('<!DOCTYPE kml [<!ENTITY e "NA">]><kml>&e;</kml>', "entities"),
        ('<!DOCTYPE kml SYSTEM "demands"><kml>&e;</kml>', "entities"),
        ("<kml>" + " " * 2**20, "larger than the limit"),
        ('{"nodes":' + " " * 2**20, "larger than the limit"),
        ("graph [" + " " * 2**20, "larger than the limit"),
        (LINKS + "\n" * 2**21, "larger than the limit"),
        (LINKS + "," * 100_000, "line 5: longer than the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_the_limits_hold_in_every_format_and_after_unpacking(monkeypatch, content, message):
    monkeypatch.setattr(limits, "DOCUMENT_BYTES", 2**20)
    monkeypatch.setattr(limits, "TABLE_BYTES", 2**21)
    assert message in refusal(content)
    assert message in refusal(gzip.compress(content.encode(), 1))
    if "<kml>" in content:
        assert message in refusal(archive({"doc.kml": content}))


def test_parts_of_a_feature_cannot_multiply_its_properties():
    many = feature("MultiPoint", [[8, 47]] * 5000, **{f"k{i}": 1 for i in range(5000)})
    assert "limit of 20,000,000 properties" in refusal(geojson(many))


def test_a_gzip_bomb_is_refused_without_being_stored(monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 2**25)
    bomb = gzip.compress(b"\n" * 2**20) * 40
    with memory_below(10):
        assert "unpacked, is larger than the limit" in refusal(bomb)


@pytest.mark.parametrize(
    "form", ['{"nodes": [%s{}]}', '{"collection": [{"a": "]", "nodes": [%s0]}]}']
)
def test_too_many_json_nodes_are_refused_before_they_are_built(form):
    content = (form % ("{}," * limits.NODES)).encode()
    with memory_below(50):  # as objects, they would take 150
        assert "limit of 2,000,000 nodes" in refusal(content)


@given(JSON, st.integers(1, 9))
def test_the_scan_of_json_finds_its_depth_across_chunks(value, chunk):
    def depth(inner):
        if not isinstance(inner, dict | list):
            return 0
        return 1 + max(map(depth, inner.values() if isinstance(inner, dict) else inner), default=0)

    text = json.dumps(wrapped := ['\\"[', value, "\\", "é{"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_text, "_CHUNK", chunk)
        depths = [level for *_, levels in json_text._marks(text) for level in levels]
    assert (max(depths), depths[-1]) == (depth(wrapped), 0)
