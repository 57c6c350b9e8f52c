"""Which changes to the source make the stored runs of a study stale."""

import shutil

import pytest

from fastjrra.experiments import fingerprints


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    root = tmp_path_factory.mktemp("source")
    for package in (fingerprints._PACKAGE, fingerprints.fastjrra_kernels.__path__[0]):
        name = "fastjrra" if package == fingerprints._PACKAGE else "kernels"
        shutil.copytree(package, root / name, ignore=shutil.ignore_patterns("__pycache__"))
    return root


@pytest.mark.parametrize(
    ("file", "is_stale"),
    [
        ("fastjrra/experiments/report/tables.py", False),
        ("fastjrra/experiments/report/labels.py", False),
        ("fastjrra/experiments/inference.py", False),
        ("fastjrra/plots/charts.py", False),
        ("fastjrra/regression/trend.py", False),
        ("fastjrra/cli/study.py", False),
        ("fastjrra/api.py", True),
        ("fastjrra/starts.py", True),
        ("fastjrra/a_new_module.py", True),
        ("fastjrra/model/problem.py", True),
        ("fastjrra/solvers/allocation/newton.py", True),
        ("fastjrra/experiments/quantities.py", True),
        ("fastjrra/experiments/workers/tasks.py", True),
        ("fastjrra/experiments/own_methods/answers.py", True),
        ("kernels/model/link.py", True),
    ],
)
def test_only_code_that_decides_results_makes_runs_stale(copy, monkeypatch, file, is_stale):
    monkeypatch.setattr(fingerprints, "_PACKAGE", copy / "fastjrra")
    monkeypatch.setattr("fastjrra_kernels.__file__", str(copy / "kernels/__init__.py"))
    build = fingerprints.build_fingerprint.__wrapped__
    before = build()
    with open(copy / file, "ab") as source:
        source.write(b"# changed\n")
    assert (build() != before) == is_stale


def test_line_ends_do_not_change_a_digest(tmp_path):
    (tmp_path / "unix.py").write_bytes(b"x = 1\n")
    (tmp_path / "windows.py").write_bytes(b"x = 1\r\n")
    assert len({fingerprints.source_digest([path]) for path in tmp_path.iterdir()}) == 1
