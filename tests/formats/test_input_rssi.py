"""Received power, and logs of it."""

import gzip

import networkx
import pytest

from tests.helpers.inputs import ONE, graphml, losses, notes, read, refusal
from tests.helpers.inputs import scratch_folder as scratch_folder

LOG = "src,dst,rssi\na,c,-70\nc,a,-75\n"
K7 = (
    '{"location": "lab", "channels": [11, 12], "txpower": 4}\n'
    "datetime,src,dst,channel,mean_rssi,pdr,tx_count\n"
    "2020-01-01 00:00:00,a,c,11,-60,1,100\n"
    '2020-01-01 00:00:00,c,a,"[11, 12]",-86,0.5,100\n'
    "2020-01-01 00:01:00,a,c,12,-80,1,100\n"
    "2020-01-01 00:01:00,a,b,12,,0,100\n"
    "2020-01-01 00:01:00,,,12,-99,0,100\n"
)


def with_column(title, *cells):
    rows = zip(LOG.splitlines(), (title, *cells), strict=True)
    return "".join(f"{row},{cell}\n" for row, cell in rows)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (LOG, {"tx_power_dbm": 20}),
        (LOG, {"tx_power_dbm": 20, "loss_column": "rssi"}),
        (LOG.replace("rssi", "Rx power (dBm)"), {"tx_power_dbm": 20}),
        (LOG.replace("rssi", "level_dbm"), {"tx_power_dbm": 20, "loss_column": "level_dbm"}),
        (LOG.replace("rssi", "q"), {"tx_power_dbm": 20, "loss_column": "q", "loss_unit": "dbm"}),
        (with_column("tx_power_dbm", 20, 20), {}),
        (with_column("TxPower (mW)", 100, 100), {}),
        (with_column("tx_power_w", 0.1, ""), {"tx_power_dbm": 20}),
        (with_column("distance", 5, 5), {"tx_power_dbm": 20}),
        ("# Tx power: 20 dBm\n" + with_column("loss", 0.1, 0.2), {}),
        ("tx_power_dbm,20\n\n" + LOG, {}),
        ("Transmit power = 100 mW, max tx power 30 dBm\n" + LOG, {}),
        ("# txpower=3\n" + LOG, {"tx_power_dbm": 20}),
        ("# txpower=20\n" + LOG + "a,c,0\na,c,127\na,c,-999\na,c,NA\n", {}),
    ],
)
def test_received_power_is_subtracted_from_the_transmit_power(content, options):
    problem, said = notes(content, ONE, **options)
    assert losses(problem) == {("a", "c"): 90, ("c", "a"): 95}
    assert "the loss is" in said


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (LOG, {}, "line 2: rssi '-70' is a received power, not a loss"),
        (LOG, {"loss_column": "rssi"}, "add --tx-power-dbm"),
        (with_column("distance", 5, 5), {"loss_column": "RSSI"}, "add --tx-power-dbm"),
        (with_column("txpower", 0, ""), {}, "line 3: rssi '-75' is a received power"),
        ("# Tx power: 0, 5 and 10 dBm\n" + LOG, {}, "gives no transmit power"),
        ("# txpower 0\n" + LOG + "# txpower 5\na,c,-65\n", {}, "several transmit powers"),
        (LOG.replace("-", ""), {"tx_power_dbm": 0}, "too strong for dBm"),
        (LOG, {"tx_power_dbm": -72}, "line 2: rssi '-70' is above the transmit power"),
    ],
)
def test_received_power_is_never_taken_for_a_loss(content, options, message):
    assert message in refusal(content, ONE, **options)


@pytest.mark.parametrize("content", [K7, gzip.compress(K7.encode())], ids=["plain", "gzip"])
def test_a_k7_trace_is_averaged_in_db(content):
    problem, said = notes(content, ONE)
    assert losses(problem) == {("a", "c"): 74, ("c", "a"): 90}
    assert "line 6: rows without a received power" in said
    assert "averaged in dB over 3 samples of 2 links" in said
    assert list(losses(notes(content, ONE, undirected=True)[0]).values()) == pytest.approx(
        [238 / 3] * 2
    )


def test_each_sample_has_its_own_transmit_power():
    problem, _ = notes("tx,rx,txpower,rssi\na,c,0,-80\na,c,10,-72\n", ONE)
    assert losses(problem) == {("a", "c"): 81}


def test_a_graph_states_its_transmit_power():
    made = networkx.DiGraph([("a", "c", {"rssi": -70})], tx_power_dbm=-5)
    assert losses(notes(graphml(made), ONE)[0]) == {("a", "c"): 65}


def test_distances_win_unless_the_rssi_is_asked_for():
    problem, said = notes(with_column("distance", 5, 5).replace("-70", "weak"), ONE)
    assert losses(problem) == losses(read("src,dst,distance\na,c,5\nc,a,5\n", ONE))
    assert "'rssi' is not used" in said
    problem, said = notes(LOG, ONE, positions="id,x,y\na,0,0\nc,3,4\n")
    assert problem.distance_m.tolist() == [5, 5]
    assert "add --tx-power-dbm" in said


def test_measured_power_wins_over_positions_unless_the_column_holds_none():
    table, sites = with_column("tx_power", 20, 20), "id,x,y\na,0,0\nc,3,4\n"
    assert losses(notes(table, ONE, positions=sites)[0])["a", "c"] == 90
    unmeasured = table.replace("-70", "").replace("-75", "good")
    assert notes(unmeasured, ONE, positions=sites)[0].distance_m.tolist() == [5, 5]
