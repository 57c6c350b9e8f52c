"""Rows that are no radio links, and columns that do or do not hold the path loss."""

import json

import numpy as np
import pytest

from fastjrra.formats.csv_output import write_csv
from fastjrra.formats.network.radio_links import stating_its_links
from tests.helpers.inputs import ONE, losses, pairs, quiet, read, records, refusal
from tests.helpers.inputs import scratch_folder as scratch_folder

pytestmark = quiet
ENDS = ("a,b", "b,c", "c,d", "a,c", "a,d", "b,d")


def table(titles, *rows):
    lines = (f"{ends},{row}\n" for ends, row in zip(ENDS, rows, strict=False))
    return f"source,target,{titles}\n{''.join(lines)}"


@pytest.mark.parametrize(
    ("title", "real", "mark"),
    [
        *(("pathloss_db", (85, 90.5, 101), mark) for mark in (0, 150, 200, 255, 999, -1)),
        *(("channel_gain_db", (-85, -90, -101), mark) for mark in (0, -200)),
        *(("rssi", (-60, -72, -81), mark) for mark in (-110, -128, -200)),
        *(("distance", (85, 190, 401), mark) for mark in (0, -1, 9999, 65535, 1e6)),
    ],
)
def test_a_value_far_from_the_rest_may_stand_for_no_link(title, real, mark):
    options = {"tx_power_dbm": 0} if title == "rssi" else {}
    content = table(title, *real, mark, mark, mark)
    assert "line 5" in (message := refusal(content, ONE, **options))
    assert "--no-link" in message
    clean = read(table(title, *real), ONE, **options)
    assert losses(read(content, ONE, no_link=mark, **options)) == losses(clean)
    if mark not in (-1, 999):
        assert len(read(content, ONE, no_link="none", **options).gain) == 6


@pytest.mark.parametrize(
    "content",
    [
        table("distance,pathloss_db", "0,0", "100,90", "120,95"),
        table("distance,pathloss_db", "100,90", "120,95", "90000,202"),
        table("pathloss_db", 90, 120, 150, 175, 200),
        table("pathloss_db", 80, 80, 130),
        table("pathloss_db", 200, 200),
        table("pathloss_db", 0, 12, 25),
        table("distance", 100, 100, 1000),
        table("distance", 0, 50, 40, 50, 90, 90),
    ],
)
def test_values_that_can_be_real_are_kept(content):
    assert len(read(content, ONE).gain) == content.count("\n") - 1


@pytest.mark.parametrize(
    ("content", "mark"),
    [
        (table("distance,pathloss_db", "100,90", "120,95", "900,255"), 255),
        (table("pathloss_db", 28, 45, 61, 0), 0),
        (table("pathloss_db", 85, 90, 101, 327.67, 327.67, 327.67), 327.67),
    ],
)
def test_neither_a_long_link_nor_a_fraction_hides_a_placeholder(content, mark):
    assert f"add --no-link {mark} " in refusal(content, ONE)


def test_no_loss_between_nodes_in_one_place_is_real():
    sites = "id,x,y\na,0,0\nb,0,0\nc,90,0\n"
    assert losses(read(table("pathloss", 0, 90), ONE, positions=sites))["a", "b"] == 0
    both = table("distance,pathloss", "0,0", "90,90", "90,0")
    assert pairs(read(both, ONE, no_link=0)) == "ab bc"


def test_a_written_table_states_that_its_rows_are_links():
    columns = {
        "source": np.arange(3),
        "target": np.arange(1, 4),
        "pathloss_db": np.array([0, 90, 200.0]),
    }
    columns = stating_its_links(columns)
    with open("written.csv", "w+b") as file:
        write_csv(file, columns, columns.values())
        file.seek(0)
        assert len(read(file.read(), [(0, 3, 1)]).gain) == 3


@pytest.mark.parametrize(
    ("title", "kinds", "kept"),
    [
        ("type", ("wifi", "wifi", "vpn", "other"), 2),
        ("Link Type", ("Wi-Fi", "802.11ac", "Ethernet", "Fibre"), 2),
        ("medium", ("wireless", "", "backhaul", "cable"), 3),
        ("Typ", ("Richtfunk", "WLAN", "Kabel", "Glasfaser"), 2),
        ("kind", ("", "", "WireGuard", "tunnel"), 2),
        ("category", ("2.4 GHz", "60GHz", "fiber", "other"), 2),
        ("radio", (1, 0, 1, 0), 4),
        ("vpn", ("false", "false", "true", "false"), 3),
        ("is_wireless", (1, 1, 0, 0), 2),
        ("type", ("fiber", "fiber", "copper", "other"), 4),
    ],
)
def test_tunnels_and_cables_are_no_radio_links(title, kinds, kept):
    content = table(f"distance,{title}", *(f"50,{kind}" for kind in kinds))
    graph = json.dumps({"directed": True, "links": records(content)})
    assert len(read(content, ONE).gain) == len(read(graph, ONE).gain) == kept
    assert len(read(content, ONE, no_link="none").gain) == 4


@pytest.mark.parametrize(
    ("title", "values"),
    [
        ("loss", (0, 0.2, 0.05)),
        ("Loss", (0, 12, 100)),
        ("loss", (0, 50, 100)),
        ("PL", (3, 25, 60)),
        ("loss_ratio", (0.1, 0.02, 0.3)),
    ],
)
def test_packet_loss_is_no_path_loss(title, values):
    assert "could be packet loss" in refusal(table(title, *values), ONE)
    distances = read(table("distance", 50, 50, 50), ONE)
    content = table(f"distance,{title}", *(f"50,{value}" for value in values))
    assert losses(read(content, ONE)) == losses(distances)
    sites = "id,x,y\na,0,0\nb,50,0\nc,100,0\nd,150,0\n"
    assert losses(read(table(title, *values), ONE, positions=sites)) == losses(distances)


@pytest.mark.parametrize(
    ("title", "sign"),
    [
        ("FSPL (dB)", ""),
        ("Free-space loss [dB]", ""),
        ("loss_db", ""),
        ("channel_gain_db", "-"),
        ("Path gain (dB)", "-"),
    ],
)
def test_a_column_titled_as_a_loss_or_a_gain_is_read(title, sign):
    content = table(f"distance,{title}", f"50,{sign}90", f"50,{sign}95")
    assert list(losses(read(content, ONE)).values()) == [90, 95]


@pytest.mark.parametrize(
    ("title", "cell", "options"),
    [
        ("loss", 90, {}),
        ("FSPL", 90, {}),
        ("Dämpfung", 90, {}),
        ("ITM total loss (dB)", 90, {}),
        ("Затухание", 90, {}),
        ("L_dB", 90, {}),
        ("gain", -90, {}),
        ("Power gain (dB)", -90, {}),
        ("Signal attenuation", 90, {}),
        ("channel_gain", 1e-9, {"loss_unit": "linear"}),
    ],
)
def test_a_column_that_could_be_the_loss_is_not_passed_over(title, cell, options):
    content = table(f"distance,{title}", *[f"1000,{cell}"] * 2)
    assert f"add --loss-column {title!r}" in refusal(content, ONE)
    assert losses(read(content, ONE, loss_column=title, **options))["a", "b"] == 90
    assert losses(read(content, ONE, loss_column="none"))["a", "b"] == 128.1


def test_other_columns_in_decibels_are_passed_over():
    titles = "distance,snr_db,antenna_gain,gain_db,packet_loss,latency,fade margin (dB),max_loss"
    content = table(titles, *["1000,55,60,24,80,70,52,140"] * 2)
    assert losses(read(content, ONE))["a", "b"] == 128.1


def test_an_antenna_s_gain_and_a_count_are_passed_over():
    content = table("distance,dish gain,losses", *["1000,55,2000"] * 2)
    assert losses(read(content, ONE))["a", "b"] == 128.1


def test_a_few_decibels_are_the_path_loss_only_where_nothing_else_gives_it():
    assert losses(read(table("attenuation_db", 22, 28), ONE))["a", "b"] == 22
    assert "--loss-column" in refusal(table("distance,attenuation_db", "2,22", "3,28"), ONE)


def test_a_total_loss_is_a_rival_to_that_of_free_space():
    content = table("FSPL (dB),Total loss (dB)", *["90,104"] * 2)
    assert "add --loss-column 'Total loss (dB)'" in refusal(content, ONE)


def test_a_high_loss_beside_a_ping_s_figures_could_be_a_percentage():
    assert "packet loss" in refusal(table("loss,rtt_ms", "35,3", "60,4"), ONE)
    assert losses(read(table("loss,rtt_ms", "95,3", "105,4"), ONE))["a", "b"] == 95


def test_a_path_loss_below_one_could_be_a_ratio():
    assert "--loss-unit linear" in refusal(table("pathloss", 1e-9, 1e-8), ONE)


def test_a_known_transmit_power_beside_distances_is_a_second_reading():
    content = table("distance,rssi,tx_power", *["1000,-70,20"] * 2)
    assert "--loss-column none" in refusal(content, ONE)
    assert losses(read(content, ONE, loss_column="rssi"))["a", "b"] == 90
    assert losses(read(content, ONE, loss_column="none"))["a", "b"] == 128.1
