"""The history file, the creep, and the page."""

import errno
import json
import os
import re
import shutil
from pathlib import Path

import pytest

from fastjrra import InputError, InputWarning
from fastjrra.experiments.inference import SampleMean
from fastjrra.regression import history
from fastjrra.regression.exponents import Sizes
from fastjrra.regression.findings import Finding
from fastjrra.regression.records import has_regression, method_record, ratio_record
from fastjrra.regression.text import remarks
from fastjrra.regression.trend import trend_page
from fastjrra.regression.verdicts import ERROR_RATE, LIMITS, judge

from .simulation import simulated

FORMAT_1 = Path(__file__).with_name("history-format-1.jsonl")


def record_of(method, old, new):
    side = {"spec": "a.toml", "commit": None, "version": "1", "fastjrra_commit": None}
    facts = {"date": "2030-01-02T03:04:05", "machine": "m", "processor": "p"}
    return facts | {"old": side, "new": side, "methods": [method | {"identities": [old, new]}]}


def step(path, change, old, new, name="m"):
    ratio = judge(SampleMean(change, 0.004, 3), LIMITS["time"], ERROR_RATE)
    time = ratio_record(ratio) | {"cases": {"n": ratio.ratio}}
    method = method_record(Finding(name)) | {"time": time, "verdict": ratio.verdict}
    return history.append(path, record_of(method, old, new))[-1]["methods"]


def test_three_steps_of_four_percent_pass_singly_and_are_flagged_together(tmp_path):
    assert not has_regression(step(tmp_path / "h", 0.04, "a", "b"))
    step(tmp_path / "h", 0.04, "b", "c")
    last = step(tmp_path / "h", 0.04, "c", "d")
    assert last[0]["verdict"] == "same"
    assert has_regression(last)
    assert re.search(r"time has crept up to 1\.127 .* 3 steps ago", "\n".join(remarks(last)))


@pytest.mark.parametrize(("ratio", "flagged"), [(1.04, True), (1.0, False)])
def test_a_creep_is_told_from_noise(ratio, flagged, tmp_path):
    outcomes = []
    for trial in range(10):
        for number in range(3):
            method = method_record(
                simulated(3 * trial + number, time=ratio, noise={"jitter": 0.02})
            )
            record = record_of(method, str(number), str(number + 1))
            records = history.append(tmp_path / str(trial), record)
        outcomes.append("time" in records[-1]["methods"][0]["creep"])
    assert outcomes.count(flagged) >= 9


def test_runs_against_one_old_side_do_not_add_up(tmp_path):
    assert not any(step(tmp_path / "h", 0.04, "a", new)[0]["creep"] for new in "bcdd")


def test_a_change_between_two_runs_breaks_no_chain(tmp_path):
    step(tmp_path / "h", 0.04, "a", "b")
    assert has_regression(step(tmp_path / "h", 0.04, "c", "d"))


def test_a_known_creep_and_a_known_regression_fail_no_later_run(tmp_path):
    for old, new in ("ab", "bc", "cd"):
        step(tmp_path / "creep", 0.04, old, new)
    steady = step(tmp_path / "creep", 0.0, "d", "e")
    assert steady[0]["creep"]
    assert not has_regression(steady)
    assert has_regression(step(tmp_path / "jump", 0.3, "a", "b"))
    assert not step(tmp_path / "jump", 0.0, "b", "c")[0]["creep"]


def test_names_stay_text_on_the_page(tmp_path):
    step(tmp_path / "h", 0.3, "a", "b", name="<b>50%_a&b$")
    page = trend_page([json.loads((tmp_path / "h").read_text())])
    assert "&lt;b&gt;50%_a&amp;b$" in page
    assert "<b>" not in page


def test_a_history_of_format_1_opens_and_grows(tmp_path):
    path = Path(shutil.copy(FORMAT_1, tmp_path))
    history.check_history(path, [])
    step(path, 0.0, "a", "b")
    assert path.read_bytes().startswith(FORMAT_1.read_bytes())
    assert [*tmp_path.iterdir()] == [path]
    assert "ksp-pda" in trend_page([*map(json.loads, path.read_text().splitlines())])


@pytest.fixture(scope="module")
def steeper():
    """The record of a method whose time has a worse exponent."""
    finding = simulated(0, networks=6, time=lambda n: (n + 1) ** 0.4, noise={"jitter": 0.01})
    return record_of(method_record(finding, Sizes("nodes", finding.families[0].cases)), "a", "b")


def test_the_page_names_every_network_that_regressed_beside_older_runs(steeper, tmp_path):
    path = Path(shutil.copy(FORMAT_1, tmp_path))
    page = trend_page(history.append(path, steeper))
    assert all(f"time rose on n{n}," in page for n in range(2, 6))
    assert "rose on n0" not in page
    assert "the exponent of time in nodes is worse by" in page
    assert "The latest run of method, against size" in page
    assert "1.038 [0.969, 1.112]" in page


@pytest.mark.parametrize(
    "damage",
    [
        lambda method: method["sizes"]["cases"].pop("n1"),
        lambda method: method["sizes"]["cases"].update(n1=0),
        lambda method: method["time"].pop("mean_verdict"),
        lambda method: method["time"]["regressed"].update(n5=2),
        lambda method: method["time"]["exponents"][0].update(low="0"),
        lambda method: method["time"]["cases"].update(n1=None),
    ],
)
def test_damage_to_the_figures_of_single_networks_is_found(damage, steeper, tmp_path):
    history.append(tmp_path / "h", steeper)
    record = json.loads((tmp_path / "h").read_text())
    damage(record["methods"][0])
    (tmp_path / "h").write_text(json.dumps(record))
    with pytest.raises(InputError, match="line 1: this is no record"):
        history.check_history(tmp_path / "h", [])


def test_a_disk_that_fills_within_a_line_leaves_the_history_as_it_was(tmp_path, monkeypatch):
    path, write = Path(shutil.copy(FORMAT_1, tmp_path)), os.write

    def fill_up(descriptor, content):
        if path.stat().st_size > FORMAT_1.stat().st_size:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(descriptor, content[:100])

    monkeypatch.setattr(os, "write", fill_up)
    with pytest.raises(InputError, match="No space left"):
        step(path, 0.0, "a", "b")
    assert path.read_bytes() == FORMAT_1.read_bytes()
    assert [*tmp_path.iterdir()] == [path]


@pytest.mark.parametrize("length", [1, 20, 500])
def test_a_line_that_was_cut_short_is_replaced_and_all_others_stay(length, tmp_path):
    path, whole = tmp_path / "h", FORMAT_1.read_bytes()
    path.write_bytes(whole + whole[:length])
    history.check_history(path, [])
    with pytest.warns(InputWarning, match="removed the last line"):
        step(path, 0.0, "a", "b")
    first, last = path.read_bytes().splitlines(keepends=True)
    assert (first, json.loads(last)["methods"][0]["method"]) == (whole, "m")


def test_a_last_record_without_its_line_end_stays(tmp_path):
    (tmp_path / "h").write_bytes(FORMAT_1.read_bytes().rstrip())
    step(tmp_path / "h", 0.0, "a", "b")
    assert (tmp_path / "h").read_bytes().startswith(FORMAT_1.read_bytes())


@pytest.mark.parametrize(
    ("name", "content", "fault"),
    [
        ("h.jsonl", "my notes\n", "line 1: this is no record"),
        ("h.jsonl", '{"my": "notes', "line 1: this is no record"),
        ("h.jsonl", '\n{"kind": "fastjrra regress", "format": 1}', "line 2: this is no record"),
        ("h.jsonl", '{"kind": "fastjrra regress", "format": 2}', "upgrade fastjrra"),
        ("h.html", "<p>my page", "is no page of a history"),
    ],
)
def test_other_files_are_left_alone(name, content, fault, tmp_path):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=fault):
        history.check_history(tmp_path / "h.jsonl", [])
