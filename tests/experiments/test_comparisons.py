"""Tables and figures from made-up results, against scipy and closed forms."""

import csv
import dataclasses
import io
import itertools
import math
import shutil
import subprocess

import numpy as np
import pytest
from scipy import stats

import fastjrra
from fastjrra.experiments import inference
from fastjrra.experiments.design.cases import expand
from fastjrra.experiments.design.shipped import find_specs
from fastjrra.experiments.design.spec import read_spec
from fastjrra.experiments.quantities import MEASURED
from fastjrra.experiments.report.figures import study_figures
from fastjrra.experiments.report.latex import document_latex, escaped, table_latex
from fastjrra.experiments.report.page import build_report
from fastjrra.experiments.report.results import outcomes_of
from fastjrra.experiments.report.table import Table, cell_text, table_csv
from fastjrra.experiments.report.tables import study_tables
from fastjrra.plots.files import render
from tests.helpers.pictures import assert_readable

from .helpers import write_study

EIGHT = f"[[instances]]\ngenerate = {{ nodes = 9, demands = 2, degree = 5, seed = {[*range(8)]} }}"
THREE = 'methods = ["gg", "sp-pda", "sp-sa"]\nseed = [0, 1]\n'
NOISE = np.random.default_rng(0).uniform(1, 1.3, (3, 8, 2))
PLAIN = dict.fromkeys([*MEASURED, "delay_scale", "energy_scale"], 1.0)
PLAIN |= {"status": "completed", "gap": None, "history": []}


def made_up(folder, result_of, options=THREE, instances=EIGHT):
    """`result_of(labels)` gives a run's own figures, or None for a failure."""
    spec = read_spec(write_study(folder, options, instances))
    cases, results = expand(spec), {}
    for case in cases:
        own = result_of(case.labels)
        results[case.key] = {"status": "error", "error": "no"} if own is None else PLAIN | own
    return spec, outcomes_of(cases, results)


def tables(*study):
    return {
        table.name: list(csv.DictReader(io.StringIO(table_csv(table).decode())))
        for table in study_tables(*study)
    }


def interval(row, title):
    return [float(row[title + end]) for end in ("", ", 95% low", ", 95% high")]


def t_interval(values):
    level = 1 - 0.05 * len(values) / (len(values) + 3)
    return [np.mean(values), *stats.ttest_1samp(values, 0).confidence_interval(level)]


def enumerated_p(values):
    ranks = stats.rankdata(np.abs(values))
    signs = np.array([*itertools.product((-1, 1), repeat=len(values))])
    return np.mean(np.abs(signs @ ranks) >= abs(np.sign(values) @ ranks))


def noisy(labels):
    method = ["gg", "sp-pda", "sp-sa"].index(labels["method"])
    network = labels["network_seed"]
    return {"cost": (network + 1) * (1 + method / 5) * NOISE[method, network, labels["seed"]]}


def test_means_and_tests_have_one_value_for_each_network(tmp_path):
    costs = NOISE.mean(axis=2) * np.arange(1, 9) * np.array([[1], [1.2], [1.4]])
    found = tables(*made_up(tmp_path, noisy, THREE + "alpha = [0.2, 0.4, 0.6]\n"))
    for row, own in zip(found["means"], costs, strict=True):
        assert row["Networks"] == "8"
        assert interval(row, "Cost") == pytest.approx(t_interval(own))
    assert {row["Seeds"] for row in found["results"]} == {"2"}
    assert len(found["results"]) == 8 * 3 * 3
    assert [row["Networks"] for row in found["group-means"]] == ["8"] * 9

    raw = []
    for row, (one, other) in zip(found["paired-cost"], [(0, 1), (0, 2), (1, 2)], strict=True):
        logs = np.log(costs[one] / costs[other])
        assert interval(row, "Ratio of cost") == pytest.approx(np.exp(t_interval(logs)))
        counts = [int(row[name]) for name in ("Wins", "Ties", "Losses")]
        assert counts == [sum(logs < 0), 0, sum(logs > 0)]
        raw.append(enumerated_p(logs))
    assert [float(row["p"]) for row in found["paired-cost"]] == pytest.approx(raw)
    assert min(float(row["p (Holm)"]) for row in found["paired-cost"]) == 3 * min(raw)
    assert {(row["Ties"], row["p"]) for row in found["paired-time"]} == {("8", "1.0")}


@pytest.mark.parametrize("count", range(1, 15))
def test_p_is_the_share_of_all_signs_even_with_equal_ratios(count):
    random = np.random.default_rng(count)
    for logs in (random.normal(0.4, 1, count), random.choice([-0.2, -0.1, 0.1, 0.2, 0.3], count)):
        test = inference.paired_test([*np.exp(logs), 1.0])
        assert (test.p, test.ties) == (pytest.approx(enumerated_p(logs), rel=1e-12), 1)


@pytest.mark.parametrize("shift", [0, 0.1, 0.2])
def test_the_normal_approximation_takes_over_without_a_jump(monkeypatch, shift):
    ratios = np.exp(np.random.default_rng(1).normal(shift, 1, 320).round(1))
    monkeypatch.setattr(inference, "_MOST_EXACT", 0)
    rough = inference.paired_test(ratios).p
    monkeypatch.setattr(inference, "_MOST_EXACT", 320)
    assert rough == pytest.approx(inference.paired_test(ratios).p, rel=0.05)


def test_ratios_that_differ_only_rarely_get_no_interval():
    assert inference.geometric_interval([1, 1, 1]) == (1, None, None)
    assert inference.geometric_interval([1] * 20 + [1.1, 1.2]).low is None
    assert inference.geometric_interval([1] * 20 + [1.1, 1.2] * 3).low > 1


def test_the_demands_design_has_three_networks_and_its_intervals_cover():
    """A topology moves the results of all its seven networks, and results are skewed."""
    (spec,) = find_specs("demands")
    spec = dataclasses.replace(spec, methods=("gg",))
    draws = np.random.default_rng(0)
    costs = draws.lognormal(0, 0.3, (3000, 3, 1)) * draws.lognormal(0, 0.1, (3000, 3, 7))
    cases = expand(spec)
    results = {
        case.key: PLAIN | {"cost": cost} for case, cost in zip(cases, costs[0].flat, strict=True)
    }
    (row,) = tables(spec, outcomes_of(cases, results))["means"]
    intervals = [inference.mean_interval(one.tolist(), 0) for one in costs.mean(axis=2)]
    assert (row["Networks"], interval(row, "Cost")) == ("3", pytest.approx(intervals[0]))
    truth = math.exp((0.3**2 + 0.1**2) / 2)
    assert 0.93 < np.mean([low <= truth <= high for _, low, high in intervals]) < 0.98


def test_copies_of_one_topology_are_never_significant(tmp_path):
    traces = f"shadowing_db = {[(n + 1) / 100 for n in range(8)]}"
    copies = EIGHT.replace(f"seed = {[*range(8)]}", traces)
    study = made_up(tmp_path, lambda labels: {"cost": len(labels["method"])}, THREE, copies)
    found = tables(*study)
    assert {row["Networks"] for row in found["summary"]} == {"1"}
    assert "paired-cost" not in found


def test_the_worst_ratio_is_not_averaged_over_a_topology(tmp_path):
    def result(labels):
        return {"cost": 4 if (labels["method"], labels["nodes"]) == ("gg", 12) else 1}

    series = "[[instances]]\ngenerate = { nodes = [9, 12], demands = 2, degree = 5 }"
    gg = tables(*made_up(tmp_path, result, THREE, series))["summary"][0]
    assert (gg["Networks"], float(gg["Cost / best"])) == ("1", pytest.approx(2))
    assert float(gg["Worst cost / best"]) == 4


def test_a_test_that_finds_for_the_rival_says_so(tmp_path):
    """One large win gives gg the better mean, but it loses on 15 of 16 networks."""

    def result(labels):
        return {"cost": 1 if labels["method"] != "gg" else 1.01 if labels["network_seed"] else 0.5}

    sixteen = EIGHT.replace(str([*range(8)]), str([*range(16)]))
    study = made_up(tmp_path, result, 'methods = ["gg", "sp-sa"]\n', sixteen)
    (row,) = tables(*study)["paired-cost"]
    assert (row["Method"], row["Losses"], row["Significant"]) == ("gg", "15", "in favour of sp-sa")
    assert inference.paired_test([0.99] * 15 + [2]).favours_lower


def test_the_largest_gap_says_how_many_runs_have_no_bound(tmp_path):
    spec = read_spec(write_study(tmp_path, 'methods = "gg"\ncertify = true\n', EIGHT))
    cases = expand(spec)
    results = {case.key: PLAIN for case in cases}
    results |= {case.bound.key: PLAIN | {"lower_bound": 0.8} for case in cases}
    assert "Runs without a bound" not in tables(spec, outcomes_of(cases, results))["summary"][0]
    results[cases[-1].bound.key] = {"status": "error", "error": "timeout"}
    (row,) = tables(spec, outcomes_of(cases, results))["summary"]
    assert (float(row["Largest certified gap (%)"]), row["Runs without a bound"]) == (25, "1")


def test_holm_s_method_on_a_worked_example():
    adjusted = inference.holm([0.01, 0.04, 0.03, 0.005, 0.6, 0.9])
    assert adjusted == pytest.approx([0.05, 0.12, 0.12, 0.03, 1, 1])


def quitting(labels):
    """sp-sa costs 10% more than gg, and fails one seed on hard networks. sp-pda always fails."""
    method, network = labels["method"], labels["network_seed"]
    if method == "sp-pda" or (method == "sp-sa" and network >= 6 and labels["seed"]):
        return None
    return {"cost": 2.0**network * (1.1 if method == "sp-sa" else 1)}


def test_failing_on_hard_networks_gains_nothing(tmp_path):
    study = made_up(tmp_path, quitting)
    gg, broken, quitter = tables(*study)["summary"]
    assert [row["Failed runs"] for row in (gg, broken, quitter)] == ["0", "16", "2"]
    assert [row["Networks"] for row in (gg, broken, quitter)] == ["6", "0", "6"]
    assert (float(gg["Cost"]), broken["Cost"]) == (63 / 6, "")
    assert float(quitter["Cost"]) == pytest.approx(1.1 * 63 / 6)
    assert "6 of 8 networks" in study_tables(*study)[0].caption

    box, profile, timed = study_figures(*study)
    assert "24 are left out" in box.caption
    assert max(max(line.get_xdata(), default=0) for line in box.figure.axes[0].lines) < 36
    quitter, broken, gg = (line.get_xydata() for line in profile.figure.axes[0].lines)
    assert (quitter[0, 1], quitter[-1, 1], broken[-1, 1], gg[0, 1]) == (0, 0.75, 0, 1)
    assert quitter[quitter[:, 1] > 0, 0].min() == pytest.approx(1.1)
    for picture in (profile, timed):
        assert_readable(picture.figure)


@pytest.mark.parametrize(
    "result_of",
    [
        lambda labels: None,
        lambda labels: {} if len(labels["method"]) % 3 == labels["network_seed"] % 3 else None,
        lambda labels: {"cost": 0.0, "delay_s": 0.0},
    ],
    ids=["all fail", "no network in common", "no traffic"],
)
def test_a_report_needs_nothing_to_compare(tmp_path, result_of):
    study = made_up(tmp_path, result_of)
    assert len(tables(*study)["summary"]) == 3
    assert "nan" not in "".join(map(table_latex, study_tables(*study)))
    assert all(picture.figure.axes for picture in study_figures(*study))


def test_cost_against_time_follows_the_cheapest_plan_so_far(tmp_path):
    def result_of(labels):
        first = 1 + labels["network_seed"] % 2
        times = {"history_seconds": [first, 4, 6, 8], "seconds": 10}
        return {"history": [2 * first**2, 9, 1.5, 1], **times}

    figure = '\n[[figures]]\nkind = "cost-time"'
    (picture,) = study_figures(*made_up(tmp_path, result_of, 'methods = "gg"\n', EIGHT + figure))
    seconds, costs = picture.figure.axes[1].lines[0].get_data()
    assert (seconds[0], seconds[-1]) == (2, 10)
    assert costs == pytest.approx(np.select([seconds < 6, seconds < 8], [math.sqrt(2 * 8), 1.5], 1))


def test_scaling_exponents_are_those_planted(tmp_path):
    def result_of(labels):
        nodes, power = labels["nodes"], (1.9, 2, 2.1)[labels["network_seed"]]
        if labels["method"] == "gg":
            return {"seconds": nodes**power, "peak_memory_mib": nodes / 15}
        return None if nodes == 80 else {"seconds": nodes**0.5}

    sizes = EIGHT.replace("9", "[10, 20, 40, 80]").replace(str([*range(8)]), "[0, 1, 2]")
    study = made_up(tmp_path, result_of, 'methods = ["gg", "sp-sa"]\n', sizes)
    gg, static = tables(*study)["scaling"]
    assert interval(gg, "Exponent of time") == pytest.approx(t_interval([1.9, 2, 2.1]))
    assert float(gg["Exponent of memory"]) == pytest.approx(1)
    assert float(static["Exponent of time"]) == pytest.approx(0.5)
    assert (gg["To"], gg["Networks"], static["To"], static["Failed runs"]) == ("80", "3", "40", "3")


def generated(*recipes):
    return "".join(
        f'[[instances]]\nname = "{n}"\ngenerate = {{ {recipe} }}\n'
        for n, recipe in enumerate(recipes)
    )


SIZES = "nodes = [10, 20, 40], demands = 2, degree = 5"


@pytest.mark.parametrize(
    ("instances", "families"),
    [
        ('[[instances]]\nsuite = "small"', [("paper-60x20 to paper-160x20", "60", "160")]),
        (generated(SIZES, f'{SIZES}, layout = "ring"'), [("0", "10", "40"), ("1", "10", "40")]),
        (
            generated(SIZES.replace("= 2", "= [2, 3]")),
            [("0, demands 2", "10", "40"), ("0, demands 3", "10", "40")],
        ),
        (
            generated(
                *(f"nodes = {n}, demands = {n // 5}, side_m = {9 * n}" for n in (10, 20, 40))
            ),
            [(None, "10", "40")],
        ),
        (generated(*(f"nodes = {n}, demands = {80 // n}, degree = 5" for n in (10, 20, 40))), []),
        (generated(*(f"nodes = {n}, degree = {3 + n % 7 / 2}" for n in (10, 20, 40))), []),
    ],
    ids=["suite", "layouts", "two sizes", "growing along", "confounded", "unrelated"],
)
def test_exponents_are_fitted_within_families(tmp_path, instances, families):
    def result_of(labels):
        return {"seconds": labels["nodes"] ** 1.5 * (99 if "layout" in labels else 1)}

    rows = tables(*made_up(tmp_path, result_of, 'methods = "gg"\n', instances)).get("scaling", [])
    assert [(row.get("Family"), row["From"], row["To"]) for row in rows] == families
    for row in rows:
        assert float(row["Exponent of time"]) == pytest.approx(1.5)
        assert bool(row["Exponent of time, 95% low"]) == (row["Networks"] != "1")


def test_files_are_a_family_only_if_the_spec_draws_them_as_one(tmp_path):
    instances = ""
    for nodes in (10, 20, 40):
        fastjrra.generate(nodes=nodes, demands=2, degree=5, seed=nodes, out=tmp_path / str(nodes))
        files = f'network = "{nodes}/links.csv"\ndemands = "{nodes}/demands.csv"'
        instances += f'[[instances]]\nname = "{nodes}"\n{files}\n'
    for figure in ("", '[[figures]]\nkind = "lines"\nx = "nodes"'):
        study = made_up(tmp_path, lambda _: {}, 'methods = "gg"\n', instances + figure)
        assert ("scaling" in tables(*study)) == bool(figure)


@pytest.mark.parametrize("kind", ['"lines"\nx = "alpha"\ny = "cost_over_best"', '"profile"'])
def test_a_figure_has_the_width_that_it_is_given(tmp_path, kind):
    figure = f"\n[[figures]]\nwidth_mm = 88.9\nkind = {kind}"
    (picture,) = study_figures(
        *made_up(tmp_path, noisy, THREE + "alpha = [0.2, 0.4]\n", EIGHT + figure)
    )
    assert_readable(picture.figure)
    assert b"/MediaBox [ 0 0 252 " in render(picture.figure, "pdf")
    if "lines" in kind:
        costs = NOISE * np.array([1, 1.2, 1.4])[:, None, None]
        median = np.median(costs[2].mean(axis=1) / costs.min(axis=(0, 2)))
        assert picture.figure.axes[0].lines[0].get_ydata() == pytest.approx([median] * 2)


def test_the_paper_s_studies_say_what_each_exhibit_stands_for():
    (spec,) = find_specs("pareto")
    spec = dataclasses.replace(spec, methods=("gg",))
    cases = expand(spec)
    outcomes = outcomes_of(cases, {case.key: PLAIN | {"history_seconds": []} for case in cases})
    files = build_report([spec], outcomes)
    assert b"Stands for the paper&#39;s Figure 1. One point" in files["report.html"]
    assert b"Table 2." in files["tables/pareto-networks.tex"]
    assert b"Not in the paper." in files["tables/pareto-results.tex"]


def test_an_interval_decides_how_many_digits_are_shown():
    shown = [(0.20091, 0.138, 0.2638), (1.00012, 1.0, 1.00041), (1234.5, 900, 1500), (2.5,)]
    assert [cell_text(inference.Estimate(*values)) for values in shown] == [
        "0.201 [0.138, 0.264]",
        "1.00012 [1.00000, 1.00041]",
        "1,234 [900, 1,500]",
        "2.5",
    ]


NAMES = ["50%_a&b", "[x]", "*", r"\input{x}", "#1 $y$ ~^", "<a|b>", "a--b", "Zürich α", "中", '"`']


def test_names_are_escaped_for_latex():
    assert escaped("50%_a&b") == r"50\%\_a\&b"
    assert escaped("a\n\\end{x}") == r"a \textbackslash{}end\{x\}"
    assert escaped("é中") == r"\'{e}{[}U+4E2D{]}"
    text = table_latex(Table("t", "one\ntwo", "", ["x", "y"], [["[a", -1.5e-9]]))
    assert text.splitlines()[5] == r"{[}a & $-$1.5$\times10^{-9}$ \\"


@pytest.mark.slow
@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="no LaTeX")
def test_latex_compiles_and_prints_names_as_they_are(tmp_path):
    rows = [[name, inference.Estimate(1, -2e-9, 3), "long " * 40] for name in NAMES * 4]
    table = Table("t", NAMES[0], " ".join(NAMES), ["Method", "A title of many words", ""], rows)
    (tmp_path / "table.tex").write_text(table_latex(table), "ascii")
    (tmp_path / "all.tex").write_text(document_latex(NAMES[3], [(NAMES[0], table)], 99), "ascii")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{table}\end{document}"
    )
    for name in ("paper", "all"):
        command = ["pdflatex", "-interaction=batchmode", "-halt-on-error", name]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    printed = subprocess.check_output(["pdftotext", "all.pdf", "-"], cwd=tmp_path).decode()
    assert all(printed.count(name) >= 4 for name in NAMES[:7])
