"""A failure of the command itself exits with 2, since 1 is a verdict."""

import errno
import json
import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

from fastjrra import InputError
from fastjrra.cli import main
from fastjrra.experiments.workers.process import WorkerProcess, worker_environment
from fastjrra.regression import driver
from fastjrra.regression.sessions import Subject, compare

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and rlimits")

SPEC = """
methods = ["gg"]
seed = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]
[[instances]]
generate = { nodes = 12, demands = 3, degree = 5 }
"""


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (ZeroDivisionError("x"), "fastjrra itself failed, with ZeroDivisionError: x"),
        (EOFError(), "fastjrra itself failed, with EOFError"),
        (PermissionError(errno.EACCES, "Permission denied", "tmp"), "cannot use tmp: Permission"),
        (OSError(errno.ENOSPC, "No space left"), "cannot write the output: No space left"),
        (MemoryError(), "too little memory"),
        (BrokenPipeError(errno.EPIPE, "Broken pipe"), ""),
    ],
)
def test_any_fault_gets_a_message_and_status_2(fault, message, tmp_path, monkeypatch):
    def fail(*_):
        raise fault

    monkeypatch.setattr(driver, "regress", fail)
    monkeypatch.delenv("FASTJRRA_TRACEBACK")
    (tmp_path / "spec.toml").write_text(SPEC)
    result = CliRunner().invoke(main, ["regress", *[str(tmp_path / "spec.toml")] * 2])
    assert result.exit_code == 2
    assert message in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize(
    ("arguments", "stream"), [(["regress", "--help"], "stdout"), (["regress"], "stderr")]
)
@pytest.mark.parametrize("is_full", [True, False])
def test_a_full_or_closed_stream_gives_status_2(arguments, stream, is_full):
    reader, writer = os.pipe()
    os.close(reader)
    with open("/dev/full", "wb") as full, open(writer, "wb") as closed:
        done = subprocess.run(
            [sys.executable, "-m", "fastjrra", *arguments],
            env=os.environ | {"PYTHONUNBUFFERED": ""},
            **{stream: full if is_full else closed},
        )
    assert done.returncode == 2


@pytest.mark.slow
def test_a_study_without_room_stops_with_whole_lines(tmp_path):
    (tmp_path / "spec.toml").write_text(SPEC)
    program = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))\n"
        "from fastjrra.cli import main; main()"
    )
    command = [sys.executable, "-c", program, "study", "spec.toml", "--out", "out", "--workers=1"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2
    assert "cannot write out/runs.jsonl: File too large" in done.stderr
    assert "Traceback" not in done.stderr
    assert len([*map(json.loads, (tmp_path / "out/runs.jsonl").read_text().splitlines())]) > 1


def findings_with(action, folder):
    """Compare sides that answer at once, except that the new one first does `action`."""

    def side(statement):
        program = (
            "import os, pickle, sys\n"
            "while True:\n"
            f"    if pickle.load(sys.stdin.buffer): {statement}\n"
            """    print('{"time": 1, "spent": 9}', flush=True)"""
        )
        return lambda: WorkerProcess([sys.executable, "-c", program], worker_environment(1), folder)

    subject = Subject("mine", {"n": ({"seed": 0},) * 2})
    return compare((side("pass"), side(action)), [subject], 0, lambda _: None)


@pytest.mark.parametrize(
    ("action", "fault"),
    [
        ("os.path.exists('once') or (os.mkdir('once'), os._exit(9))", "no verdict on mine"),
        ("""print('{"error": "OSError: No space left on device"}', flush=True)""", "no room"),
    ],
)
def test_a_fault_of_the_machine_is_not_blamed_on_the_new_side(action, fault, tmp_path):
    with pytest.raises(InputError, match=fault):
        findings_with(action, tmp_path)


@pytest.mark.slow
def test_a_run_that_kills_its_process_each_time_is_a_regression(tmp_path, monkeypatch):
    monkeypatch.setattr("fastjrra.regression.sessions.FEWEST_SESSIONS", 1)
    (finding,) = findings_with("os._exit(9)", tmp_path)
    assert finding.verdict == "regression"
    assert "exit status 9" in finding.failures["n"]
