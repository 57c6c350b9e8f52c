"""Units that stand outside a column's title, and numbers that need one."""

import json

import numpy as np
import pytest

import fastjrra
from tests.helpers.inputs import (
    DEMANDS,
    EDGES,
    LINKS,
    ONE,
    graph,
    graphml,
    losses,
    node_link,
    quiet,
    read,
    records,
    refusal,
    workbook,
)
from tests.helpers.inputs import scratch_folder as scratch_folder

pytestmark = quiet
METRES = np.array([120.5, 1250.25, 80])
HEADER = ("source", "target", "distance")
PLANE = "id,x,y\na,0,0\nc,30,40\n"


def beside(table, title, *cells):
    """The table with a further column. The last cell fills its remaining rows."""
    lines = table.splitlines()
    cells = (title, *cells, *cells[-1:] * len(lines))
    return "".join(f"{line},{cell}\n" for line, cell in zip(lines, cells, strict=False))


def attributed(save, edge=(), **attributes):
    made = graph()
    made.graph.update(attributes)
    for *_, data in made.edges(data=True):
        data.update(edge)
    return save(made)


def formatted(*formats):
    def edit(book):
        for row, form in enumerate(formats, 2):
            book["Links"].cell(row, 3).number_format = form

    return workbook(edit, Links=[HEADER, *EDGES])


def commented(book):
    from openpyxl.comments import Comment

    book["Links"]["C1"].comment = Comment("measured in km", "")


def short(value):
    return value[:30] if isinstance(value, str) else ""


@pytest.mark.parametrize(
    ("content", "factors"),
    [
        (beside(LINKS, "unit", "km"), 1000),
        (beside(LINKS, "UoM", "KM", "m", "Feet"), [1000, 1, 0.3048]),
        (beside(LINKS, "単位", "㎞"), 1000),
        (beside(LINKS, "Einheit", "Kilometer"), 1000),
        (beside(LINKS, "unit", "m", ""), 1),
        (beside(beside(LINKS, "quality", "7"), "units", "yd"), 0.9144),
        (beside(beside(LINKS, "unit", "GHz"), "Unit of distance", "nmi"), 1852),
        (beside(beside(LINKS, "height", "30"), "height_unit", "ft"), 1),
        (beside(beside(LINKS, "capacity", "54"), "unit", "Mbps"), 1),
        (beside(LINKS, "state", "MI"), 1),
        (beside(LINKS, "unit", "Alpha", "Bravo"), 1),
        (beside(LINKS, "Maßeinheit", "km"), 1000),
        (json.dumps(records(beside(LINKS, "unit", "km"))), 1000),
        (attributed(graphml, {"distanceUnits": "mi"}), 1609.344),
        (attributed(graphml, distance_unit="km"), 1000),
        (attributed(node_link, units="km"), 1000),
        (attributed(node_link, meta={"units": {"distance": "ft", "demand": "MB"}}), 0.3048),
        (attributed(node_link, setting={"distance_unit": "km"}), 1),
    ],
    ids=short,
)
def test_a_unit_in_a_column_or_an_attribute_is_applied(content, factors):
    assert read(content).distance_m.tolist() == (METRES * factors).tolist()


def test_columns_of_units_for_demands_positions_caps_and_losses():
    assert read(LINKS, beside(DEMANDS, "unit", "kB", "GiB")).demand_mbit == pytest.approx(
        [0.012, 2147.483648]
    )
    assert read(beside(PLANE, "unit", "ft"), ONE, range_m=20).distance_m == pytest.approx(15.24)
    caps = "id,max_power,unit\n007,30,dBm\nNA,50,mW\n"
    assert read(power_caps=caps).max_power_w[:2] == pytest.approx([1, 0.05])
    mixed = "source,target,pathloss,unit\na,c,90,dB\nc,a,1e8,linear\n"
    assert losses(read(mixed, ONE)) == {("a", "c"): 90, ("c", "a"): 80}
    log = "src,dst,rssi,tx_power,tx_power_unit\na,c,-70,100,mW\n"
    assert losses(read(log, ONE)) == {("a", "c"): 90}
    assert read(beside(PLANE, "unit", "alpha", "bravo"), ONE, range_m=50).distance_m[0] == 50


def test_a_column_of_units_must_be_clear_and_agree():
    assert "line 3: unit '' is no clear unit" in refusal(beside(LINKS, "unit", "km", ""))
    assert read(beside(LINKS, "unit", "km", ""), distance_unit="m").distance_m[1] == METRES[1]
    assert "unit 'furlong' is no clear unit" in refusal(beside(LINKS, "unit", "furlong"))
    assert "but --distance-unit says m" in refusal(beside(LINKS, "unit", "km"), distance_unit="m")
    assert "but its title" in refusal(beside(LINKS.replace("nce", "nce_m"), "distance_unit", "km"))
    assert "--distance-unit" in refusal(beside(beside(LINKS, "height", "30"), "unit", "ft"))
    assert "--demand-unit" in refusal(LINKS, beside(DEMANDS, "unit", "Mbit/s"))
    assert "no clear unit" in refusal(
        LINKS, beside(DEMANDS, "unit", "Mbps", "kbps"), demand_unit="mbit"
    )


@pytest.mark.parametrize(
    ("content", "unit"),
    [
        ("Distances in km\n" + LINKS, "km"),
        ("# distance: feet\n" + LINKS, "ft"),
        ("# units=mi\n" + LINKS, "mi"),
        ("Unit,km\n" + LINKS, "km"),
        (",,km\n" + LINKS, "km"),
        ("Heights in m, distances in kilometres\n" + LINKS, "km"),
        ("Master list of long range links, in km\n" + LINKS, "km"),
        ("# Kilometres between the masts\n" + LINKS, "km"),
        (beside(LINKS, "", "km"), "km"),
        (beside(LINKS, "comment", "in miles", ""), "mi"),
        ("ALL VALUES IN FT\n" + LINKS, "ft"),
        ("Entfernungen in Meilen\n" + LINKS, "mi"),
        ("Longueurs en kilomètres\n" + LINKS, "km"),
        ("Расстояние, км\n" + LINKS, "km"),
        ("距离单位：公里\n" + LINKS, "km"),
        ("Link lengths in nautical miles\n" + LINKS, "nmi"),
        (LINKS + "\nAll distances in km\n", "km"),
        (LINKS + "# km distances\n", "km"),
        (beside(LINKS, "all of them in km", ""), "km"),
        ("# distance/km\n" + LINKS, "km"),
        ("Link range (km)\n" + LINKS, "km"),
        (beside(LINKS, "Distances in km", ""), "km"),
        (workbook(**{"links-ft": [HEADER, *EDGES]}), "ft"),
        (workbook(LinksKm=[HEADER, *EDGES]), "km"),
        (workbook(links_km=[HEADER, *EDGES]), "km"),
        (workbook(Links=[HEADER, *EDGES], Notes=[["distance", "Link length", "ft"]]), "ft"),
        (workbook(commented, Links=[HEADER, *EDGES]), "km"),
        (formatted('0.00 "km"'), "km"),
        (formatted(r"0.0\ \f\t;-0.0\ \f\t"), "ft"),
        (attributed(node_link, description="Lengths are in km"), "km"),
        (graphml(graph()).replace("<graph ", "<!-- distances in km --><graph "), "km"),
        (graphml(graph()).replace('"double" />', '"double"><desc>miles</desc></key>'), "mi"),
    ],
    ids=short,
)
def test_a_unit_that_is_only_mentioned_is_asked_for(content, unit):
    assert f"add --distance-unit {unit} " in refusal(content)
    assert read(content, distance_unit="m").distance_m.tolist() == METRES.tolist()


@pytest.mark.parametrize(
    "remark",
    [
        "Distances in metres",
        "Links within 5 km of the centre",
        "A 2km² area, 3-km links",
        "Distances in m, heights in ft",
        "Radio range in km",
        "Exported by Miles",
        "Miles Road survey",
        "Mast heights above the ground in ft",
        "Last mile links, measured on foot",
        "Distances of 01/02/2024 (dd/mm/yyyy)",
        "Survey in Ann Arbor (MI)",
        "Distances of mm-wave links",
        "Distances in mm wave networks",
        "Speeds in km/h",
        "Cost per km",
        "Loss of 128.1 + 37.6 log10(d/km), and rain in dB/km",
        "Distances in metres (converted from feet)",
        "Demands in MB",
    ],
)
def test_other_remarks_change_nothing(remark):
    assert read(f"# {remark}\n{LINKS}").distance_m.tolist() == METRES.tolist()


def test_a_place_is_no_unit_of_the_demands():
    for remark in ("Sites in GB", "Survey of 40 masts in MB", "Country: GB", "province = MB"):
        assert read(LINKS, f"# {remark}\n{DEMANDS}").demand_mbit[0] == 1.5
    assert read(LINKS, beside(DEMANDS, "country_code", "GB")).demand_mbit[0] == 1.5
    for remark in ("Flows between sites in GB", "Flows per country in GB", "Site totals in GB"):
        assert "--demand-unit gbyte" in refusal(LINKS, f"# {remark}\n{DEMANDS}")


def test_heights_that_matter_are_not_left_out_unasked():
    floors = "id,x,y,z\na,0,0,0\nc,3,0,4\nb,40,0,\n"
    assert "line 4: 1 of 3 nodes have no z, but" in refusal(floors, ONE, range_m=9)
    assert read(floors, ONE, range_m=9, height_unit="none").distance_m[0] == 3
    assert read("from,to\na,c\n", ONE, positions=floors).distance_m[0] == 5  # b is not used


def test_mentioned_units_of_demands_positions_and_powers():
    for demands in (
        "Traffic in kB\n" + DEMANDS,
        DEMANDS + "All demands in Mbit/s\n",
        "# Volumes en Mo\n,NA,Zürich\n007,1,2\n",
    ):
        assert "--demand-unit" in refusal(LINKS, demands)
    assert read(LINKS, "# 64-bit export of a 100 Mbit/s net\n" + DEMANDS).demand_mbit[0] == 1.5
    assert read(LINKS, beside(DEMANDS, "Packet size in bytes", "1500")).demand_mbit[0] == 1.5
    assert "--demand-unit mbyte" in refusal(LINKS, "File sizes in MB\n" + DEMANDS)
    assert "--distance-unit ft" in refusal("# coordinates in feet\n" + PLANE, ONE, range_m=99)
    assert "state one in the title" in refusal(
        "# power in mW\nsrc,dst,rssi,txpower\na,c,-70,5\n", ONE
    )
    assert "state one in the title" in refusal("Distances in units of 100 m\n" + LINKS)
    assert "state one in the title" in refusal("Distances (x1000 m)\n" + LINKS)
    assert "only one of x and y" in refusal("# id x y (feet)\na 0 0\nc 30 40\n", ONE, range_m=99)
    assert "convert them to one" in refusal(formatted('0 "km"', '0 "m"'))


@pytest.mark.parametrize(
    ("title", "values", "is_asked"),
    [
        ("distance", (0.2, 0.9), True),
        ("distance", (0.2, 1.1), False),
        ("distance", (0, 0), False),
        ("distance_m", (0.2, 0.9), False),
        ("dist", (2, 14), True),
        ("Length", (3.5, 41.2), True),
        ("length", (3.5, 120), False),
    ],
)
def test_lengths_that_are_likelier_kilometres_are_asked_for(title, values, is_asked):
    table = "source,target,{}\na,c,{}\nc,a,{}\n".format(title, *values)
    if is_asked:
        assert "add --distance-unit km, or --distance-unit m" in refusal(table, ONE)
        assert read(table, ONE, distance_unit="km").distance_m[1] == 1000 * values[1]
    for settled in (
        beside(table, "pathloss_db", 90),
        "# in metres\n" + table,
        *[table] * (not is_asked),
    ):
        assert read(settled, ONE).distance_m.tolist() == list(values)


def test_positions_that_are_likelier_kilometres_are_asked_for():
    sites = "id,x,y\na,0,0\nc,0.3,0.4\n"
    assert "--distance-unit km" in refusal(sites, ONE, range_m=600)
    assert "--distance-unit km" in refusal("id,x,y\na,0,0\nc,1.5,2\n", ONE, range_m=3000)
    assert "--distance-unit km" in refusal("from,to\na,c\n", ONE, positions=sites)
    assert read(sites, ONE, range_m=600, distance_unit="km").distance_m[0] == 500
    assert read(sites, ONE, range_m=0.6).distance_m[0] == 0.5


@pytest.mark.parametrize(
    ("titles", "options", "rise"),
    [
        ("x,y,height", {"distance_unit": "km"}, 30),
        ("x_km,y_km,altitude", {}, 30),
        ("x,y,z_m", {"distance_unit": "km"}, 30),
        ("x,y,z", {"distance_unit": "km", "height_unit": "ft"}, 9.144),
        ("x,y,z", {"distance_unit": "ft"}, 9.144),
        ("x,y,z", {"distance_unit": "km"}, None),
        ("x,y,height", {"distance_unit": "mi"}, None),
        ("x_ft,y_ft,z", {}, None),
    ],
)
def test_heights_have_their_own_unit(titles, options, rise):
    sites = f"id,{titles}\na,0,0,10\nc,0,0,40\n"
    if rise is None:
        assert "--height-unit" in refusal(sites, ONE, range_m=99, **options)
    else:
        assert read(sites, ONE, range_m=99, **options).distance_m == pytest.approx(rise)


@pytest.mark.parametrize(
    ("separator", "cells"),
    [
        (";", ("1.490", "680")),
        (";", ("2.000", "3.000")),
        ("\t", ("1.490", "680")),
        (";", ("1,490", "680")),
    ],
)
def test_a_mark_that_nothing_settles_is_asked_for(separator, cells):
    table = "source;target;distance\na;c;{}\nc;a;{}\n".format(*cells).replace(";", separator)
    assert "line 2: distance " in (message := refusal(table, ONE))
    assert "--decimal-mark" in message
    found = {read(table, ONE, decimal_mark=mark).distance_m[0] for mark in ("point", "comma")}
    assert found == {
        float(cells[0].replace(",", ".")),
        float(cells[0].replace(",", "").replace(".", "")),
    }


def test_what_settles_a_point_in_a_table_with_semicolons():
    for more in (
        ";GHz\na;c;1.490;5.8\n",
        "\na;c;1.490\nc;a;0.250\n",
        ";pathloss\na;c;1.490;90.125\n",
    ):
        assert read("source;target;distance" + more, ONE).distance_m[0] == 1.49
    assert len(read("id;lat;lon\na;46.310;7.624\nc;46.311;7.625\n", ONE, range_m=200).gain) == 2
    assert "--decimal-mark" in refusal(LINKS, "from;to;demand\n007;NA;1.500\n")
    assert read(LINKS, "from,to,demand\n007,NA,1.500\n", decimal_mark="comma").demand_mbit == 1.5


@pytest.mark.parametrize(
    "options",
    [
        {"nodes": 3, "range_m": 1, "side_m": 1},
        {"nodes": 9, "range_m": 1, "layout": "grid"},
        {"nodes": 4, "range_m": 1e4, "side_m": 2},
        {"nodes": 2, "range_m": 200, "side_m": 2, "seed": 4},
        {"nodes": 6, "range_m": 1e8, "side_m": 1e8},
        *(
            {"nodes": 3, "range_m": 1e8, "side_m": 1e8, "shadowing_db": 30, "seed": s}
            for s in range(6)
        ),
    ],
)
def test_generated_files_load_whatever_their_range(options):
    made = fastjrra.generate(demands=2, out="net", **options)
    assert np.array_equal(fastjrra.load("net/links.csv", "net/demands.csv").gain, made.gain)
    placed = fastjrra.load("net/positions.csv", "net/demands.csv", range_m=options["range_m"])
    assert len(placed.gain) == len(made.gain)
