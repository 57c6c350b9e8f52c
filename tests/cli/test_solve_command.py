"""`fastjrra solve`: what it prints, and what it writes or leaves alone."""

import json
import os
import re
import shutil

import pytest
from click.testing import CliRunner

import fastjrra
from fastjrra.cli import main
from fastjrra.model.export import FORMAT
from tests.helpers.shared import ROOT

FILES = ["links.csv", "demands.csv"]


@pytest.fixture(autouse=True)
def in_a_folder_with_the_example(tmp_path, monkeypatch):
    for name in FILES:
        shutil.copy(ROOT / "examples" / name, tmp_path)
    monkeypatch.chdir(tmp_path)


def solve(*arguments):
    return CliRunner().invoke(main, ["solve", *FILES, *arguments], catch_exceptions=False)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_help_and_version():
    assert CliRunner().invoke(main, ["--version"]).output == f"fastjrra {fastjrra.__version__}\n"
    text = solve("--help").output
    assert all(word in text for word in ("Mbit", "MHz", "dBm", "SECONDS", "Example:"))


def test_json_is_the_solution_that_python_gives(tmp_path):
    result = solve("--json", "--stress", "5", "--seed", "3", "--output", "plan.json")
    printed = json.loads(result.stdout)
    assert printed == json.loads((tmp_path / "plan.json").read_text())
    expected = fastjrra.solve(fastjrra.load(*FILES, stress=5), seed=3).to_dict()
    for timed in (printed, expected, *printed["history"], *expected["history"]):
        assert timed.pop("seconds") > 0
    assert printed == expected
    assert (printed["format"], printed["method"]) == (FORMAT, "bcd-search")
    assert (printed["setting"]["stress"], printed["setting"]["seed"]) == (5, 3)


def test_the_summary_shows_the_result_and_its_limits():
    flags = ["--method", "sp-pda", "--max-power-w", "0.001", "--alpha", "0.9"]
    content, text = json.loads(solve(*flags, "--json").stdout), solve(*flags).stdout
    for name in ("cost", "delay_s", "energy_j", "delay_scale", "energy_scale"):
        assert f"{content[name]:.6g}" in text
    for demand in content["demands"]:
        assert " > ".join(demand["paths"][0]["nodes"]) in text
    watts = content["prices"]["power_per_w"]
    assert f" {max(watts, key=watts.get)} sends 0.001 W; more saves" in text
    assert "converged" in text


def test_the_printed_gap_is_never_too_small():
    flags = ["--method", "sp-pda", "--certify", "--effort", "0.02"]
    gap = json.loads(solve(*flags, "--json").stdout)["gap"]
    shown = re.search(r"at most ([\d.]+)% above the optimum", solve(*flags).stdout)
    assert gap <= float(shown[1]) / 100 <= 1.1 * gap


def test_a_what_if_updates_a_plan_in_place(tmp_path):
    before = json.loads(solve("--json", "--output", "plan.json").stdout)
    busiest = max(before["links"], key=lambda link: link["load_mbit"])
    ends = [busiest["source"], busiest["target"]]
    assert solve("--start", "plan.json", "--without-link", *ends, "--output", "plan.json").stdout
    after = json.loads((tmp_path / "plan.json").read_text())
    assert after["delay_scale"] == before["delay_scale"]
    assert ends not in [[link["source"], link["target"]] for link in after["links"]]


@pytest.mark.parametrize(
    ("flags", "fault"),
    [
        (["--alpha", "1.5"], "alpha must be a number in (0, 1], not 1.5"),
        (["--stress", "-1"], "stress must be"),
        (["--start", "links.csv"], "links.csv"),
        (["--links-csv", "links.csv"], "also an input"),
        (["--links-csv", "plan.json"], "also another output"),
        (["--plot", "map.xyz"], "map.xyz"),
        (["--plot", "nowhere/map.png"], "does not exist"),
    ],
)
def test_a_refused_run_changes_no_file(flags, fault, tmp_path):
    (tmp_path / "plan.json").write_text("earlier")
    before = contents(tmp_path)
    result = solve("--output", "plan.json", *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert fault in result.stderr
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("flag", "name"), [("--output", "a.json"), ("--links-csv", "a.csv"), ("--plot", "a.png")]
)
def test_a_full_disk_spares_the_earlier_file_and_still_shows_the_result(
    flag, name, tmp_path, monkeypatch
):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / name).write_text("earlier")
    before = contents(tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    result = solve("--method", "sp-sa", flag, name)
    assert result.exit_code == 2
    assert f"cannot write {name}: No space left" in result.stderr
    assert "cost" in result.stdout
    assert contents(tmp_path) == before
