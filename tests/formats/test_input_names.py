"""Which columns name the nodes, and the other names by which demands find them."""

import json

import networkx
import numpy as np
import pytest

from tests.helpers.inputs import (
    EDGES,
    LINKS,
    ONE,
    POSITIONS,
    edges,
    graphml,
    node_link,
    noted,
    notes,
    quiet,
    read,
    records,
    refusal,
    run,
    traffic,
    write,
)
from tests.helpers.inputs import scratch_folder as scratch_folder

ROWS = LINKS.partition("\n")[2]
SITES = "name,site_id,x,y\nmast,a,0,0\nmast,b,30,40\nroof,c,60,80\n"


@pytest.mark.parametrize(
    "ends",
    [
        "tx_site,rx_site",
        "O,D",
        "orig,dest",
        "Site A,Site B",
        "node_from,node_to",
        "src_mac,dst_mac",
        "o_zone_id,d_zone_id",
        "init_node,term_node",
    ],
)
def test_other_titles_for_the_ends(ends):
    problem = read(f"{ends},distance\n{ROWS}", f"{ends},demand\n007,NA,1\n")
    assert (edges(problem), traffic(problem)) == (EDGES, [("007", "NA", 1)])


def test_vague_titles_give_way():
    assert edges(read("src,target,distance,O,D\n" + ROWS.replace("\n", ",x,y\n"))) == EDGES
    assert "missing column 'target'" in refusal("source,d,distance\n" + ROWS)


def test_options_name_the_ends_in_each_table_that_has_them():
    named = {"source_column": "here", "target_column": "there"}
    assert edges(read("Here,There,distance\n" + ROWS, **named)) == EDGES
    assert traffic(read(LINKS, "there,here,demand\nNA,007,1\n", **named)) == [("007", "NA", 1)]
    assert "--source-column names 'here', but no links or demands" in refusal(**named)
    assert "with --source-column and --target-column" in refusal("p,q,distance\n" + ROWS)


def test_unique_ids_win_over_a_name_that_repeats():
    problem, said = notes(SITES, ONE, range_m=50)
    assert problem.nodes == ("a", "b", "c")
    assert "named by 'site_id', since 'name' is not unique" in said
    assert traffic(notes(SITES, [("a", "roof", 1)], range_m=50)[0]) == ONE
    with noted("is not unique"):
        assert "(2 nodes have this name)" in refusal(SITES, [("mast", "c", 1)], range_m=50)
    assert "--node-column" in refusal(SITES.replace("site_id", "tag"), ONE, range_m=50)


def test_the_chosen_column_names_positions_and_their_caps():
    table = "id,tag,x,y,max_power_w\n1,a,0,0,2\n2,c,3,4,3\n"
    problem = read(table, ONE, range_m=5, node_column="tag", power_caps="id,max_power_w\nc,4\n")
    assert (problem.nodes, problem.max_power_w.tolist()) == (("a", "c"), [2, 4])
    assert "--node-column names 'tog'" in refusal(table, ONE, range_m=5, node_column="tog")


def test_a_position_that_is_listed_twice_alike_counts_once():
    with noted("line 4: rows that list a node again are left out"):
        assert read("id,x,y\na,0,0\nc,3,4\na,0.0,0\n", ONE, range_m=5).nodes == ("a", "c")


def labelled(*labels):
    made = networkx.path_graph(len(labels))
    networkx.set_edge_attributes(made, 50, "distance")
    networkx.set_node_attributes(made, dict(enumerate(labels)), "label")
    return made


@pytest.mark.parametrize("save", [graphml, node_link])
def test_demands_name_nodes_by_a_unique_label(save):
    content = save(labelled("a", "None", "None", "c"))
    problem, said = notes(content, ONE)
    assert (problem.nodes, traffic(problem)) == (("a", "1", "2", "c"), ONE)
    assert "by their 'label'" in said
    assert read(content, [(0, 3, 1)]).nodes == ("0", "1", "2", "3")
    assert "(2 nodes have this label)" in refusal(content, [("a", "None", 1)])


def test_ids_and_labels_are_not_mixed_where_they_clash():
    content = graphml(labelled("1", "2", "3"))
    problem, _ = notes(content, [(1, 3, 1)])
    assert (problem.demand_source[0], problem.demand_target[0]) == (0, 2)
    assert "unknown node" in refusal(content, [(0, 1, 1), (1, 3, 1)])
    demands = "source,target,demand\n1,2,1\n"
    assert "add --node-column id or --node-column 'label'" in refusal(content, demands)
    assert read(content, demands, node_column="id").demand_source[0] == 1
    assert read(content, demands, node_column="label").demand_source[0] == 0


def test_the_chosen_attribute_names_the_nodes_of_a_graph():
    assert read(graphml(labelled(*"abc")), ONE, node_column="Label").nodes == ("a", "b", "c")
    assert "some lack or share it" in refusal(graphml(labelled(*"aac")), ONE, node_column="label")


def test_labels_come_with_a_table_of_positions():
    nodes = "Id,Label,x,y\n0,a,0,0\n1,c,3,4\n"
    assert traffic(notes("Source,Target\n0,1\n", ONE, positions=nodes)[0]) == ONE
    assert edges(notes("Source,Target\na,c\n", ONE, positions=nodes)[0]) == [("a", "c", 5)]


@pytest.mark.parametrize("save", [graphml, node_link])
@pytest.mark.parametrize(
    "demands",
    [
        [((0, 0), (1, 1), 2)],
        [((np.int64(0), np.int64(0)), [1, 1], 2)],
        json.dumps([[[0, 0], [1, 1], 2]]),
        'from,to,demand\n"(0,0)","(1, 1)",2\n',
    ],
)
def test_demands_name_nodes_by_a_tuple(save, demands):
    grid = networkx.grid_2d_graph(2, 2)
    networkx.set_edge_attributes(grid, 50, "distance")
    problem = read(save(grid), demands)
    assert (problem.demand_source.tolist(), problem.demand_target.tolist()) == ([0], [3])


@pytest.mark.parametrize("twin", ["na", "\uff2e\uff21", "NA.", "NA.0", "N\u200bA"])
def test_names_that_look_alike_are_refused_or_kept_apart(twin):
    links = LINKS + f"{twin},007,5\n"
    assert f"line 5: 'NA' and {twin!r} could be one node or two" in refusal(links)
    assert "--exact-names" in refusal(json.dumps({"links": records(links)}))
    assert read(links, exact_names=True).nodes[-1] == twin


def test_leading_zeros_make_lookalikes_only_of_numbers():
    assert "'007' and '7' could be" in refusal(LINKS + "7,NA,5\n")
    assert "'AP01' and 'AP1' could be" in refusal(LINKS + "AP01,NA,5\nAP1,NA,5\n")
    assert len(read(LINKS + "1.05,1.5,5\nn101,n11,5\n").nodes) == 8
    assert len(read(LINKS + "0,70,5\n0a,a,5\n1.10,1.1,5\n").nodes) == 10


@quiet
def test_a_list_of_nodes_settles_that_lookalikes_are_two():
    links, demands = "source,target,distance\na,A,5\n", [("a", "A", 1)]
    assert read(links, demands, positions="id,x,y\na,0,0\nA,3,4\n").nodes == ("a", "A")
    assert read(graphml(networkx.Graph([("a", "A", {"distance": 5})])), demands).nodes == ("a", "A")
    assert "--exact-names" in refusal(links, demands, positions="id,x,y\na,0,0\n")
    apart = read(links, demands, positions="id,x,y\na,0,0\n", exact_names=True)
    assert apart.positions is None


def test_other_files_may_spell_a_name_in_another_way_if_one_node_fits():
    sites = POSITIONS.replace("007", "7").replace("NA", "na")
    caps = "id,max_power_w\nZÜRICH,2\n"
    problem = read(LINKS, "from,to,demand\n7.0,new york,1\n", positions=sites, power_caps=caps)
    assert traffic(problem) == [("007", "New York", 1)]
    assert (problem.positions[1].tolist(), problem.max_power_w[2]) == ([30, 40], 2)
    assert "has another cap" in refusal(power_caps=caps + "Zürich,3\n")
    message = refusal(LINKS + "na,007,5\n", [("Na", "007", 1)], exact_names=True)
    assert "(did you mean 'NA' or 'na'?)" in message


def test_a_stored_solution_with_lookalikes_still_opens():
    links = write("links.csv", "source,target,distance\na,Relay,90\nRelay,relay,80\nrelay,c,70\n")
    files = links, write("demands.csv", "source,target,demand\na,c,1\n")
    quick = ("--method", "sp-sa", "--delay-scale", 1, "--energy-scale", 1, "--exact-names")
    plan = json.loads(run("solve", *files, *quick, "--json").stdout)
    assert plan["setting"].pop("exact_names") is True  # earlier releases did not record it
    assert run("check", *files, write("plan.json", json.dumps(plan))).exit_code == 0
    assert run("solve", *files, "--start", "plan.json").exit_code == 0


@quiet
def test_caps_and_what_ifs_take_either_name():
    content = graphml(labelled(*"abcd"))
    problem = read(content, ONE, without_node=3, max_power_w={"b": 2})
    assert (problem.nodes, problem.max_power_w[1]) == (("a", "b", "c"), 2)
