"""What the docs say about the code, and the README's figures, are true."""

import ast
import inspect
import re

import pytest

import fastjrra
from tests.helpers import shared
from tests.helpers.shared import ROOT, needs_shared

from .examples import PAGES


def text_of(name):
    """A page, with its line breaks as spaces."""
    return " ".join((ROOT / name).read_text(encoding="utf-8").split())


def solve_published(name, **options):
    return fastjrra.solve(shared.published(name), **shared.scales(name), **options)


def readme_rows():
    lines = (ROOT / "README.md").read_text(encoding="utf-8").splitlines()
    return [line.strip("| ").split(" | ") for line in lines if line.startswith("| `Scen")]


@needs_shared
@pytest.mark.slow
def test_each_gap_in_the_readme_stands_beside_its_own_plan():
    assert readme_rows()
    for name, published, searched, certified, gap in readme_rows():
        name = name.strip("`")
        solution = solve_published(name, certify=True)
        assert f"{shared.BEST_KNOWN[name]['best_published']:.4f}" == published
        # The table has four places.
        assert solve_published(name).cost <= float(searched) + 5e-5
        assert solution.cost <= float(certified) + 5e-5
        assert float(certified) - 5e-5 <= solution.lower_bound * (1 + float(gap[:-1]) / 100)


@needs_shared
def test_the_share_of_the_lead_that_allocation_gives():
    name = "ScenA_N60_K20"
    published = shared.BEST_KNOWN[name]["best_published"]
    allocated, searched = (solve_published(name, method=m).cost for m in ("sp-pda", "bcd-search"))
    share = f"{(published - allocated) / (published - searched):.0%}"
    assert f"{share} on `{name}`" in text_of("README.md")
    assert f"{share} of the way" in text_of("docs/results.md")


@pytest.mark.parametrize("name", ["solve", "allocate", "route", "evaluate", "check", "plot"])
def test_signatures_in_the_docs_show_which_arguments_go_by_position(name):
    (shown,) = re.findall(rf"\| \[?`({name}\(.*?\))`", text_of("docs/reference/python.md"))
    parameters = inspect.signature(getattr(fastjrra, name)).parameters.values()
    positional = [one.name for one in parameters if one.kind == one.POSITIONAL_OR_KEYWORD]
    assert [one.arg for one in ast.parse(f"def {shown}: ...").body[0].args.args] == positional


def test_settings_alone_have_scales_of_one():
    assert fastjrra.Settings().delay_scale == fastjrra.Settings().energy_scale == 1


def test_files_that_the_docs_name_exist():
    folders = r"(?:fastjrra|kernels|tests|benchmarks|docs|\.ci)"
    named = {
        path
        for page in PAGES
        for path in re.findall(rf"[`(]({folders}/[\w./-]*)[`)#]", text_of(page))
    }
    assert named
    assert [path for path in named if not (ROOT / path).exists()] == []
