"""Matrices of traffic, distances and losses."""

import json

import pytest

from tests.helpers.inputs import losses, notes, pairs, quiet, read, refusal, traffic, workbook
from tests.helpers.inputs import scratch_folder as scratch_folder

RING = "source,target,distance\na,b,50\nb,c,50\nc,d,50\nd,a,50\n"
MATRIX = ",a,b,c,d\na,9,0,1.5,0\nb,0,0,0,0\nc,0,2,0,0\nd,0,0,0,0\n"
WANTED = [("a", "c", 1.5), ("c", "b", 2)]
ROWS = [line.split(",") for line in MATRIX.splitlines()]
CELLS = {row[0]: dict(zip("abcd", map(float, row[1:]), strict=True)) for row in ROWS[1:]}
FORMS = {
    "pandas": MATRIX,
    "corner": "Source" + MATRIX,
    "from and to": "From \\ To" + MATRIX,
    "title": "Traffic in May\n\n" + MATRIX + "\nSource: a survey\n",
    "blanks": MATRIX.replace(",0", ",").replace("9", "x"),
    "exponents": MATRIX.replace(",0", ",0.00e+00"),
    "dashes": MATRIX.replace(",0", ",-"),
    "semicolons": MATRIX.replace(",", ";").replace(".", ","),
    "r": MATRIX.replace(",", " ").lstrip(),
    "markdown": "".join(f"|{'|'.join(row)}|\n" for row in (ROWS[0], ["---"] * 5, *ROWS[1:])),
    "totals": ",b,c,Total\na,0,1.5,1.5\nc,2,0,2\nTotal,2,1.5,3.5\n",
    "rows are targets": "to/from,a,c\nc,1.5,0\nb,0,2\n",
    "unit": "from/to (kbit),b,c\na,0,1500\nc,2000,0\n",
    "workbook": workbook(Sheet=[[], *([None, *row] for row in ROWS)]),
    "all pairs": "O,D,demand\n" + "".join(f"{a},{b},{CELLS[a][b]}\n" for a in CELLS for b in CELLS),
    "json": json.dumps(CELLS),
    "python": CELLS,
}


@pytest.mark.parametrize("form", FORMS)
def test_a_matrix_is_read_without_its_diagonal_and_zeros(form):
    problem, said = notes(RING, FORMS[form])
    assert traffic(problem) == WANTED
    assert "diagonal" in said


@quiet
@pytest.mark.parametrize("names", ["0123", "1234"])
def test_numbered_nodes_need_no_names(names):
    numbered = str.maketrans("abcd", names)
    ring = RING[:23] + RING[23:].translate(numbered)
    wanted = [(a.translate(numbered), b.translate(numbered), mbit) for a, b, mbit in WANTED]
    bare = "".join(" ".join(row[1:]) + "\n" for row in ROWS[1:])
    assert traffic(read(ring, MATRIX.translate(numbered))) == wanted
    assert traffic(read(ring, bare)) == wanted
    assert "5 rows for a matrix of 4 nodes" in refusal(ring, bare + "0 0 0 1\n")


@quiet
def test_a_node_may_be_named_like_a_total():
    assert traffic(read(RING.replace("c,", "All,"), MATRIX.replace("c,", "All,")))[0][1] == "All"


@quiet
def test_a_workbook_s_own_matrix_must_say_that_it_is_traffic():
    links = [line.split(",") for line in RING.splitlines()]
    assert traffic(read(workbook(Links=links, Traffic=ROWS), None)) == WANTED
    assert "holds no demands" in refusal(workbook(Links=links, Distances=ROWS), None)


@quiet
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MATRIX.replace("1.5", "much"), "line 2: demand 'much' is not a number"),
        (MATRIX.replace("2", "-2"), "line 4: demand '-2' is negative"),
        (MATRIX.replace("1.5", "1,5"), "line 2: 5 values in a matrix of 4 columns"),
        (MATRIX.replace("b,c", "e,c"), "line 4: target 'e' is an unknown node"),
        (MATRIX.replace("a,9", "e,9"), "line 2: source 'e' is an unknown node"),
        ("Mbit/s" + MATRIX, "is a rate"),
    ],
)
def test_faulty_matrices(content, message):
    assert message in refusal(RING, content)


LIST = "source,target,{}\na,b,80\na,c,95\nb,a,80\nb,c,90\nc,a,95\nc,b,90\n"
SQUARE = ",a,b,c\na,0,80,95\nb,80,0,90\nc,95,90,0\n"
TRIP = [("a", "c", 1)]


@quiet
@pytest.mark.parametrize(
    ("content", "options", "title"),
    [
        (SQUARE, {"distance_unit": "m"}, "distance"),
        (SQUARE, {"loss_unit": "db"}, "pathloss"),
        ("ft" + SQUARE, {}, "distance_ft"),
        ("distance_km" + SQUARE, {}, "distance_km"),
        ("Path loss (dB)" + SQUARE.replace(",", ";"), {}, "pathloss"),
        ("Distances in metres\n" + SQUARE + "\nSource: a survey\n", {}, "distance"),
        ("pathloss" + SQUARE, {"distance_unit": "km"}, "pathloss"),
        (SQUARE.replace(",", " ").lstrip(), {"distance_unit": "m"}, "distance"),
        (SQUARE.replace(",8", ",-8").replace(",9", ",-9"), {"tx_power_dbm": 0}, "pathloss"),
        (workbook(Distances=[row.split(",") for row in SQUARE.splitlines()]), {}, "distance"),
        (",a,b,c\na,,80,95\nb,,,90\nc,,,\n", {"loss_unit": "db", "undirected": True}, "pathloss"),
        (",a,b,c\na,0\nb,80,0\nc,95,90,0\n", {"loss_unit": "db", "undirected": True}, "pathloss"),
    ],
    ids=lambda value: "",
)
def test_a_matrix_of_links_reads_as_their_list(content, options, title):
    assert losses(read(content, TRIP, **options)) == losses(read(LIST.format(title), TRIP))


@quiet
@pytest.mark.parametrize("nothing", ["", "-", "inf", "NA", "x"])
def test_an_empty_cell_or_a_range_leaves_a_link_out(nothing):
    assert pairs(read("m" + SQUARE.replace("95", nothing), TRIP)) == "ab ba bc cb"
    assert pairs(read("m" + SQUARE, TRIP, range_m=90)) == "ab ba bc cb"


@quiet
def test_a_matrix_may_have_nodes_that_are_named_like_ends():
    assert pairs(read("m,u,v,w\nu,0,5,\nv,5,0,7\nw,,7,0\n", [("u", "w", 1)])) == "uv vu vw wv"


@quiet
def test_a_large_or_bare_matrix_of_distances():
    rows = [[str(10 * abs(one - other)) for other in range(120)] for one in range(120)]
    bare = "\n".join(map(" ".join, rows))
    named = "".join(f",{n}" for n in range(120)) + "".join(
        f"\n{n},{','.join(r)}" for n, r in enumerate(rows)
    )
    for content in (bare, named):
        assert len(read(content, [(0, 119, 1)], distance_unit="m", range_m=10).gain) == 238


@quiet
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SQUARE, "add --distance-unit m or another unit for distances, or --loss-unit db"),
        ("Distances\n" + SQUARE + "All in km\n", "add --distance-unit km"),
        ("m" + SQUARE.replace("\nc", "\nd"), "line 4: no column of the matrix is named 'd'"),
        ("m" + SQUARE.replace("\na", "\nA"), "its rows and columns must name the same nodes"),
        ("distance" + SQUARE.replace("\na", "\nA"), "must name the same nodes"),
        ("dB" + SQUARE.replace("95", "0"), "add --no-link 0"),
        ("m" + SQUARE.replace("95", "0"), "add --no-link 0"),
        ("m,a,b,c\na,,80,95\nb,,,90\nc,,,\n", "add --undirected"),
    ],
)
def test_what_a_matrix_of_links_does_not_state_is_asked(content, message):
    assert message in refusal(content, TRIP)


@quiet
@pytest.mark.parametrize("own", ["0", "", "-", "inf"])
@pytest.mark.parametrize("corner", ["", "id", "distance (m)"])
def test_a_matrix_with_nodes_named_x_and_y_holds_no_positions(corner, own):
    matrix = f"{corner},x,y,z\nx,{own},30,90\ny,30,{own},70\nz,90,70,{own}\n"
    problem = read(matrix, [("x", "z", 1)], range_m=80, distance_unit="m")
    assert problem.distance_m.tolist() == [30, 30, 70, 70]


def test_positions_of_nodes_named_x_and_y_are_no_matrix():
    sites = "id,x,y\nx,0,0\ny,30,40\nz,30,0\n"
    assert sorted(read(sites, [("x", "y", 1)], range_m=80).distance_m) == [30, 30, 40, 40, 50, 50]
