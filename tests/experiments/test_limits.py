"""Timeouts, overruns, long runs, peak memory, and what outlives a killed study."""

import datetime
import json
import sys
import time

import psutil
import pytest
from numba.core import event

from fastjrra.experiments.design.cases import expand
from fastjrra.experiments.design.spec import read_spec
from fastjrra.experiments.workers import monitor
from fastjrra.experiments.workers import process as worker_process

from .helpers import INSTANCE, is_gone, results, start_study, study, wait_until, write_study

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")

METHODS = """
    import ctypes, os, pathlib, subprocess, time
    import fastjrra
    from numba.core.compiler_lock import global_compiler_lock

    HERE = pathlib.Path(__file__).parent

    def quick(problem, settings):
        return [[fastjrra.Route(list(path))] for path in ("ad", "bd", "ac")]

    def stuck(problem, settings):
        child = subprocess.Popen(["sleep", "100"], start_new_session=True)
        (HERE / "draft").write_text(f"{os.getpid()} {child.pid} {os.environ['FASTJRRA_SCRATCH']}")
        (HERE / "draft").replace(HERE / "pids")
        ctypes.PyDLL(None).sleep(100)  # holds the GIL

    def late(problem, settings):
        time.sleep(0.35)
        return quick(problem, settings)

    def compiling(problem, settings):
        with global_compiler_lock:
            block = b"x" * (80 << 20)
            time.sleep(1.2)
            del block
        return quick(problem, settings)

    def hungry(problem, settings):
        block = b"x" * (150 << 20)
        return quick(problem, settings)
"""


def are_gone(pids):
    try:
        return all(is_gone(psutil.Process(int(pid))) for pid in pids if psutil.pid_exists(int(pid)))
    except psutil.NoSuchProcess:
        return False  # the next look will tell


@pytest.mark.slow
def test_limits_and_measures_belong_to_each_run(tmp_path, no_figures, monkeypatch):
    monkeypatch.setattr(worker_process, "_LONG_SECONDS", 0.25)
    names = ["m:stuck", "shell", "m:late", "m:compiling", "m:hungry", "m:quick"]
    options = f"""
        methods = {json.dumps(names)}
        timeout = 1
        time_limit = 0.2
        own.shell.command = ["sh", "-c", "sleep 100 & echo $! $$ > shell; wait", "{{plan}}"]
        own.shell.timeout = 0.6
    """
    said = study(write_study(tmp_path, options, m=METHODS), tmp_path / "out").stderr
    stuck, shell, late, compiling, hungry, quick = results(tmp_path / "out", without=())
    assert (stuck["status"], stuck["error"]) == ("error", "the run was ended at its timeout of 1 s")
    assert shell["error"].endswith("timeout of 0.6 s")
    pids = (tmp_path / "pids").read_text().split()[:2] + (tmp_path / "shell").read_text().split()
    wait_until(lambda: are_gone(pids), seconds=10)
    assert "Still running after 0.25 s: m:stuck on kite" in said
    assert [row["overran"] for row in (late, compiling, quick)] == ["true", "false", "false"]
    assert 149 < float(hungry["peak_memory_mib"]) < 160
    assert all(0 < float(row["peak_memory_mib"]) < 10 for row in (compiling, quick))
    for row in (stuck, quick):
        assert abs(datetime.datetime.fromisoformat(row["date"]).timestamp() - time.time()) < 600


def test_a_stored_result_counts_only_if_the_present_timeout_would_give_it(tmp_path):
    def accepted(top, own=""):
        (case,) = expand(read_spec(write_study(tmp_path, f'methods = "gg"\n{top}', INSTANCE + own)))
        return [case.accepts(result) for result in ({"seconds": 3}, {"timeout": 5}, {"error": ""})]

    assert accepted("") == accepted("timeout = 9") == [True, False, True]
    assert accepted("timeout = 5") == [True, True, True]
    assert accepted("timeout = 9", "timeout = 2") == [False, True, True]


@pytest.mark.slow
def test_a_worker_that_holds_the_gil_dies_with_a_killed_study(tmp_path):
    spec = write_study(tmp_path, 'methods = "m:stuck"', m=METHODS)
    with start_study(spec, tmp_path / "out", "--workers", "1") as process:
        try:
            wait_until((tmp_path / "pids").exists)
            family = psutil.Process(process.pid).children(recursive=True)
        finally:
            process.kill()
        *pids, scratch = (tmp_path / "pids").read_text().split(maxsplit=2)
        assert set(map(int, pids)) < {member.pid for member in family}
        wait_until(lambda: all(map(is_gone, family)), seconds=10)
    assert not (tmp_path / scratch).exists()


def test_memory_is_sampled_where_the_system_keeps_no_peak(monkeypatch):
    monkeypatch.setattr(monitor, "_start_peak", monitor._sampled_peak)
    with monitor.Monitor(lambda _: None, "run", None) as watched:
        block = b"x" * (64 << 20)
        time.sleep(0.3)
        del block
    assert 60 < watched.peak_bytes / 2**20 < 70
    assert watched not in event._registered["numba:compiler_lock"]
