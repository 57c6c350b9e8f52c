"""Suites in a spec, and the authors' scales and Topology 10."""

import pytest

import fastjrra
from fastjrra.experiments.design.cases import expand
from fastjrra.experiments.design.shipped import find_specs
from fastjrra.experiments.design.spec import read_spec
from fastjrra.experiments.report.headline import headline_table
from fastjrra.experiments.report.results import outcomes_of
from tests.helpers import shared

from .helpers import results, study


def cases_of(folder, top="", entry='suite = "grid-49x20"'):
    (folder / "s.toml").write_text(f'methods = ["sp-sa"]\n{top}\n[[instances]]\n{entry}')
    return expand(read_spec(folder / "s.toml"))


@pytest.mark.parametrize(
    ("options", "matches"),
    [
        ("", True),
        ("effort = 3\nseed = 4\ncertify = true\nbcd.mu = 7\ntime_limit = 1", True),
        ("alpha = 0.4\nstress = 1\nbandwidth_mhz = 100", True),
        ("alpha = 0.5", False),
        ("delay_scale = 1", False),
        ("stress = 5", False),
        ("max_power_dbm = 10", False),
        ("range_m = 300", False),
        ("snr_gap_db = 3", False),
    ],
)
def test_the_best_known_cost_holds_where_the_options_match(options, matches, tmp_path):
    (case,) = cases_of(tmp_path, options)
    best_known = fastjrra.suite("grid-49x20")[0].best_known
    assert case.labels["best_known"] == (best_known if matches else None)


def test_a_suite_gives_an_instance_for_each_network(tmp_path):
    cases = cases_of(tmp_path, entry='suite = "small"\nname = "s"')
    expected = [(f"s/{item.name}", item.best_known) for item in fastjrra.suite("small")]
    assert [(case.labels["instance"], case.labels["best_known"]) for case in cases] == expected


@pytest.mark.parametrize(
    ("entry", "fault"),
    [
        ('suite = "smal"', "small"),
        ("suite = 3", "neither a suite"),
        ("suite = []", "empty list"),
        ('suite = ["small", "grid-49x20"]', "another instance is called 'grid-49x20'"),
        ('suite = "small"\nnetwork = "a.csv"', "network cannot stand beside suite"),
    ],
)
def test_bad_entries_are_refused(entry, fault, tmp_path):
    with pytest.raises(fastjrra.InputError, match=fault):
        cases_of(tmp_path, entry=entry)


@pytest.mark.slow
def test_rows_say_how_far_they_are_above_the_best_known(tmp_path, no_figures):
    cases_of(tmp_path, "alpha = [0.4, 0.9]")
    study(tmp_path / "s.toml", tmp_path / "out")
    matching, other = results(tmp_path / "out")
    (network,) = fastjrra.suite("grid-49x20")
    cost = fastjrra.solve(network.problem(), method="sp-sa", **network.objective).cost
    assert float(matching["above_best_known"]) == pytest.approx(cost / network.best_known - 1)
    assert other["above_best_known"] == ""


def test_the_headline_table_shows_means_and_failures(tmp_path):
    cases = cases_of(tmp_path, entry='suite = ["grid-49x20", "ring-40x20", "line-30x15"]')
    stored = {cases[2].key: {"status": "error"}}
    for case, factor, seconds in zip(cases, (1.01, 1.05), (0.001, 0.002), strict=False):
        cost = factor * case.labels["best_known"]
        stored[case.key] = {"status": "completed", "cost": cost, "seconds": seconds}
    row = headline_table(outcomes_of(cases, stored)).splitlines()[-1]
    assert row.startswith("| `sp-sa` | 2 of 3 | 3.00% | 5.00% | ")
    assert row.endswith("| 1.5 ms |")


@shared.needs_shared
def test_the_authors_scales_follow_from_their_results():
    (spec,) = find_specs("published", shared.DATA / "published")
    assert [instance.name for instance in spec.instances] == list(shared.BEST_KNOWN)
    for instance in spec.instances:
        for name, scale in shared.scales(instance.name).items():
            assert instance.choices[name] == [pytest.approx(scale, rel=1e-9)]


@shared.needs_shared
def test_the_case_study_uses_their_topology_10():
    (spec,) = find_specs("case-study", shared.DATA / "published")
    problem = expand(spec)[0].network.problem()
    assert problem.positions[problem.nodes.index("0")].tolist() == [323.7837, -392.9524]
    assert problem.gain.tolist() == shared.published("ScenC_Boxplot_ID10").gain.tolist()


def test_results_that_no_scales_explain_leave_the_default_ones(tmp_path):
    (tmp_path / "graph_ScenA_N60_K20.csv").touch()
    header = "Scenario,N_Nodes,K_Flows,Algorithm,T_max,T_sum,E_total,Obj_F\n"
    for last, scales in ((1.8, ([2], [0.5])), (1.9, (None, None))):
        runs = [(1, 1, 1.4), (2, 0.5, 1.0), (3, 1, last)]
        rows = [f"Varying_K,60,20,A,{delay},{delay},{joules},{f}\n" for delay, joules, f in runs]
        (tmp_path / "experiment_loop_results.csv").write_text(header + "".join(rows))
        choices = find_specs("demands", tmp_path)[0].instances[0].choices
        assert (choices.get("delay_scale"), choices.get("energy_scale")) == scales
