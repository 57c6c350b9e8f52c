"""Bad input, what-ifs, `inspect` and the public files, through the command line."""

import json
import subprocess
import sys

import pytest

import fastjrra
from fastjrra.formats.network.options import LOAD_OPTIONS
from tests.helpers.cases import assert_valid
from tests.helpers.inputs import (
    DEMANDS,
    LINKS,
    POSITIONS,
    edges,
    noted,
    quiet,
    read,
    refusal,
    run,
    traffic,
    write,
)
from tests.helpers.inputs import scratch_folder as scratch_folder
from tests.helpers.shared import DATA, needs_shared

RING = "source,target,distance\na,b,50\nb,c,50\nc,d,90\nd,a,90\n"
ACROSS = "source,target,demand\na,c,1\nb,d,2\n"
QUICK = ("--method", "sp-sa", "--delay-scale", 1, "--energy-scale", 1, "--json")


def command(name, links, demands, *flags):
    return run(name, write("links.csv", links), write("demands.csv", demands), *flags)


@pytest.mark.parametrize(
    ("links", "demands", "message"),
    [
        ("", DEMANDS, "links.csv is empty"),
        (LINKS, " \n\n", "demands.csv is empty"),
        ("source,distance\na,1\n", DEMANDS, "links.csv, line 1: missing column 'target'"),
        ("source,target\na,b\n", DEMANDS, "links.csv, line 1: missing column 'distance'"),
        (LINKS, "source,target\n007,NA\n", "demands.csv, line 1: missing column 'demand'"),
        (LINKS, DEMANDS + "NA,Oslo,1\n", "demands.csv, line 4: target 'Oslo' is an unknown node"),
        (LINKS, DEMANDS + "NA,007,1\n", "line 4: target '007' is unreachable from 'NA'"),
        (LINKS + "a,b,-5\n", DEMANDS, "links.csv, line 5: distance '-5' is negative"),
        (LINKS + "a,b,nan\n", DEMANDS, "line 5: distance 'nan' is not a finite number"),
        (LINKS + "a,b,1e999\n", DEMANDS, "line 5: distance '1e999' is not a finite number"),
        (LINKS, DEMANDS + "007,NA,-1.50\n", "demands.csv, line 4: demand '-1.50' is negative"),
        (LINKS, DEMANDS + "007,NA,inf\n", "line 4: demand 'inf' is not a finite number"),
        (LINKS, DEMANDS + "NA,NA,1\n", "line 4: source 'NA' is the same node as the target"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_bad_files_end_with_status_2_and_the_cause(links, demands, message):
    result = command("solve", links, demands, "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "cannot read absent.csv: No such file"),
        (["."], "cannot read ."),
        ([], "give DEMANDS, or --random-demands"),
        (["demands.csv", "--alpha", "0"], "alpha must be a number in (0, 1], not 0"),
        (["demands.csv", "--alpha", "1.5"], "not 1.5"),
        (["demands.csv", "--stress", "-1"], "stress must be a finite number above 0, not -1"),
        (["demands.csv", "--bandwidth-mhz", "nan"], "not nan"),
        (["demands.csv", "--without-node", "Zurich"], "(did you mean 'Zürich'?)"),
        (["demands.csv", "--without-link", "NA", "007"], "only one the other way"),
    ],
)
def test_bad_arguments_end_with_status_2_and_the_cause(arguments, message):
    write("demands.csv", DEMANDS)
    result = run("solve", write("links.csv", LINKS), *arguments)
    assert result.exit_code == 2
    assert message in result.stderr


def test_undirected_is_suggested_only_where_it_helps():
    assert "with --undirected every demand has a path" in refusal(LINKS, [("NA", "007", 1)])
    assert "--undirected" not in refusal(LINKS + "a,b,1\n", [("NA", "b", 1)])


def paths(result):
    assert result.exit_code == 0, result.stderr
    return ["".join(demand["paths"][0]["nodes"]) for demand in json.loads(result.stdout)["demands"]]


def test_without_a_node_its_own_demands_are_dropped():
    result = command("solve", RING, ACROSS, *QUICK, "--undirected", "--without-node", "b")
    assert paths(result) == ["adc"]
    assert "1 of 2 demands (2 Mbit) start or end at a removed node" in result.stderr


def test_without_a_link_both_ways_only_if_undirected():
    result = command("solve", RING, ACROSS, *QUICK, "--undirected", "--without-link", "b", "a")
    assert paths(result) == ["adc", "bcd"]
    with noted("the one from 'a' back to 'b' stays"):
        assert edges(read(RING + "b,a,5\n", ACROSS, without_link=("b", "a"))) == edges(
            read(RING, ACROSS)
        )


def test_what_ifs_take_any_name_and_work_with_a_start():
    links, demands = RING.replace("b", '"x,y -> z"'), "source,target,demand\na,c,1\n"
    command("solve", links, demands, *QUICK, "--undirected", "--output", "plan.json")
    flags = ("--undirected", "--json", "--start", "plan.json", "--effort", 0.01)
    assert paths(command("solve", links, demands, *flags, "--without-node", "x,y -> z")) == ["adc"]


@quiet
def test_a_what_if_keeps_the_random_demands_and_is_recorded():
    options = {"undirected": True, "random_demands": 12, "stress": 2}
    whole = read(RING, None, **options)
    part = read(RING, None, **options, without_node="b", without_link=[("a", "b")], max_power_w=1)
    assert traffic(part) == [demand for demand in traffic(whole) if "b" not in demand]
    removed = {"without_node": ["b"], "without_link": [["a", "b"]]}
    assert part.origin == {**options, "demand_seed": 0, **removed}
    assert traffic(read(RING, None, **json.loads(json.dumps(part.origin)))) == traffic(part)


def test_inspect_lists_each_unreachable_demand():
    demands = DEMANDS + "NA,007,1\nNA,a,1\n"
    result = command("inspect", LINKS.replace("distance", "distance_km") + "a,b,1\n", demands)
    assert result.exit_code == 0
    for fact in (
        "4 directed links, 4 of them without a reverse",
        "1,000 to 1,250,250 m",
        "'distance_km' in km",
        "Components  2, of 4, 2 nodes",
        "Out-degree  0 to 1",
        "line 4: target '007' is unreachable",
        "line 5: target 'a' is unreachable",
    ):
        assert fact in result.stdout


@pytest.mark.parametrize("flags", [(), ("--range-m", 1), ("--range-m", 60)])
def test_inspect_gives_the_least_range(flags):
    result = command("inspect", POSITIONS, DEMANDS, *flags)
    assert result.exit_code == 0
    assert "--range-m 100 connects all nodes" in result.stdout


def test_every_option_is_documented():
    assert [name for name in LOAD_OPTIONS if name not in fastjrra.load.__doc__] == []


def test_plain_tables_import_no_heavy_library():
    write("l.csv", LINKS), write("d.csv", DEMANDS)
    script = (
        "import sys, fastjrra; fastjrra.load('l.csv', 'd.csv');"
        "print({'scipy', 'networkx', 'openpyxl', 'numba', 'psutil'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


@quiet
@needs_shared
@pytest.mark.parametrize(
    ("name", "options", "sizes"),
    [
        ("intel_mote_locs.txt", {"range_m": 6, "random_demands": 10}, (54, 182, 10)),
        ("iotlab_grenoble_xyz.csv", {"range_m": 2, "random_demands": 10}, (250, 3018, 10)),
        ("firenze_45_28.graphml", {"random_demands": 10}, (44, 1892, 10)),
        ("sndlib_germany50.json", {}, (50, 176, 662)),
    ],
)
def test_public_files_solve(name, options, sizes):
    problem = fastjrra.load(DATA / "real" / name, **options)
    assert (len(problem.nodes), len(problem.gain), len(problem.demand_mbit)) == sizes
    assert_valid(fastjrra.solve(problem, method="sp-pda", delay_scale=1, energy_scale=1))


@needs_shared
def test_public_files_are_read_in_their_own_units():
    with noted("too weak to be real"), noted("'dist' is read in km"):
        assert edges(fastjrra.load(DATA / "real/sndlib_germany50.json"))[0] == ("0", "29", 61_630)
    gain = fastjrra.load(DATA / "real/firenze_45_28.graphml", random_demands=1).gain
    assert ((gain == 1).sum(), gain.max()) == (44, 1)
    result = run("solve", DATA / "real/ninux_roma_netjson.json", "--random-demands", 5)
    assert result.exit_code == 2
    assert "missing attribute 'distance' or 'pathloss_db'" in result.stderr
