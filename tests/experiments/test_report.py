import base64
import dataclasses
import html.parser
import itertools
import statistics
from xml.etree import ElementTree

import pytest

import fastjrra
from fastjrra.experiments.design import shipped
from fastjrra.experiments.design.cases import expand
from fastjrra.experiments.design.spec import read_spec
from fastjrra.experiments.folder import open_folder
from fastjrra.experiments.report.figures import study_figures
from fastjrra.experiments.report.results import outcomes_of
from tests.helpers import shared
from tests.helpers.pictures import assert_readable

from .helpers import DEMANDS, LINKS, read_rows, results, study, write_study

NAMES = {"a": "<b>x</b>", "b": "$x_1$", "c": "$x_1", "d": "=1+1"}
OPTIONS = """
    title = "<b>x</b>"
    methods = ["bcd-fw", "sp-sa"]
    alpha = [0.2, 0.6]
    certify = true
    effort = 0.1
"""
INSTANCES = """
    [[instances]]
    name = "=1+1 <b>x</b> ../$x_1"
    network = "links.csv"
    demands = "demands.csv"

    [[instances]]
    name = "random"
    generate = { nodes = 10, demands = 3, degree = 5, seed = [0, 1, 2, 3, 4] }

    [[figures]]
    kind = "maps"
    where = { alpha = 0.2, instance = "=1+1 <b>x</b> ../$x_1" }
    demand = 0

    [[figures]]
    kind = "lines"
    x = "alpha"
    y = ["cost", "gap"]
    where = { instance = "random" }

    [[figures]]
    kind = "box"
    y = "cost"
    where = { alpha = 0.2 }

    [[figures]]
    kind = "pareto"
    where = { instance = "random" }

    [[figures]]
    kind = "convergence"
    where = { alpha = 0.2, instance = "random" }
"""


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text.append(data)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    spec = write_study(folder, OPTIONS, INSTANCES)
    for name, table in (("links", LINKS), ("demands", DEMANDS)):
        lines = [",".join(NAMES.get(c, c) for c in line.split(",")) for line in table.split()]
        (folder / f"{name}.csv").write_text("\n".join(lines))
    study(spec, folder / "out", "--workers", "2")
    return folder / "out"


def pictures(out, **changes):
    spec = read_spec(out.parent / "study.toml")
    with open_folder(out) as folder:
        outcomes = outcomes_of(expand(spec), folder.results)
    items = study_figures(dataclasses.replace(spec, **changes), outcomes)
    return (item for item in items if hasattr(item, "figure"))


@pytest.mark.slow
def test_each_row_is_what_solve_returns(out):
    rows = [row for row in results(out) if row["instance"] == "random"]
    assert len(rows) == 20
    for row in rows:
        problem = fastjrra.generate(nodes=10, demands=3, degree=5, seed=int(row["network_seed"]))
        options = {"alpha": float(row["alpha"]), "effort": 0.1}
        solution = fastjrra.solve(problem, method=row["method"], **options)
        for name in ("status", "cost", "delay_s", "energy_j", "delay_scale"):
            assert row[name] == str(getattr(solution, name))
        bound = fastjrra.solve(problem, certify=True, **options).lower_bound
        assert (float(row["lower_bound"]), float(row["gap"])) == (bound, solution.cost / bound - 1)
        assert row["version"] == fastjrra.__version__
        assert row["machine"]


@pytest.mark.slow
def test_tables_and_lines_show_the_spread_over_networks(out):
    wanted = ("random", "sp-sa", "0.6")
    costs = [
        float(row["cost"])
        for row in results(out)
        if (row["instance"], row["method"], row["alpha"]) == wanted
    ]
    rows = read_rows(out / "tables/study-group-means.csv")
    assert (float(rows[-1]["Cost"]), rows[-1]["Networks"]) == (statistics.fmean(costs), "5")
    chart = next(item.figure for item in pictures(out) if item.name == "by-alpha")
    assert chart.axes[0].lines[0].get_xydata()[-1].tolist() == [0.6, statistics.median(costs)]


def test_the_link_table_adds_up_to_the_demand_s_delay(out):
    rows = [row for row in read_rows(out / "tables/study-links.csv") if row["Method"] == "sp-sa"]
    problem = fastjrra.load(out.parent / "links.csv", out.parent / "demands.csv")
    delay = fastjrra.solve(problem, method="sp-sa").demand_delay_s[0]
    assert sum(float(row["Its delay here (s)"]) for row in rows) == pytest.approx(delay)
    assert (rows[0]["From"], rows[-1]["To"]) == ("<b>x</b>", "'=1+1")


def test_the_report_holds_its_figures_and_links_to_their_files(out):
    tags = Page(out / "report.html").tags
    images = [attributes["src"] for _, attributes in tags if "src" in attributes]
    embedded = {base64.b64decode(src.removeprefix("data:image/svg+xml;base64,")) for src in images}
    assert len(embedded) == 6
    assert embedded == {path.read_bytes() for path in out.glob("figures/*.svg")}
    assert [path.read_bytes()[:4] for path in out.glob("figures/*.pdf")] == [b"%PDF"] * 6
    assert all((out / attributes["href"]).is_file() for tag, attributes in tags if tag == "a")


def test_each_table_has_its_latex_and_each_round_its_time(out):
    tables = list(out.glob("tables/*.csv"))
    assert len(tables) >= 7
    assert all("\\toprule" in path.with_suffix(".tex").read_text("ascii") for path in tables)
    rounds = read_rows(out / "figures/study-history.csv")
    assert sum(row["round"] == "0" for row in rounds) == len(results(out)) < len(rounds)
    assert all(float(row["seconds"]) > 0 for row in rounds)


def test_names_stay_text(out):
    page = Page(out / "report.html")
    assert not {tag for tag, _ in page.tags} & {"b", "script", "link"}
    assert {"<b>x</b>", "=1+1", "=1+1 <b>x</b> ../$x_1"} <= set(page.text)
    assert results(out)[0]["instance"] == "'=1+1 <b>x</b> ../$x_1"
    picture = ElementTree.parse(out / "figures/study-power.svg")
    assert set(NAMES.values()) <= set(picture.getroot().itertext())
    for path in out.rglob("*.csv"):
        assert not any(cell.startswith("=") for row in read_rows(path) for cell in row.values())


@pytest.mark.slow
def test_no_labels_overlap_in_chosen_or_default_figures(out):
    defaults = list(pictures(out, figures=()))
    kinds = [item.name.split("-")[0] for item in defaults]
    assert kinds == ["by", "by", "pareto", "pareto", "profile", "cost"]
    for item in itertools.chain(pictures(out), defaults[1:3]):
        assert_readable(item.figure)


@shared.needs_shared
def test_the_published_rows_give_the_best_published_costs():
    specs = shipped.find_specs("paper", shared.DATA / "published")
    for name, known in shared.BEST_KNOWN.items():
        costs = [
            0.4 * row.delay_s / known["delay_scale"] + 0.6 * row.energy_j / known["energy_scale"]
            for spec in specs
            for row in spec.published
            if row.instance == name and spec.name != "published"  # which repeats them all
        ]
        assert len(costs) == 9
        assert min(costs) == pytest.approx(known["best_published"], rel=1e-4)


@shared.needs_shared
@pytest.mark.slow
def test_the_authors_files_give_their_static_results(tmp_path, no_figures, monkeypatch):
    specs = shipped.find_specs("paper", shared.DATA / "published")
    specs = [
        dataclasses.replace(s, methods=("sp-sa",), figures=())
        for s in specs
        if s.name in ("demands", "nodes")
    ]
    monkeypatch.setattr(shipped, "find_specs", lambda *_: specs)
    study("paper", tmp_path)
    assert [row["instance"] for row in results(tmp_path)] == list(shared.BEST_KNOWN)
    for name in ("demands", "nodes"):
        rows = read_rows(tmp_path / f"tables/{name}-published.csv")
        assert [float(row["Cost / published"]) for row in rows] == pytest.approx([1] * 4, rel=1e-5)
