"""A real scheduler and two workers, which the test starts on 127.0.0.1."""

import contextlib
import dataclasses
import json
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fastjrra
from fastjrra.experiments.design.cases import expand
from fastjrra.experiments.design.spec import read_spec
from fastjrra.experiments.workers import cluster
from fastjrra.experiments.workers.pool import Workers

from .helpers import (
    UNSTEADY,
    is_gone,
    results,
    study,
    wait_until,
    waiting_worker,
    write_study,
    write_waiting_study,
)

distributed = pytest.importorskip("distributed")

LOCAL_ONLY = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def dask(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "6640")  # as Dask's nanny does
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

    monkeypatch.setattr("fastjrra.experiments.runner.ClusterPool", connect_without_files)
    with ThreadPoolExecutor(1) as background:
        killing = background.submit(kill_the_busy_worker)
        study(spec, out, "--scheduler", address)
        killing.result()
    assert sorted(worker.poll() is None for worker in workers) == [False, True]
    assert results(out, without=(*UNSTEADY, "threads")) == [
        {name: row[name] for name in row if name != "threads"} for row in unbroken_rows
    ]


DATA_METHOD = """
    import json, os, pathlib, time

    def stored(problem, settings, pause, log):
        assert os.environ["PYTHONHASHSEED"] == "0"
        time.sleep(pause)
        print(os.getppid(), file=open(log, "a"))
        return json.loads((pathlib.Path(__file__).parent / "plan.json").read_text())
"""


@pytest.mark.slow
def test_own_methods_run_on_all_workers_and_a_network_is_sent_once(
    tmp_path, dask, no_figures, monkeypatch
):
    options = f"""
        methods = ["function", "command", "stuck"]
        delay_scale = 1
        energy_scale = 1
        keep_plans = true
        own.function.function = "mine:stored"
        own.function.parameters.pause = [0, 0.01, 0.02, 0.03, 0.04, 0.05]
        own.function.parameters.log = '{tmp_path / "log"}'
        own.function.depends = "plan.json"
        own.command = {{ command = ["cp", "plan.json", "{{plan}}"] }}
        own.stuck = {{ command = ["sh", "-c", "sleep 99", "{{plan}}"], timeout = 0.1 }}
        [[instances]]
        generate = {{ nodes = 200, demands = 2, degree = 12 }}
    """
    spec = write_study(tmp_path / "private", options, "", mine=DATA_METHOD)
    problem = fastjrra.generate(nodes=200, demands=2, degree=12)
    solution = fastjrra.solve(problem, method="sp-pda", delay_scale=1, energy_scale=1)
    (spec.parent / "plan.json").write_text(json.dumps({"demands": solution.to_dict()["demands"]}))
    network_bytes, sent = len(expand(read_spec(spec))[0].network.content), []
    submit = distributed.Client.submit

    def weighed(client, function, *arguments, **keywords):
        flat = [x for given in arguments for x in (given if isinstance(given, list) else [given])]
        sent.extend(len(part) for part in flat if isinstance(part, bytes))
        return submit(client, function, *arguments, **keywords)

    def connect_without_files(*arguments):
        shutil.rmtree(spec.parent)
        return cluster.ClusterPool(*arguments)

    monkeypatch.setattr(distributed.Client, "submit", weighed)
    monkeypatch.setattr("fastjrra.experiments.runner.ClusterPool", connect_without_files)
    study(spec, tmp_path / "out", "--scheduler", dask[0])
    rows = results(tmp_path / "out")
    costs = [float(row["cost"]) for row in rows if row["method"] != "stuck"]
    assert costs == pytest.approx([solution.cost] * 7)
    assert all(fastjrra.check(problem, tmp_path / "out" / row["plan"]) for row in rows[:-1])
    assert "timeout of 0.1 s" in rows[-1]["error"]
    assert network_bytes < sum(sent) < 2 * network_bytes
    assert len(set((tmp_path / "log").read_text().split())) == 2


def test_a_packed_network_keeps_every_field(tmp_path):
    options = {"queueing": True, "snr_gap_db": 3, "bandwidth_mhz": 20}
    spec = write_study(tmp_path, "queueing = true\nsnr_gap_db = 3\nbandwidth_mhz = 20\n")
    unpacked = expand(read_spec(spec))[0].network.problem()
    problem = fastjrra.load(tmp_path / "links.csv", tmp_path / "demands.csv", **options)
    for field in dataclasses.fields(problem):
        np.testing.assert_equal(getattr(unpacked, field.name), getattr(problem, field.name))
    assert not unpacked.gain.flags.writeable


@pytest.mark.slow
def test_a_task_that_a_worker_cannot_read_is_no_fault_of_its_method():
    refusal = pytest.raises(fastjrra.InputError, match=r"cannot read its task: .*'absent'")
    with contextlib.closing(Workers(1)) as workers, refusal:
        workers.run([b"cabsent\nthing\n."])


def test_a_scheduler_that_misunderstands_the_client_gives_no_traceback(tmp_path, monkeypatch):
    closed = []

    class FakeClient:
        def __init__(self, *_, **__):
            raise TypeError("unexpected keyword argument 'n_workers'")

        def close(self, timeout):
            closed.append(self)

    monkeypatch.setattr(distributed, "Client", FakeClient)
    said = study(write_study(tmp_path), tmp_path / "out", "--scheduler", "fake", status=2).stderr
    assert "install one version of dask" in said
    assert closed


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
