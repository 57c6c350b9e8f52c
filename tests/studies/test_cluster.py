"""A real scheduler and two workers, which the test starts on 127.0.0.1."""

import contextlib
import json
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import fastjrra
from fastjrra.studies import cluster

from .helpers import (
    UNSTEADY,
    is_gone,
    results,
    study,
    wait_until,
    waiting_worker,
    write_waiting_study,
)

pytest.importorskip("distributed")

LOCAL_ONLY = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def dask(tmp_path):
    home = tmp_path / "cluster"
    home.mkdir()
    with contextlib.ExitStack() as started:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *LOCAL_ONLY]
            process = subprocess.Popen(command, cwd=home, stderr=subprocess.DEVNULL)
            started.enter_context(process)
            started.callback(process.kill)
            return process

        card = home / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", card)
        wait_until(lambda: card.exists() and card.read_text().endswith("}"), seconds=60)
        address = json.loads(card.read_text())["address"]
        flags = ("--no-nanny", "--nthreads", "1", "--local-directory", home)
        yield address, [start("worker", address, *flags) for _ in range(2)]


@pytest.mark.slow
def test_a_study_outlives_a_worker_and_needs_no_shared_file(
    tmp_path, dask, unbroken_rows, no_figures, monkeypatch
):
    address, workers = dask
    spec, out = write_waiting_study(tmp_path / "private", tmp_path), tmp_path / "out"
    (tmp_path / "hold").touch()

    def connect_without_files(*arguments):
        shutil.rmtree(spec.parent)
        return cluster.ClusterPool(*arguments)

    def kill_the_busy_worker():
        try:
            child = waiting_worker(tmp_path)
            (victim,) = [worker for worker in workers if worker.pid == child.ppid()]
            victim.kill()
            wait_until(lambda: is_gone(child), seconds=20)
        finally:
            (tmp_path / "hold").unlink()

    monkeypatch.setattr("fastjrra.studies.runner.ClusterPool", connect_without_files)
    with ThreadPoolExecutor(1) as background:
        killing = background.submit(kill_the_busy_worker)
        study(spec, out, "--scheduler", address)
        killing.result()
    assert sorted(worker.poll() is None for worker in workers) == [False, True]
    assert results(out, without=(*UNSTEADY, "threads")) == [
        {name: row[name] for name in row if name != "threads"} for row in unbroken_rows
    ]


def test_a_worker_of_another_build_refuses():
    with pytest.raises(fastjrra.InputError, match="another build of fastjrra"):
        cluster._run_task("study", "another build", 1, b"")


def test_an_absent_scheduler_is_an_input_error(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        result = study("pareto", tmp_path / "out", "--scheduler", address, status=2)
    assert f"cannot reach a Dask scheduler at {address}" in result.stderr
    assert not (tmp_path / "out").exists()
