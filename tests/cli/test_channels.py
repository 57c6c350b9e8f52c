"""`--channels` in the commands, their files and their pictures."""

import json
import math
import statistics
from pathlib import Path

import networkx
import numpy as np
import pytest

import fastjrra
from tests.helpers.cases import random_problem
from tests.helpers.inputs import notes, quiet, read, records, refusal, run, write
from tests.helpers.inputs import scratch_folder as scratch_folder
from tests.helpers.pictures import assert_readable

pytestmark = quiet

FILES = ("links.csv", "demands.csv", "--positions", "sites.csv")
QUICK = ("--effort", 0.02)
FIELDS = ("first_channel", "channels", "sinr_db")


@pytest.fixture(autouse=True)
def files(scratch_folder):
    write("links.csv", "source,target,distance\na,b,75\nb,c,75\nc,d,75\nb,e,130\ne,d,130\n")
    write("demands.csv", "source,target,demand\na,d,2\nb,c,1\n")
    places = "a,47,8\nb,47,8.001\nc,47,8.002\nd,47,8.003\ne,47.001,8.002\n"
    write("sites.csv", f"id,lat,lon\n{places}")


def solve(*flags):
    result = run("solve", *FILES, *QUICK, "--output", "plan.json", *flags)
    assert result.exit_code == 0, result.output
    return result.stdout, json.loads(Path("plan.json").read_text())


def test_every_output_has_the_channels_and_the_sinr():
    summary, plan = solve("--channels", 8, "--links-csv", "out.csv", "--geojson", "out.geojson")
    wanted = {(link["source"], link["target"]): [*map(link.get, FIELDS)] for link in plan["links"]}
    assert (plan["format"], plan["setting"]["channels"]) == (3, 8)
    for row in records(Path("out.csv").read_text()):
        values = wanted.get((row["source"], row["target"]), ["", "", ""])
        assert [row[name] for name in FIELDS] == [*map(str, values)]
    features = [
        one["properties"] for one in json.loads(Path("out.geojson").read_text())["features"]
    ]
    lines = [one for one in features if one["kind"] == "link"]
    assert {(one["source"], one["target"]): [*map(one.get, FIELDS)] for one in lines} == wanted
    _, widths, sinr_db = zip(*wanted.values(), strict=True)
    assert f" {sum(widths) / 8:.3g} (the sum of the links' bands over 100 MHz)" in summary
    assert f"lowest {min(sinr_db):.1f} dB, median {statistics.median(sinr_db):.1f} dB" in summary
    assert run("check", *FILES, "plan.json").exit_code == 0


def test_a_what_if_takes_the_channels_from_its_start_unless_they_are_reset():
    _, whole = solve("--channels", 8, "--pathloss-exponent", 3.5)
    _, failed = solve("--start", "plan.json", "--without-link", "c", "d")
    assert (failed["setting"]["channels"], failed["delay_scale"]) == (8, whole["delay_scale"])
    assert failed["demands"][0]["paths"][0]["nodes"] == [*"abed"]
    assert run("check", *FILES, "plan.json").exit_code == 0
    _, plain = solve("--start", "plan.json", "--reset", "channels")
    assert "channels" not in {*plain["setting"], *plain["links"][0]}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("solve", *FILES[:2], "--channels", 8), "--positions FILE"),
        (("solve", *FILES, "--channels", 1), "1 channel is too few"),
        (("solve", *FILES, "--channels", 8, "--max-delay-s", 1), "bound does not hold"),
        (("compare", *FILES, "--channels", 8, "--certify"), "bound does not hold"),
    ],
)
def test_a_refusal_exits_with_2_and_gives_the_reason(words, cause):
    result = run(*words)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.output


LOSSES = "source,target,pathloss_db\na,b,86\nb,c,86\nc,d,86\n"
METRES = "source,target,distance\na,b,75\nb,c,75\nc,d,75\n"


def in_a_row(titles, start, step):
    rows = (f"{name},{start + step * number},{start}\n" for number, name in enumerate("abcd"))
    return f"id,{titles}\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("links", "start", "step", "cause", "titles", "remedy"),
    [
        (METRES, 0, 0.075, "0.001 times as long", "x_km,y_km", {}),
        (METRES, 0, 246.06, "3.28 times as long", "x_ft,y_ft", {}),
        (LOSSES, 0, 0.075, "--distance-unit km", "x,y", {"distance_unit": "km"}),
        (LOSSES, 47, 0.0006745, "could be degrees", "x,y", {"coordinates": "latlon"}),
    ],
)
def test_positions_that_do_for_a_picture_must_be_true_for_channels(
    links, start, step, cause, titles, remedy
):
    files, doubtful = (links, [("a", "d", 1)]), in_a_row("x,y", start, step)
    read(*files, positions=doubtful)
    assert cause in refusal(*files, positions=doubtful, channels=4)
    problem = read(*files, positions=in_a_row(titles, start, step), channels=4, **remedy)
    assert math.dist(*problem.positions[[0, 3]]) == pytest.approx(225, rel=1e-3)


def test_positions_in_metres_stay_so_beside_distances_in_km():
    files = METRES.replace("75", "0.075"), [("a", "d", 1)]
    problem = read(*files, positions=in_a_row("x,y", 0, 75), distance_unit="km", channels=4)
    assert problem.positions[3].tolist() == [225, 0]


def test_a_graphs_drawing_gives_no_interference_unasked():
    graph, demands = networkx.Graph([(0, 1, {"pathloss_db": 86})]), [(0, 1, 1)]
    networkx.set_node_attributes(graph, {0: (0, 0), 1: (75, 0)}, "pos")
    with pytest.raises(fastjrra.InputError, match="may be a drawing"):
        fastjrra.from_networkx(graph, demands, channels=4)
    problem = fastjrra.from_networkx(graph, demands, channels=4, coordinates="xy")
    saved = fastjrra.solve(problem, method="sp-sa", effort=0.02).to_networkx()
    assert fastjrra.from_networkx(saved, channels=8).positions.tolist() == [[0, 0], [75, 0]]


def test_a_node_without_a_position_is_named_and_can_be_taken_out():
    write("sites.csv", Path("sites.csv").read_text().replace("47.001,8.002", ","))
    result = run("solve", *FILES, "--channels", 8)
    assert result.exit_code == 2
    assert "1 of 5 have none: 'e'; give them one, or take them out with --without" in result.output
    solve("--channels", 8, "--without-node", "e")


def test_no_note_says_that_the_law_of_the_interference_is_unused():
    files, options = (LOSSES, [("a", "d", 1)]), {"positions": in_a_row("x,y", 0, 75)}
    assert "model is not used" in notes(*files, **options, pathloss_exponent=3)[1]
    assert notes(*files, **options, pathloss_exponent=3, channels=4)[1] == ""


def test_compare_plans_channels_with_each_method():
    _, plan = solve("--channels", 8, "--method", "gg")
    result = run("compare", *FILES, *QUICK, "--channels", 8, "--methods", "gg,sp-sa", "--json")
    assert {row["method"]: row["cost"] for row in json.loads(result.stdout)}["gg"] == plan["cost"]


def test_a_saved_graph_keeps_its_channels_and_the_law_of_its_interference():
    problem = fastjrra.load(*FILES[:2], positions="sites.csv", channels=2, pathloss_exponent=3)
    solution = fastjrra.solve(problem, method="sp-sa", effort=0.02)
    networkx.write_graphml(solution.to_networkx(), "plan.graphml")
    edge = networkx.read_graphml("plan.graphml").edges["a", "b"]
    assert (edge["first_channel"], edge["channels"]) == (solution.first_channel[0], 1)
    assert edge["sinr_db"] == pytest.approx(10 * math.log10(solution.sinr[0]))
    assert solution.sinr[0] < 0.9 * solution.snr[0]
    assert fastjrra.check(fastjrra.load("plan.graphml"), solution).faults == ()


def test_the_plot_colours_links_by_channel_beside_the_spectrum():
    problem = random_problem(0, nodes=20, demands=8, channels=16, queueing=True)
    solution = fastjrra.solve(problem, method="sp-sa", effort=0.02)
    figure = fastjrra.plot(solution)
    traffic, runs, use = (
        figure.findobj(lambda artist, gid=gid: artist.get_gid() == gid)[0]
        for gid in ("traffic", "runs of channels", "links on each channel")
    )
    active = np.flatnonzero(solution.channels)
    first, end = (
        solution.first_channel[active],
        (solution.first_channel + solution.channels)[active],
    )
    bars = np.array(runs.get_segments())
    assert bars[:, :, 0] + 0.5 == pytest.approx(np.c_[first, end])
    assert bars[:, 0, 1] == pytest.approx(10 * np.log10(solution.sinr[active]))
    assert use.get_data().values.tolist() == [sum((first <= n) & (n < end)) for n in range(16)]
    drawn = np.argsort(-solution.load_mbit[active], kind="stable")
    assert traffic.get_colors() == pytest.approx(runs.get_colors()[drawn])
    assert len(np.unique(runs.get_colors(), axis=0)) == len(set((first + end) // 2))
    assert_readable(figure)
