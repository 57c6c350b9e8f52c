"""`fastjrra solve --start` takes from the start each option that no flag gives."""

import json

import networkx
import pytest

import fastjrra
from fastjrra.model.options import MODEL_OPTIONS
from tests.helpers.inputs import quiet, run, write
from tests.helpers.inputs import scratch_folder as scratch_folder
from tests.helpers.shared import ROOT

pytestmark = quiet

LINKS = "source,target,distance\na,b,50\nb,c,50\nc,d,90\nd,a,90\nc,e,60\n"
FILES = "links.csv demands.csv"
RADIO = "--snr-gap-db 3 --max-bits-per-hz 4 --circuit-power-w 0.1 --amplifier-efficiency 0.35"
START = "--start plan.json"


@pytest.fixture(autouse=True)
def files(scratch_folder):
    write("links.csv", LINKS)
    write("demands.csv", "source,target,demand\na,c,1\nb,d,2\na,e,1\n")
    write("caps.csv", "id,max_power_w\na,1e-5\nb,2e-5\n")
    write("positions.csv", "id,x,y\na,0,0\nb,50,0\nc,99,0\nd,50,80\ne,160,0\n")


def attempt(flags, files=FILES):
    return run("solve", *files.split(), "--method", "sp-pda", *flags.split())


def solve(flags, files=FILES):
    result = attempt(f"{flags} --json", files)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def plan(flags, files=FILES):
    return solve(f"{flags} --output plan.json", files)


def refusal(flags, files=FILES):
    result = attempt(flags, files)
    assert result.exit_code == 2, result.output
    return result.stderr


def assert_same(one, other):
    for name in ("cost", "alpha", "delay_s", "energy_j"):
        assert one[name] == pytest.approx(other[name], rel=1e-9), name


def at_its_scales(content):
    return f"--delay-scale {content['delay_scale']!r} --energy-scale {content['energy_scale']!r}"


@pytest.mark.parametrize(
    "flags",
    [
        RADIO,
        "--queueing",
        "--alpha 0.9",
        "--max-delay-s 0.5",
        "--max-delay-s 0.5 --queueing",
        "--bandwidth-mhz 5 --noise-dbm-hz -160",
        "--max-power-dbm -20",
        "--max-power-w 1e-4 --power-caps caps.csv",
        "--stress 5 --demand-unit kbit",
        "--pathloss-exponent 3 --pathloss-intercept-db 120",
        "--undirected --distance-unit ft",
        "--undirected --without-node e --without-link b c",
    ],
)
def test_a_start_alone_repeats_its_run(flags):
    first, again = plan(flags), solve(START)
    assert_same(again, first)
    assert again["energy_j"] != pytest.approx(solve("")["energy_j"])
    assert again["setting"] == first["setting"] | {"start": True}


def test_every_option_of_the_model_can_be_reset():
    plan("")
    for name in MODEL_OPTIONS:
        assert solve(f"{START} --reset {name.replace('_', '-')}")


@pytest.mark.parametrize(
    ("before", "now", "meant"),
    [
        (f"{RADIO} --alpha 0.9", "--without-node e", f"{RADIO} --alpha 0.9 --without-node e"),
        ("--snr-gap-db 3 --stress 2", "--snr-gap-db 0", "--stress 2"),
        ("--max-power-w 1e-5", "--max-power-dbm -10", "--max-power-dbm -10"),
        ("--power-caps caps.csv", "--max-power-w 1e-4", "--max-power-w 1e-4"),
        ("--max-power-w 1e-4", "--power-caps caps.csv", "--max-power-w 1e-4 --power-caps caps.csv"),
        ("--max-delay-s 0.5", "--alpha 0.4 --reset queueing", "--alpha 0.4"),
        ("--alpha 0.9", "--max-delay-s 0.5", "--max-delay-s 0.5"),
        ("--max-bits-per-hz 1 --stress 2", "--reset max-bits-per-hz", "--stress 2"),
        ("--without-node e", "--reset without_node", ""),
        ("--without-node e", "--without-node d", "--without-node d"),
        (f"{RADIO} --queueing --alpha 0.9 --bandwidth-mhz 5", "--reset all", ""),
    ],
)
def test_a_flag_wins_over_the_start(before, now, meant):
    scales = at_its_scales(plan(before))
    assert_same(solve(f"{START} {now}"), solve(f"{meant} {scales}"))


def test_random_demands_are_taken_unless_a_file_gives_demands():
    first = plan("--undirected --random-demands 4 --demand-seed 3", "links.csv")
    assert_same(solve(START, "links.csv"), first)
    assert len(solve(START)["demands"]) == 3
    plan("--random-demands 4 --positions positions.csv", "links.csv")
    assert "drawn with --positions" in refusal(START, "links.csv")


def test_caps_that_the_input_and_the_start_give_differently_are_refused():
    write("own.csv", "id,x,y,max_power_w\na,0,0,.1\nb,50,0,.1\nc,99,0,.1\nd,50,80,.1\ne,160,0,.1\n")
    files = "own.csv demands.csv"
    own = plan("--range-m 100", files)
    assert_same(solve(START, files), own)
    first = plan("--range-m 100 --power-caps caps.csv", files)
    assert "node 'a' has a power cap of 0.1 W in the input, but 1e-05 W" in refusal(START, files)
    assert_same(solve(f"{START} --power-caps caps.csv", files), first)
    assert solve(f"{START} --reset max-power-w", files)["setting"]["max_power_w"] == 0.1


def test_no_cap_is_made_up_for_a_node_that_the_start_lacks():
    plan("--max-power-w 1e-4 --power-caps caps.csv --without-node e")
    assert "none for 'e'" in refusal(f"{START} --reset without-node")


def test_a_graph_with_a_stored_setting_yields_to_the_start_and_is_not_stressed_twice():
    problem = fastjrra.load(*FILES.split(), stress=5, max_bits_per_hz=1, without_node="e")
    solution = fastjrra.solve(problem, method="sp-pda")
    networkx.write_graphml(solution.to_networkx(), "plan.graphml")
    write("plan.json", json.dumps(solution.to_dict()))
    assert_same(solve(START, "plan.graphml"), solution.to_dict())
    assert run("check", "plan.graphml", "plan.json").exit_code == 0
    first = plan("--stress 5 --without-node e --bandwidth-mhz 7")
    assert_same(solve(START, "plan.graphml"), first)


def test_the_graph_of_a_what_if_keeps_its_lost_traffic():
    problem = fastjrra.load(*FILES.split(), stress=5, without_node="e")
    graph = fastjrra.solve(problem, method="sp-pda").to_networkx()
    assert fastjrra.from_networkx(graph).lost_mbit == 5
    assert fastjrra.from_networkx(graph, stress=2, without_node="d").lost_mbit == 2 * (5 + 10)
    assert fastjrra.from_networkx(graph, [("a", "c", 1)]).lost_mbit == 0
    assert fastjrra.from_networkx(graph, random_demands=1).lost_mbit == 0


@pytest.mark.parametrize("number", [1, 2])
def test_stored_starts_keep_their_meaning(number):
    path = ROOT / f"tests/data/solution-format-{number}.json"
    stored, example = json.loads(path.read_text()), ROOT / "examples"
    write("plan.json", path.read_text())
    for name in FILES.split():
        write(name, (example / name).read_bytes())
    setting = solve(START)["setting"]
    for name in ("stress", "bandwidth_mhz", "max_power_w", "max_delay_s", *MODEL_OPTIONS):
        assert setting.get(name) == stored["setting"].get(name)


def test_a_stored_deadline_without_queueing_stays_without():
    content = plan("--alpha 0.5")
    content["setting"]["max_delay_s"] = 0.5
    write("plan.json", json.dumps(content))
    again = solve(START)
    assert again["delay_s"] == pytest.approx(0.5, rel=1e-5)
    assert not any("queue" in link for link in again["links"])


def test_a_start_from_another_tool_gives_what_it_states():
    bare = {"links": [], "demands": [{"paths": [{"nodes": list("abc")}]}]}
    write("plan.json", json.dumps(bare))
    assert_same(solve(START), solve(""))
    write("plan.json", json.dumps(bare | {"alpha": 0.9, "setting": {"max_power_dbm": -20, "x": 1}}))
    assert_same(solve(START), solve("--alpha 0.9 --max-power-dbm -20"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"alpha": 7}, "alpha must be"),
        ({"setting": {"stress": "much"}}, "stress must be"),
        ({"setting": {"max_power_w": {"a": -1}}}, "max_power_w['a'] must be"),
        ({"setting": {"without_node": ["z"]}}, "has no node 'z'"),
        ({"setting": {"max_delay_s": 1e-9}}, "found no plan"),
    ],
)
def test_an_error_names_what_came_from_the_start(change, message):
    write("plan.json", json.dumps(plan("") | change))
    said = refusal(START)
    assert message in said
    assert said.count("Taken from plan.json, unless you pass a flag or --reset") == 1


def test_a_start_names_no_file_to_read():
    write("plan.json", json.dumps(plan("") | {"setting": {"power_caps": "caps.csv"}}))
    assert isinstance(solve(START)["setting"]["max_power_w"], float)


def test_a_bad_reset_is_refused():
    plan("")
    assert "needs --start" in refusal("--reset alpha")
    assert "did you mean 'stress'" in refusal(f"{START} --reset stres")


def test_the_summary_says_what_was_taken():
    plan("--alpha 0.9 --snr-gap-db 3 --bandwidth-mhz 5 --stress 2")
    text = attempt(f"{START} --stress 3").stdout
    (line,) = (line for line in text.splitlines() if "from start" in line)
    assert "both scales, alpha 0.9, snr_gap_db 3, bandwidth_mhz 5" in line
    assert "stress" not in line
