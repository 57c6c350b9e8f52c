"""Tables as people and spreadsheets save them."""

import unicodedata

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastjrra
from tests.helpers.inputs import (
    DEMANDS,
    EDGES,
    LINKS,
    ONE,
    TRIPLES,
    edges,
    noted,
    notes,
    pairs,
    quiet,
    read,
    refusal,
    traffic,
    workbook,
)
from tests.helpers.inputs import scratch_folder as scratch_folder

ROWS = LINKS.partition("\n")[2]
HEADER = ("source", "target", "distance")
SAVED = {
    "plain": LINKS,
    "crlf": LINKS.replace("\n", "\r\n"),
    "cr": LINKS.replace("\n", "\r"),
    "doubled line ends": LINKS.replace("\n", "\r\r\n"),
    "no last line end": LINKS.strip(),
    "tabs": LINKS.replace(",", "\t"),
    "spaces": LINKS.replace(",", "   ").replace("New York", '"New York"'),
    "padded": LINKS.replace(",", " , "),
    "decimal commas": LINKS.replace(",", ";").replace(".", ","),
    "thousands points": LINKS.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
    "thousands commas": LINKS.replace("1250.25", '"1,250.25"'),
    "thousands spaces": LINKS.replace("1250.25", '"1\u00a0250,25"'),
    "markdown": "| from | to | distance |\n|---|---|--:|\n"
    + "".join(f"| {a} | {b} | {metres} |\n" for a, b, metres in EDGES),
    "title": "Distance from source to target\nExported,2024\n\n" + LINKS,
    "sep line": "sep=;\n" + LINKS.replace(",", ";"),
    "blank rows": LINKS.replace("\n", "\n\n,,\n  \n"),
    "comments": "# survey\n" + LINKS + "# the end\n",
    "trailing separator": LINKS.replace("\n", ",\n"),
    "other names": "SRC,Dst,Distance (m)\n" + ROWS,
    "long names": "From Node,to_node,distance in metres\n" + ROWS,
    "header of two lines": 'source,target,"distance\n[m]"\n' + ROWS,
    "units row": "source,target,distance\n,,m\n" + ROWS,
    "another source": "from,to,distance,source\n" + ROWS.replace("\n", ",survey\n"),
    "other columns": "source,target,distance,length,distance_km\n" + ROWS.replace("\n", ",1,2\n"),
    "workbook": workbook(Notes=[["Surveyed in May"]], Links=[["Title"], [], HEADER, *EDGES]),
    **{name: LINKS.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_to_save_gives_the_same_problem(way):
    problem = read(SAVED[way])
    assert edges(problem) == EDGES
    assert traffic(problem) == TRIPLES


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (LINKS.encode("cp1252"), "is not UTF-8, and is read as Windows-1252"),
        (LINKS + "Total,,1450.75\n", "line 5 is taken for a total"),
        (LINKS + "# NA,007,3\n", "line 5: rows that start with '# ' are left out"),
        (LINKS + "007,NA,120.5\n", "line 5: a link is repeated"),
        ("source,target,dist\n" + ROWS, "'dist' is read in metres"),
    ],
)
def test_what_had_to_be_interpreted_is_noted(content, note):
    with noted(note):
        assert edges(read(content)) == EDGES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LINKS + "a,b,12,5\n", "line 5: 4 values"),
        (LINKS + 'a,b,"1,250"\n', "line 5: distance '1,250' could be 1.250 or 1250"),
        ("source;target;distance\na;b;2,5\nb;a;1.250\n", "line 3: distance '1.250' could be"),
        (LINKS + '"a,b,1\nb,a,1\n', "line 5: a quote is not closed"),
        (LINKS + '"a\nb",c,1\nb,a,x\n', "line 7: distance 'x' is not a number"),
        (LINKS + "a,,1\n", "line 5: target is empty"),
        (LINKS + "#NA,007,1\n", "line 5: source '#NA' could be a node or a comment"),
        (LINKS + "007,NA,121\n", "line 5: distance '121' of the repeated link '007' to 'NA'"),
        (LINKS + "a,b,1e10\n", "line 5: distance '1e10' is outside 0 to 1e+09 m"),
        ("a,b,1\n" + LINKS, "line 1: data stands above the header"),
        ("id source target distance hops\n1 a b 5 1\n2 a 7 1\n", "line 3: 4 values"),
        ("source,target,distance (furlongs)\n" + ROWS, "unit of 'distance (furlongs)' is unclear"),
        ("source,target,distance_m,distance_km\na,b,1,2\n", "choose one with --distance-column"),
        ("source,target,weight\n" + ROWS, "'weight' is not taken for a distance"),
        ("source,target,pathloss_db\na,b,90\nb,a,-80\nb,c,70\n", "line 3: pathloss_db '-80'"),
        ("source,target,pathloss (dBm)\n" + ROWS, "unit of 'pathloss (dBm)'"),
        ("0,1,5\n0,2,5\n", "has no header. If it lists links"),
        ("source,target,distance\n", "has a header, but no links"),
        (b"\xd0\xcf\x11\xe0\0\0", "save it as .xlsx or CSV"),
        (workbook(Links=[HEADER, ("a", "b", "n/a")]), "sheet 'Links', row 2: distance 'n/a'"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_ambiguous_or_faulty_tables_are_refused(content, message):
    assert message in refusal(content)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Тверь", "windows-1251"),
        ("Łódź", "ISO-8859-2"),
        ("東京", "Shift_JIS"),
        ("Köln", "macroman"),
    ],
)
def test_an_encoding_applies_to_each_file_that_is_not_unicode(name, encoding):
    links, demands = (text.replace("Zürich", name) for text in (LINKS, DEMANDS))
    for saved in (demands.encode(), demands.encode("utf-16"), demands.encode(encoding)):
        assert traffic(read(links.encode(encoding), saved, encoding=encoding))[0][1] == name


@pytest.mark.parametrize("name", ["\x1b[32ma\x1b[0m", "A°1±2µ€–", "aБcŁж東éΩ"])
@pytest.mark.parametrize("ending", ["", "\n"])
def test_valid_utf_8_is_read_as_such_however_odd(name, ending):
    assert read(f"u,v,distance\n{name},c,5{ending}", [(name, "c", 1)]).nodes == (name, "c")


def test_bytes_that_are_no_text_are_refused():
    for ending in (b"\x81", b"\x81\n"):
        assert "--encoding" in refusal(LINKS.encode() + ending)
    assert "line 5: a NUL byte" in refusal(LINKS + "a\0,b,1\n")
    assert "such as cp1251, not 'russian'" in refusal(encoding="russian")


def test_lines_are_counted_across_blocks():
    rows = "".join(f"n{i},n{i + 1},1\n" + "\n" * (i % 700 == 0) for i in range(3000))
    assert "line 3007: distance '-4.0' is negative" in refusal(LINKS[:23] + rows + "a,b,-4.0\n")


@quiet
@given(st.lists(st.floats(0, 1e9), min_size=1, max_size=5), st.sampled_from(["", ".17e", ".3f"]))
def test_numbers_are_those_of_python(values, style):
    texts = [format(value, style) for value in values]
    rows = "".join(f"0,{end},{text}\n" for end, text in enumerate(texts, 1))
    problem = read(LINKS[:23] + rows, [(0, 1, 1)], distance_unit="m", no_link="none")
    assert problem.distance_m.tolist() == list(map(float, texts))


@quiet
@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,250", "0,5"], [1.25, 0.5]),
        (["1,250", "2,500"], [1.25, 2.5]),
        (["1.250", "2.500,5"], [1250, 2500.5]),
        (["1,250", "2,500.5"], [1250, 2500.5]),
        (["1.250", "1,000,000"], [1.25, 1e6]),
        (["1'250", "1,5e3"], [1250, 1500]),
    ],
)
def test_other_cells_settle_a_thousands_mark(cells, values):
    table = "source;target;distance\na;b;{}\nb;a;{}\n".format(*cells)
    assert read(table, [("a", "b", 1)]).distance_m.tolist() == values


@pytest.mark.filterwarnings("ignore:.*too weak to be real")
@pytest.mark.parametrize(
    ("title", "options", "metres"),
    [
        ("distance_km", {}, 1000),
        ("Distance [ft]", {}, 0.3048),
        ("distance\n,,(km)", {}, 1000),
        ("distance", {"distance_unit": "mi"}, 1609.344),
        ("weight", {"distance_column": "weight", "distance_unit": "km"}, 1000),
        ("span_km", {"distance_column": "span_km"}, 1000),
    ],
)
def test_distance_units(title, options, metres):
    assert read(f"source,target,{title}\n{ROWS}", **options).distance_m[0] == 120.5 * metres


def test_options_that_do_not_fit_the_header_are_refused():
    assert "is in km, but" in refusal(f"from,to,distance_km\n{ROWS}", distance_unit="m")
    assert "--loss-column names 'att'" in refusal(loss_column="att")


@quiet
@pytest.mark.parametrize(
    ("title", "mbit"),
    [("Demand (kbit)", 1e-3), ("demand_Mb", 1), ("size (MB)", 8), ("MBIT", 1), ("data_gbit", 1e3)],
)
def test_demand_units(title, mbit):
    assert read(LINKS, DEMANDS.replace("demand", title), stress=2).demand_mbit[0] == 3 * mbit


@pytest.mark.parametrize("title", ["demand (Mbit/s)", "demand_mbit_s", "demand_mbps", "demand_mb"])
def test_rates_and_unclear_demand_units_need_the_option(title):
    assert "--demand-unit" in refusal(LINKS, DEMANDS.replace("demand", title))
    assert traffic(read(LINKS, DEMANDS.replace("demand", title), demand_unit="mbit")) == TRIPLES


def test_demands_may_lack_a_header_be_zero_or_repeat():
    with noted("has no header"):
        assert traffic(read(LINKS, DEMANDS.partition("\n")[2])) == TRIPLES
    with noted("line 4: the demand is zero"):  # and so needs no path
        problem = read(LINKS, DEMANDS + "NA,007,0\n007,Zürich,1.5\n")
    assert traffic(problem) == [*TRIPLES, ("NA", "007", 0), TRIPLES[0]]


def test_names_match_in_either_unicode_form_and_keep_the_first():
    decomposed = unicodedata.normalize("NFD", LINKS)
    assert read(decomposed).nodes[2] == unicodedata.normalize("NFD", "Zürich")
    assert "(did you mean 'Zürich'?)" in refusal(LINKS, DEMANDS.replace("Zürich", "Zurich"))


def test_measured_loss_is_directed_and_wins_over_distance():
    table = "source,target,distance,pathloss_db\na,b,0,80\nb,a,0,90\nb,c,1000,\n"
    with noted("line 4: 1 of 3 links have no loss"):
        problem = read(table, [("a", "c", 1)])
    assert problem.gain == pytest.approx([1e-8, 1e-9, 10**-12.81], rel=1e-12, abs=0)
    assert problem.distance_m.tolist() == [0, 0, 1000]


@pytest.mark.parametrize(
    ("cells", "options"), [(("-80", "0"), {}), (("1e-8", "1"), {"loss_unit": "linear"})]
)
def test_loss_written_as_gain(cells, options):
    table = "from,to,pathloss\na,b,{}\nb,a,{}".format(*cells)
    problem = read(table, [("a", "b", 1)], no_link="none", **options)
    assert problem.gain == pytest.approx([1e-8, 1], rel=1e-12, abs=0)
    assert problem.distance_m is None


def test_a_bare_loss_column_does_not_replace_distances():
    table = "source,target,distance,loss\n" + ROWS.replace("\n", ",10\n")
    with noted("could be packet loss"):
        assert np.array_equal(read(table).gain, read(LINKS).gain)
    assert read(table, loss_column="loss").gain == pytest.approx(0.1)


def test_path_loss_model():
    problem = read(pathloss_intercept_db=100, pathloss_exponent=2)
    assert problem.gain == pytest.approx(1e-10 * (1000 / problem.distance_m) ** 2, rel=1e-12, abs=0)
    assert "outside -40 to 400 dB" in refusal(pathloss_intercept_db=0, pathloss_exponent=9)


def test_undirected_mirrors_each_row_once():
    both = [edge for a, b, metres in EDGES for edge in ((a, b, metres), (b, a, metres))]
    assert edges(read(LINKS + "NA,007,120.5\n", undirected=True)) == both
    assert "the same in both directions" in refusal(LINKS + "NA,007,9\n", undirected=True)


def test_workbook_keeps_shown_zeros_and_holds_its_own_demands():
    def show_zeros(book):
        book["Links"]["A2"].number_format = "000"

    content = workbook(
        show_zeros,
        Links=[HEADER, (7, 8.0, 1.125), (8, 9, "12,5")],
        Traffic=[("from", "to", "demand"), ("007", 9, 2)],
    )
    problem = read(content, None)
    assert edges(problem) == [("007", "8", 1.125), ("8", "9", 12.5)]
    assert traffic(problem) == [("007", "9", 2)]


def test_power_caps_of_single_nodes():
    problem = read(power_caps="node,max_power_dbm\nNA,30\n007,\n", max_power_w=0.1)
    assert problem.max_power_w.tolist() == [0.1, 1, 0.1, 0.1]
    assert read(max_power_w={"NA": 2}).max_power_w[:2] == pytest.approx([0.19952623, 2])
    assert "line 2: id 'x' is an unknown node" in refusal(power_caps="id,power_mw\nx,5\n")
    assert "line 2: power_w '0' is outside" in refusal(power_caps="id,power_w\nNA,0\n")
    assert "has no unit" in refusal(power_caps="id,max_power\nNA,20\n")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stres": 2}, "did you mean 'stress'"),
        ({"stress": "2"}, "stress must be"),
        ({"stress": 1e300}, "line 2: demand '1.5' is outside"),
        ({"max_power_w": 1, "max_power_dbm": 30}, "not both"),
        ({"max_power_dbm": 1e6}, "max_power_dbm must be"),
        ({"random_demands": 2}, "not both"),
        ({"range_m": 5}, "--range-m is for a file of positions"),
        ({"without_link": ["NA"]}, "must hold pairs"),
    ],
)
def test_bad_options(options, message):
    assert message in refusal(**options)


def test_only_paths_are_opened():
    with pytest.raises(fastjrra.InputError, match="expected the path of a file, not int"):
        fastjrra.load(0)


@pytest.mark.parametrize(
    ("title", "cells", "links"),
    [
        ("Type", ("Undirected", "Undirected"), "ab ba bc cb"),
        ("type", ("directed", "UNDIRECTED"), "ab bc cb"),
        ("Edge Type", ("Mutual", ""), "ab ba bc"),
        ("directed", ("FALSE", "true"), "ab ba bc"),
        ("bidirectional", ("no", "yes"), "ab bc cb"),
        ("one_way", ("0", "1"), "ab ba bc"),
        ("type", ("0", "wifi"), "ab bc"),
    ],
)
def test_a_column_says_which_rows_stand_for_both_directions(title, cells, links):
    table = "Source,Target,{},distance\na,b,{},5\nb,c,{},6\n".format(title, *cells)
    assert pairs(notes(table, ONE)[0]) == links


@quiet
def test_a_listed_reverse_keeps_its_own_values():
    table = "Source,Target,Type,distance\na,c,Undirected,5\nc,a,Undirected,6\n"
    assert edges(read(table, ONE)) == [("a", "c", 5), ("c", "a", 6)]


FIRST, _, REST = ROWS.partition("\n")


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (LINKS + "NA,NA,0\nalone,alone,inf\n", "line 5: links that join a node to itself"),
        (f"{LINKS[:23]}{FIRST}\n{LINKS[:23]}{REST}", "line 3: repeats of the header"),
        (f"{LINKS[:23]}{FIRST}\n\ufeff{LINKS[:23].replace('t,', 't ,')}{REST}", "line 3: repeats"),
        (f"May\n{LINKS[:23]}{FIRST}\nMay\n{LINKS[:23].upper()}{REST}", "left out, 2 in all"),
        (LINKS + "Source: a survey\n", "line 5 is taken for a footer"),
        (
            LINKS + "Measured in May, June, July, and again in August\n",
            "line 5 is taken for a footer",
        ),
        (LINKS + "\nConfidential\n(3 rows),,\n", "line 6 is taken for a footer"),
        (LINKS + "Total,,1450\nMean,,483\n\nRows:,3\n", "line 5 is taken for a total"),
        (SAVED["spaces"] + "end of the table\n", "line 5 is taken for a footer"),
        (workbook(Links=[HEADER, *EDGES, [], ["Exported by the planning tool"]]), "row 6 is taken"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_rows_that_are_no_links_are_left_out(content, note):
    problem, said = notes(content)
    assert (edges(problem), len(problem.nodes)) == (EDGES, 4)
    assert note in said


@pytest.mark.parametrize(
    "last",
    [
        "NA",
        "New York",
        "New York,007,",
        "Oslo",
        "Oslo,Bergen,far",
        "Los Angeles,Oslo,",
        "A note\nNA,007,5",
    ],
)
def test_a_broken_row_is_no_footer(last):
    assert "line 5" in refusal(LINKS + last)


@pytest.mark.parametrize("count", [510, 511, 512, 1535])
def test_a_footer_may_span_two_blocks(count):
    rows = "".join(f"{i},{i + 1},1\n" for i in range(count))
    problem, said = notes(LINKS[:23] + rows + "Notes:\nall in metres\nby laser\n", [(0, 1, 1)])
    assert len(problem.gain) == count
    assert f"line {count + 2} is taken for a footer" in said
