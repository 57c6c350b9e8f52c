"""Lists of records, workbooks with several sheets, and the true cause for other shapes."""

import json
from pathlib import Path

import pytest

from tests.helpers.inputs import (
    DEMANDS,
    EDGES,
    LINKS,
    ONE,
    POSITIONS,
    TRIPLES,
    edges,
    quiet,
    read,
    records,
    refusal,
    run,
    traffic,
    workbook,
    write,
)
from tests.helpers.inputs import scratch_folder as scratch_folder

pytestmark = quiet
LINK_ROWS = [("source", "target", "distance"), *EDGES]
OLD_ROWS = [LINK_ROWS[0], *((a, b, 5) for a, b, _ in EDGES)]
DEMAND_ROWS = [("source", "target", "demand"), *TRIPLES]


@pytest.mark.parametrize(
    "save",
    [
        json.dumps,
        lambda items: json.dumps({"count": 3, "results": items}),
        lambda items: "\n".join(map(json.dumps, items)),
    ],
)
def test_a_json_list_of_records_reads_as_a_table(save):
    links, demands, sites = (save(records(table)) for table in (LINKS, DEMANDS, POSITIONS))
    caps = save([{"id": "NA", "max_power_w": 2}, {"id": "007", "max_power_w": 3}])
    problem = read(links, demands, positions=sites, power_caps=caps)
    assert (edges(problem), traffic(problem)) == (EDGES, TRIPLES)
    assert (problem.positions[1].tolist(), problem.max_power_w[1]) == ([30, 40], 2)
    assert edges(read(sites, range_m=100)) == edges(read(POSITIONS, range_m=100))


def test_records_may_nest_their_position():
    sites = [{"name": n, "coordinates": {"x": x, "y": 0}} for n, x in (("a", 0), ("c", 70))]
    assert read(json.dumps(sites), ONE, range_m=100).distance_m.tolist() == [70, 70]


def test_two_sheets_that_fit_need_a_choice():
    book = workbook(**{"2023": OLD_ROWS, "2024": LINK_ROWS, "Traffic": DEMAND_ROWS})
    assert "the sheets '2023', '2024' have links; choose one with --sheet" in refusal(book)
    problem = read(book, None, sheet=2024)
    assert (edges(problem), traffic(problem)) == (EDGES, TRIPLES)
    assert "--sheet names '2025'" in refusal(workbook(Links=LINK_ROWS), sheet="2025")


def test_sheets_are_chosen_for_links_and_demands_and_kept_in_the_solution():
    night = [DEMAND_ROWS[0], ("007", "NA", 9)]
    book = workbook(Old=OLD_ROWS, New=LINK_ROWS, Night=night, Day=DEMAND_ROWS)
    assert "'Night', 'Day' have demands" in refusal(book, None, sheet="New")
    assert traffic(read(book, None, sheet=["new", "Day"])) == TRIPLES
    flags = ("--sheet", "New", "--sheet", "Day", "--no-link", 255, "--method", "sp-sa")
    quick = ("--delay-scale", 1, "--energy-scale", 1, "--output", "plan.json")
    assert run("solve", write("book.xlsx", book), *flags, *quick).exit_code == 0
    assert run("check", "book.xlsx", "plan.json").exit_code == 0


def test_sheets_without_distances_are_told_from_demands_and_can_be_chosen():
    ends, sites = [("from", "to"), ("a", "c")], "id,x,y\na,0,0\nc,70,0\n"
    book = workbook(Flows=[("from", "to", "volume"), ("a", "c", 2)], Net=ends)
    assert edges(read(book, None, positions=sites)) == [("a", "c", 70)]
    book = workbook(Old=OLD_ROWS, Log=[("from", "to", "rssi"), ("a", "c", -70)])
    for sheet in ("Log", None):
        assert read(book, ONE, sheet=sheet, tx_power_dbm=0).gain == pytest.approx(1e-7)


@pytest.mark.slow
def test_a_study_a_start_and_a_check_take_the_options_of_reading():
    rows = [("a", "R", "1.090"), ("R", "r", "680"), ("r", "c", "700"), ("a", "c", "9999")]
    write("book.xlsx", workbook(Old=OLD_ROWS, New=[LINK_ROWS[0], *rows]))
    files = "book.xlsx", write("demands.csv", "source,target,demand\na,c,1\n")
    flags = ("--sheet", "New", "--exact-names", "--no-link", 9999, "--decimal-mark", "comma")
    quick = ("--method", "sp-sa", "--delay-scale", 1, "--energy-scale", 1)
    assert run("solve", *files, *flags, *quick, "--output", "plan.json").exit_code == 0
    assert run("check", *files, "plan.json").exit_code == 0
    plan = json.loads(Path("plan.json").read_text())
    assert [link["target"] for link in plan["links"]] == ["R", "r", "c"]
    again = json.loads(run("solve", *files, "--start", "plan.json", "--json").stdout)
    assert again["setting"]["network_hash"] == plan["setting"]["network_hash"]

    spec = f"""methods = ["sp-sa"]
        delay_scale = 1
        energy_scale = 1
        decimal_mark = "comma"
        [[instances]]
        network = "{files[0]}"
        demands = "{files[1]}"
        sheet = [["New"]]
        exact_names = true
        no_link = 9999"""
    assert run("study", write("spec.toml", spec), "--out", "study", "--workers", 1).exit_code == 0
    (row,) = records(Path("study/results.csv").read_text())
    assert float(row["cost"]) == pytest.approx(plan["cost"])


def test_a_hidden_sheet_is_read_only_on_request():
    def hide(book):
        book["Old"].sheet_state, book.active = "hidden", 1

    book = workbook(hide, Old=OLD_ROWS, New=LINK_ROWS)
    assert edges(read(book)) == EDGES
    assert read(book, sheet="Old").distance_m[0] == 5


def test_sheets_of_positions_and_matrices_need_a_choice_too():
    sites = [line.split(",") for line in POSITIONS.splitlines()]
    matrix = [("", "NA", "Zürich"), ("007", 1, 2)]
    for rows in (sites, sites[1:]):
        assert "--sheet" in refusal(workbook(A=rows, B=rows), range_m=100)
    assert "--sheet" in refusal(LINKS, workbook(A=matrix, B=matrix))
    assert len(read(LINKS, workbook(A=DEMAND_ROWS[:2], B=matrix), sheet="B").demand_mbit) == 2


@pytest.mark.parametrize(
    ("titles", "sign"),
    [("Latitude (N),Longitude (E)", ""), ("lat_deg_n,lon [°E]", ""), ("Lat N,Long W", "-")],
)
def test_a_title_may_name_the_hemisphere(titles, sign):
    rows = "\na,47,{0}8\nc,47.001,{0}8.001\n"
    problem = read(f"id,{titles}" + rows.format(""), ONE, range_m=200)
    clean = read("id,lat,lon" + rows.format(sign), ONE, range_m=200)
    assert problem.positions.tolist() == clean.positions.tolist()


def test_a_column_may_name_the_hemisphere():
    sites = "id,lat,N/S,lon,E/W\na,51.5,N,0.001,W\nc,51.5,N,0.001,E\n"
    clean = "id,lat,lon\na,51.5,-0.001\nc,51.5,0.001\n"
    assert edges(read(sites, ONE, range_m=200)) == edges(read(clean, ONE, range_m=200))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("id,lat,lon\na,47°30.5'N,8°15'E\nc,47°31'N,8°16'E\n", "write decimal degrees"),
        ("id,lat_deg,lat_min,lon_deg,lon_min\na,51,30.1,7,10.1\n", "write decimal degrees"),
        ("id;lat;lon\na;N 47 30 12;E 8 15 3\n", "write decimal degrees"),
        ("id,lat,lon\na,4730.512,815.031\nc,4730.6,815.1\n", "write decimal degrees"),
        ("id,place\na,47°30'N 8°15'E\n", "has degrees with minutes"),
        ("POINT (8 47)\nPOINT (8.1 47)\n", "is WKT"),
        ('[{"id": "a", "geom": "MULTIPOINT ((8 47))"}]', "is WKT"),
        ('WKT,name\n"POINT Z (8 47 3)",a\n', "is WKT"),
        ("name;geom\na;SRID=4326;POINT(8 47)\n", "is WKT"),
        ('id,street,place\na,1 Main St 4 5,"47.3769, 8.5417"\n', "two coordinates in one cell"),
        ("id,street,floor\na,Gate 1 4,top\nc,Gate 2 5,top\n", "among 'id', 'street', 'floor'"),
        ('{"sites": {"a": "roof"}, "year": 2024}', "has no key 'nodes', 'links' or 'demands'"),
    ],
)
def test_positions_that_are_not_read_get_their_true_cause(content, cause):
    assert cause in refusal(content, ONE, range_m=100)


@pytest.mark.parametrize(
    "rows", ["1 2 110\n2 3 90\n3 1 70\n", "1,0,50\n2,0,60\n", "0 1\n1 2\n2 0\n", "a b 5\nb c 6\n"]
)
def test_an_edge_list_without_a_header_is_not_said_to_hold_positions(rows):
    message = refusal(rows, None, random_demands=1)
    assert "source,target,distance" in message
    assert "holds positions" not in message
    assert "source,target" in refusal(rows, None, random_demands=1, positions=POSITIONS)
