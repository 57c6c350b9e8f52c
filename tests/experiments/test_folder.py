import json
import shutil
from pathlib import Path

import pytest

import fastjrra
from fastjrra.experiments.folder import open_folder

from .helpers import read_rows, results, study, write_study

FORMAT_1 = Path(__file__).parent / "format_1"


def test_a_folder_of_format_1_still_opens_and_keeps_its_runs(tmp_path, no_figures):
    out = shutil.copytree(FORMAT_1, tmp_path / "out")
    (row,) = read_rows(out / "results.csv")
    with open_folder(out) as folder:
        scales, run = folder.results.values()
    assert run["cost"] == float(row["cost"])
    assert scales["delay_scale"] == float(row["delay_scale"])

    (out / "tables").mkdir()
    by_hand = [out / "tables/study-summary.tex", out / "tables.tex"]
    for path in by_hand:
        path.write_text("mine")
    for _ in range(2):
        study(write_study(tmp_path, 'methods = "sp-pda"'), out)
    assert [path.read_text() for path in by_hand] == ["mine", "mine"]
    assert sorted(path.name for path in out.glob("*.tex")) == ["tables-2.tex", "tables.tex"]
    header = list(read_rows(out / "results.csv")[0])
    assert [name for name in header if name in row] == list(row)
    assert (out / "runs.jsonl").read_bytes().startswith((FORMAT_1 / "runs.jsonl").read_bytes())
    (again,) = results(out)
    assert again["version"] == fastjrra.__version__
    assert float(again["cost"]) == pytest.approx(run["cost"], rel=1e-7)
    assert row.keys() <= {*again, "seconds"}


def test_the_results_and_report_of_another_build_are_set_aside_whole(tmp_path, no_figures):
    out = shutil.copytree(FORMAT_1, tmp_path / "out")
    report = {"report.html": "page", "tables.tex": "all", "tables/study-summary.csv": "table"}
    mark = {"kind": "fastjrra study", "format": 1, "files": list(report)}
    for name, text in (report | {"study.json": json.dumps(mark), "earlier": "mine"}).items():
        (out / name).parent.mkdir(exist_ok=True)
        (out / name).write_text(text)
    before = {name: (out / name).read_bytes() for name in [*report, "results.csv"]}
    spec = write_study(tmp_path, 'methods = "sp-pda"')
    assert f"now in {out / 'earlier-2'}" in study(spec, out).stderr
    assert "1 of 1 runs are already" in study(spec, out).stderr
    assert {name: (out / "earlier-2" / name).read_bytes() for name in before} == before
    assert sorted(path.name for path in out.glob("earlier*")) == ["earlier", "earlier-2"]


def test_an_earlier_report_is_kept_even_without_its_results(tmp_path):
    out = shutil.copytree(FORMAT_1, tmp_path / "out")
    (out / "results.csv").rename(out / "report.html")
    with open_folder(out) as folder:
        assert folder.set_aside_other_build() == out / "earlier"
    assert (out / "earlier/report.html").read_bytes() == (FORMAT_1 / "results.csv").read_bytes()


def test_a_newer_format_is_refused_untouched(tmp_path):
    out = shutil.copytree(FORMAT_1, tmp_path / "out")
    (out / "study.json").write_text(json.dumps({"kind": "fastjrra study", "format": 2}))
    before = {path: path.read_bytes() for path in out.iterdir()}
    assert "upgrade fastjrra" in study(write_study(tmp_path), out, status=2).stderr
    assert {path: path.read_bytes() for path in out.iterdir()} == before


@pytest.mark.parametrize("name", ["results.csv", "report.html", "study.json", "figures"])
def test_another_s_file_is_never_replaced(tmp_path, name):
    out = tmp_path / "out"
    out.mkdir()
    (out / name).write_text("{}")
    assert f"holds {name}, which no study wrote" in study("pareto", out, status=2).stderr
    assert [(path.name, path.read_text()) for path in out.iterdir()] == [(name, "{}")]
    assert "is not a folder" in study("pareto", out / name, status=2).stderr


def test_an_input_is_never_replaced(tmp_path):
    out = shutil.copytree(FORMAT_1, tmp_path / "out")
    spec = write_study(tmp_path, "", '[[instances]]\nnetwork = "out/results.csv"')
    assert "it is also an input" in study(spec, out, status=2).stderr


def test_a_record_cut_at_any_byte_is_dropped_and_the_rest_kept(tmp_path):
    with open_folder(tmp_path) as folder:
        folder.store("a", {"cost": 0.1})
        intact = (tmp_path / "runs.jsonl").stat().st_size
        folder.store("b", {"cost": 0.2})
    content = (tmp_path / "runs.jsonl").read_bytes()
    for length in range(intact, len(content)):
        (tmp_path / "runs.jsonl").write_bytes(content[:length])
        with open_folder(tmp_path) as folder:
            folder.store("c", {"cost": 0.3})
        with open_folder(tmp_path) as folder:
            assert folder.results == {"a": {"cost": 0.1}, "c": {"cost": 0.3}}


def test_a_damaged_record_is_not_believed(tmp_path):
    with open_folder(tmp_path) as folder:
        folder.store("a", {"cost": 0.125})
        folder.store("b", {"cost": 0.25})
    runs = tmp_path / "runs.jsonl"
    runs.write_bytes(b"[]\n\xff\n" + runs.read_bytes().replace(b"0.125", b"0.126"))
    with pytest.warns(fastjrra.InputWarning, match="3 damaged"), open_folder(tmp_path) as folder:
        assert folder.results == {"b": {"cost": 0.25}}


def test_a_new_report_removes_the_old_one_and_nothing_else(tmp_path):
    out = tmp_path / "out"
    with open_folder(out) as folder:
        folder.replace_report({"figures/old.svg": b"", "report.html": b"", "../outside": b""})
        (out / "figures/mine.svg").touch()
        folder.replace_report({"figures/new.svg": b""})
    assert sorted(path.name for path in (out / "figures").iterdir()) == ["mine.svg", "new.svg"]
    assert not (out / "report.html").exists()
    assert (tmp_path / "outside").exists()


@pytest.mark.slow
def test_rows_follow_the_spec_and_its_files(tmp_path, no_figures):
    """In the spec's own folder, which holds other files."""
    options = 'methods = "sp-sa"\ndelay_scale = 1\nenergy_scale = 1\nalpha = '
    study(write_study(tmp_path, options + "[0.2, 0.4]"), tmp_path)
    first = results(tmp_path, without=())
    spec = write_study(tmp_path, options + "0.4")
    assert "1 of 1 runs are already" in study(spec, tmp_path).stderr
    assert results(tmp_path, without=()) == first[1:]

    (tmp_path / "demands.csv").write_text("source,target,demand\na,d,4\nb,d,2\na,c,1\n")
    study(spec, tmp_path)
    (doubled,) = results(tmp_path)
    assert float(doubled["cost"]) == pytest.approx(2 * float(first[1]["cost"]))
