import dataclasses
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from scipy.spatial import procrustes

import fastjrra
from fastjrra.plots import charts
from fastjrra.plots.files import picture_format
from fastjrra.plots.layout import node_positions
from fastjrra.plots.solution import write_plot
from fastjrra.plots.style import method_styles
from tests.helpers.cases import random_problem
from tests.helpers.pictures import assert_readable


def solved(problem):
    return fastjrra.solve(problem, method="sp-sa", delay_scale=1, energy_scale=1)


def test_width_is_traffic_colour_is_power_and_bars_are_delays():
    solution = solved(random_problem(0, nodes=20, demands=8))
    figure = fastjrra.plot(solution)
    (traffic,) = figure.findobj(lambda artist: artist.get_gid() == "traffic")
    links = np.argsort(-solution.load_mbit, kind="stable")[: solution.metrics.active_links]
    problem = solution.problem
    ends = problem.positions[np.c_[problem.link_source[links], problem.link_target[links]]]
    assert np.abs(traffic.get_segments() - ends).max() < 10  # two-way links stand a little aside
    assert np.corrcoef(traffic.get_linewidths(), solution.load_mbit[links])[0, 1] > 1 - 1e-9
    lightness = traffic.get_colors()[:, :3] @ (0.3, 0.59, 0.11)
    assert (np.diff(lightness[np.argsort(solution.power_w[links])]) >= 0).all()
    assert np.ptp(lightness) > 0.3
    assert [bar.get_width() for bar in figure.axes[1].patches] == solution.demand_delay_s.tolist()
    assert_readable(figure)


@pytest.mark.parametrize(
    "changes",
    [
        {"demand_mbit": [0, 0, 0, 0]},
        {"positions": np.zeros((12, 3))},
        {"positions": np.c_[np.arange(12) * 50 + 5e6, np.zeros(12)]},
        {"positions": None, "distance_m": None},
        {"nodes": [f"{'W' * 200}\n\x01{i}" for i in range(12)]},
    ],
    ids=["no traffic", "one place", "a line", "losses only", "long names"],
)
def test_odd_networks_are_readable(changes):
    assert_readable(fastjrra.plot(solved(dataclasses.replace(random_problem(1), **changes))))


@pytest.mark.parametrize(("factor", "unit", "metres"), [(1, "m", 1), (1000, "km", 1000)])
def test_a_wide_network_is_drawn_in_kilometres(factor, unit, metres):
    problem = random_problem(1)
    problem = dataclasses.replace(problem, positions=factor * problem.positions)
    axes = fastjrra.plot(solved(problem)).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == (f"x ({unit})", f"y ({unit})")
    x = problem.positions[:, 0]
    assert metres * np.mean(axes.get_xlim()) == pytest.approx((x.min() + x.max()) / 2)


def test_a_map_without_traffic_has_no_power_scale():
    idle = dataclasses.replace(random_problem(1), demand_mbit=[0, 0, 0, 0])
    assert len(fastjrra.plot(solved(idle)).axes) == 2


@pytest.mark.slow
def test_names_stay_text_and_settings_stay_untouched(tmp_path):
    names = ["<b>x</b>", "$x_1", "$x_1$", "=1+1", r"\$a$_", "東京"]
    problem = fastjrra.Problem(
        nodes=names,
        link_source=range(5),
        link_target=range(1, 6),
        distance_m=[100] * 5,
        demand_source=[0, 1, 2],
        demand_target=[5, 3, 4],
        demand_mbit=[1, 2, 3],
    )
    before = dict(matplotlib.rcParams.copy().find_all("^(?!backend)"))
    write_plot(solved(problem), tmp_path / "map.SVG")
    texts = set(ElementTree.parse(tmp_path / "map.SVG").getroot().itertext())
    assert {*names, "$x_1 → =1+1", r"$x_1$ → \$a$_"} <= texts
    with pytest.warns(fastjrra.InputWarning, match="lacks some letters"):
        write_plot(solved(problem), tmp_path / "map.pdf")
    assert b"/Type3" not in (tmp_path / "map.pdf").read_bytes()
    assert dict(matplotlib.rcParams.find_all("^(?!backend)")) == before


@pytest.mark.slow
def test_pyplot_is_never_imported():
    code = (
        "import sys, fastjrra.experiments.report.page, fastjrra.plots.solution; print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "matplotlib.figure" in modules
    assert "matplotlib.pyplot" not in modules


def test_bad_arguments_are_refused():
    with pytest.raises(fastjrra.InputError, match=r"ends in \.svg, \.pdf or \.png"):
        picture_format("map.txt")
    with pytest.raises(fastjrra.InputError, match=r"takes a Solution .*, not a Problem"):
        fastjrra.plot(random_problem(0))


@pytest.mark.parametrize("lost", [{}, {"distance_m": None}], ids=["distances", "losses"])
def test_the_layout_recovers_the_shape_of_a_network(lost):
    problem = fastjrra.generate(nodes=150, demands=2, degree=14)
    layout = node_positions(dataclasses.replace(problem, positions=None, **lost))
    assert procrustes(problem.positions, layout)[2] < 0.01


def test_the_layout_keeps_separate_parts_apart():
    problem = fastjrra.Problem(
        nodes=range(8),
        link_source=[0, 0, 0, 4, 6],
        link_target=[1, 2, 3, 5, 5],
        distance_m=[100, 100, 100, 0, 100],
        demand_source=[0],
        demand_target=[1],
        demand_mbit=[1],
    )
    layout = node_positions(problem)
    apart = np.linalg.norm(layout[:, None] - layout, axis=2)
    assert apart[np.triu_indices(8, 1)].min() > 1
    assert apart[:4, 4:].min() > 90
    assert apart[0, 1:4] == pytest.approx(100, rel=0.2)


def test_a_map_of_ten_thousand_nodes_is_a_small_file(tmp_path):
    write_plot(solved(fastjrra.generate(nodes=10_000, demands=50, degree=12)), tmp_path / "m.svg")
    content = (tmp_path / "m.svg").read_text("utf-8")
    assert len(content) < 3e6
    assert content.count("<path") + content.count("<use") < 10_000


def test_a_method_keeps_its_look_and_shares_it_with_none():
    methods = [*fastjrra.METHODS, *(f"mine:m{i}" for i in range(12))]
    styles = method_styles(methods)
    assert len(set(styles.values())) == len(methods)
    assert len({styles[method].color for method in methods[:15]}) == 15
    assert method_styles(["mine:m0", "gg"]) == {name: styles[name] for name in ("mine:m0", "gg")}


def test_a_box_is_the_one_that_matplotlib_computes():
    values = [*np.random.default_rng(0).normal(10, 1, 30), 3.0, 16.0]
    style = method_styles(["gg"])["gg"]
    series = [charts.Series("gg", style, [{"cost": value} for value in values])]
    lower, upper, median, dots = (
        charts.box_chart(series, [charts.Quantity("cost", "")]).axes[0].lines
    )
    (box,) = matplotlib.cbook.boxplot_stats(values)
    drawn = [*lower.get_xdata(), median.get_xdata()[0], *upper.get_xdata()]
    assert drawn == pytest.approx([box[key] for key in ("whislo", "q1", "med", "q3", "whishi")])
    assert sorted(dots.get_xdata()) == sorted(box["fliers"])
