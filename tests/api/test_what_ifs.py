"""A what-if keeps the whole network's scales, and counts the traffic that it loses."""

import dataclasses
import json
import pickle
import random
from pathlib import Path

import networkx
import pytest

import fastjrra
from fastjrra.experiments.fingerprints import problem_fingerprint
from fastjrra.model.what_ifs import whole_network
from tests.helpers.inputs import quiet, read, refusal, run, traffic, write
from tests.helpers.inputs import scratch_folder as scratch_folder
from tests.helpers.pictures import assert_readable
from tests.helpers.shared import needs_shared, shared_module

pytestmark = quiet

# A ring a-b-c-d with a tail c-e-f. The way through b is the shorter.
LINKS = "source,target,distance\na,b,50\nb,c,50\nc,d,90\nd,a,90\nc,e,60\ne,f,70\n"
DEMANDS = "source,target,demand\na,f,4\na,c,1\ne,d,0.5\nb,d,2\nf,a,0\n"
FILES = ("network", "demands")
RELATIVE = "cost is relative to a reference plan of the "


def town(**options):
    return read(LINKS, DEMANDS, undirected=True, **options)


def scales(solution):
    return solution.delay_scale, solution.energy_scale


def solved(problem, **options):
    return fastjrra.solve(problem, method="sp-pda", **options)


def command(name, *flags, status=0):
    town()
    result = run(name, *FILES, *flags, "--undirected")
    assert result.exit_code == status, result.output
    return result.stdout if "--json" in flags else result.output


def test_a_detour_costs_more_than_the_whole_network():
    whole, damaged = solved(town()), solved(town(without_link=("b", "c")))
    assert scales(damaged) == scales(whole)
    assert damaged.cost > 1.05 * whole.cost
    assert damaged.metrics.lost_mbit == whole.metrics.lost_mbit == 0


@pytest.mark.parametrize("seed", range(12))
def test_scales_and_lost_traffic_of_random_damage(seed):
    draw = random.Random(seed)
    graph = networkx.relabel_nodes(
        networkx.connected_watts_strogatz_graph(12, 2, 0.3, seed=seed), str
    )
    graph.add_edge("0", "6")
    networkx.set_edge_attributes(graph, {e: draw.uniform(30, 200) for e in graph.edges}, "distance")
    demands = [(*draw.sample(sorted(graph), 2), draw.uniform(0.1, 3)) for _ in range(9)]
    nodes, links = draw.sample(sorted(graph), seed % 3), draw.sample(sorted(graph.edges), 2)
    options = {"max_power_w": {node: draw.uniform(1e-3, 0.1) for node in graph}, "stress": 2}
    whole = fastjrra.from_networkx(graph, demands, **options)
    damaged = fastjrra.from_networkx(
        graph, demands, **options, without_node=nodes, without_link=links
    )
    left = networkx.restricted_view(graph, nodes, links)
    served = [d for d in demands if {*d[:2]} <= {*left} and networkx.has_path(left, *d[:2])]
    solution = solved(damaged)
    assert traffic(damaged) == [(a, b, pytest.approx(2 * mbit)) for a, b, mbit in served]
    lost = 2 * sum(demand[2] for demand in demands if demand not in served)
    assert solution.metrics.lost_mbit == pytest.approx(lost)
    assert scales(solution) == scales(solved(whole))
    assert fastjrra.check(damaged, solution)


def test_blocks_and_copies_use_the_whole_networks_scales():
    damaged, expected = town(without_node="e"), scales(solved(town()))
    plan = solved(pickle.loads(pickle.dumps(damaged)))
    allocated = fastjrra.allocate(dataclasses.replace(damaged), plan.routes)
    evaluated = fastjrra.evaluate(damaged, plan.routes, plan.bandwidth_mhz, plan.power_w)
    for solution in (plan, allocated, evaluated):
        assert (scales(solution), solution.metrics.lost_mbit) == (expected, 4.5)


@pytest.mark.parametrize(
    "change",
    [
        lambda _: {"bandwidth_mhz": 3, "circuit_power_w": 0.1},
        lambda _: {"max_power_w": 1e-4},
        lambda problem: {"demand_mbit": problem.demand_mbit * [1, 2, 3, 4, 5]},
    ],
)
def test_a_variant_has_the_scales_of_the_same_variant_of_the_whole(change):
    pair = [dataclasses.replace(p, **change(p)) for p in (town(), town(without_link=("b", "c")))]
    assert scales(solved(pair[1])) == scales(solved(pair[0])) != scales(solved(town()))


def test_one_cap_in_a_variant_holds_for_the_removed_node_too():
    variant = dataclasses.replace(town(without_node="b"), max_power_w=1e-5)
    assert scales(solved(variant)) == scales(solved(town(max_power_w=1e-5)))


def test_the_whole_network_is_put_back_as_it_was_read():
    positions = "id,x,y\n" + "".join(f"{node},{9 * n},{n * n}\n" for n, node in enumerate("abcdef"))
    whole = town(positions=positions)
    damaged = town(positions=positions, without_node="b", without_link=("c", "e"))
    assert problem_fingerprint(whole_network(damaged)) == problem_fingerprint(whole)


def test_a_variant_with_other_nodes_has_scales_of_its_own():
    renamed = dataclasses.replace(town(without_link=("b", "c")), nodes="uvwxyz")
    alone = read(LINKS.replace("b,c,50\n", ""), DEMANDS, undirected=True)
    assert scales(solved(renamed)) == pytest.approx(scales(solved(alone)))


def test_a_demand_that_never_had_a_path_is_still_an_error():
    links, demands = LINKS + "x,y,10\n", DEMANDS + "a,x,8\n"
    message = refusal(links, demands, undirected=True, without_node="e")
    assert "line 7: target 'x' is unreachable from 'a'" in message
    # Taking out its end is a way to drop it.
    dropped = solved(read(links, demands, undirected=True, without_node="x"))
    assert (dropped.metrics.lost_mbit, scales(dropped)) == (8, scales(solved(town())))


def test_traffic_at_a_node_without_a_position_counts_as_lost():
    positions = "id,x,y\na,0,0\nb,50,0\nc,,\n"
    problem = read(positions, [("a", "b", 1), ("a", "c", 2)], range_m=99, without_node="c")
    assert solved(problem).metrics.lost_mbit == 2


@pytest.mark.parametrize("links", ["a,b,90\nb,c,90\n", "a,b,90\nb,c,90\nc,d,90\n"])
@pytest.mark.parametrize("column", ["distance", "pathloss_db"])
def test_all_traffic_can_be_lost(links, column):
    problem = read(f"source,target,{column}\n{links}", [("a", "c", 3)], without_node="b")
    for model, options in [({}, {"certify": True}), ({"queueing": True}, {"max_delay_s": 1})]:
        solution = fastjrra.solve(dataclasses.replace(problem, **model), **options)
        assert (solution.cost, solution.routes, solution.metrics.lost_mbit) == (0, [], 3)
        assert fastjrra.check(solution.problem, solution)
    assert fastjrra.allocate(problem, []).metrics.lost_mbit == 3


def test_every_command_takes_the_loss_of_all_traffic():
    files = write("l.csv", "source,target,distance\na,b,9\nb,c,9\n"), write("d.csv", "a,c,3\n")
    outputs = "--output", "plan.json", "--plot", "map.svg", "--links-csv", "out.csv"
    for arguments in (
        ["solve", *files, *outputs],
        ["solve", *files, "--start", "plan.json"],
        ["check", *files, "plan.json"],
        ["compare", *files, "--methods", "gg,sp-sa"],
        ["inspect", *files],
    ):
        result = run(*arguments, "--without-node", "b")
        assert result.exit_code == 0, result.output
        assert "3 Mbit" in result.stdout
        assert "ylims" not in result.stderr


def test_a_deadline_says_that_its_cost_does_not_compare():
    flags = "--method", "sp-pda", "--max-delay-s", "50", "--no-queueing"
    assert "compare energies, not costs" in command("solve", *flags)
    assert "compare energies" not in command("solve", *flags, "--without-node", "e")
    solution = fastjrra.solve(town(queueing=False), method="gg", max_delay_s=50)
    figure = fastjrra.plot(solution)
    assert "compare energies, not costs" in figure.get_suptitle()
    assert_readable(figure)


def test_the_summary_prints_the_loss_beside_the_cost():
    lines = command("solve", "--method", "sp-pda", "--without-link", "c", "e").splitlines()
    (place,) = (index for index, line in enumerate(lines) if line.startswith("  cost "))
    assert "4.5 Mbit lost, so the cost is not comparable" in lines[place + 1]
    assert "not comparable" not in command("solve", "--method", "gg", "--without-link", "b", "c")


@pytest.mark.parametrize("call", [("solve", "--method", "gg"), ("compare", "--methods", "gg")])
def test_default_scales_are_called_relative(call):
    assert RELATIVE + "same problem" in command(*call)
    assert RELATIVE + "whole network" in command(*call, "--without-node", "b")
    assert RELATIVE not in command(*call, "--delay-scale", 1, "--energy-scale", 1)


def test_compare_keeps_the_scales_and_marks_the_loss():
    flags = "--methods", "sp-pda,gg", "--without-node", "e"
    for row in json.loads(command("compare", *flags, "--json")):
        assert (row["delay_scale"], row["energy_scale"]) == scales(solved(town()))
        assert row["lost_mbit"] == 4.5
    table = command("compare", *flags)
    assert "lost (Mbit)" in table
    assert "not comparable" in table
    assert "lost" not in command("compare", "--methods", "gg")


def test_the_map_says_what_its_cost_means():
    figure = fastjrra.plot(solved(town(without_node="e")))
    title = figure.get_suptitle()
    assert "4.5 Mbit lost, so the cost is not comparable" in title
    assert RELATIVE in title
    assert_readable(figure)


def test_inspect_lists_the_lost_demands():
    text = command("inspect", "--without-link", "c", "e")
    assert "Lost        4.5 Mbit" in text
    assert "line 4: target 'd' is unreachable from 'e'" in text


def test_check_verifies_the_lost_traffic():
    command("solve", "--method", "sp-pda", "--without-node", "e", "--output", "plan.json")
    assert "not comparable" in command("check", "plan.json")
    content = json.loads(Path("plan.json").read_text())
    content["metrics"]["lost_mbit"] = 0
    write("plan.json", json.dumps(content))
    assert "lost_mbit is reported as 0, but is 4.5" in command("check", "plan.json", status=1)
    del content["metrics"]["lost_mbit"]  # as earlier releases wrote it
    assert fastjrra.check(town(without_node="e"), content).lost_mbit == 4.5
    assert fastjrra.check(town(without_node="e"), content)


@needs_shared
def test_the_referee_accepts_the_plan_for_the_demands_that_are_served():
    referee = shared_module("referee")
    demands = "source,target,demand\na,f,4\na,c,1\n"
    solution = solved(read(LINKS, demands, without_link=("c", "e")))
    served = write("served.csv", demands.replace("a,f,4\n", ""))
    truth = referee.judge("network", served, solution.to_dict(), referee.Setting(*scales(solution)))
    assert truth["cost"] == pytest.approx(solution.cost)
