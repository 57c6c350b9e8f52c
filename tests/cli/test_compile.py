"""`fastjrra compile`, and the compiling that other commands do side by side."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time

import psutil
import pytest
from click.testing import CliRunner

from fastjrra.cli import main
from fastjrra.experiments.workers import compiling, pool
from fastjrra_kernels.runtime import cache, catalog
from fastjrra_kernels.runtime.catalog import kernels_of, module_names
from tests.helpers.shared import ROOT

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="uses fork and signals"),
]

EXAMPLE = [str(ROOT / "examples" / name) for name in ("links.csv", "demands.csv")]
PATIENCE_S = 900  # ends a hang; it is no measure of speed

# Each run has a forked process, which starts without any kernel.
UNFORESEEN_KERNELS = """
import json, os
import fastjrra
from fastjrra.experiments.design.networks import sizes_of
from fastjrra.model.settings import settings_from
from fastjrra.solvers import needs
from fastjrra.solvers.allocation import newton
from fastjrra_kernels.runtime.catalog import compile_kernels, kernels_of, module_names

newton.MANY_LINKS = needs.MANY_LINKS = 200  # so that 300 nodes count as a large network
kernels = [kernel for name in module_names() for kernel in kernels_of(name)]
runs = [({}, {"method": method}) for method in fastjrra.METHODS] + [
    ({}, {"certify": True}),
    ({}, {"max_delay_s": 1e6}),
    ({}, {"method": "sp-pda", "allocator": "gradient"}),
    ({"queueing": True}, {"method": "bcd-fw"}),
    ({"channels": 16}, {}),
    ({"nodes": 80, "demands": 30}, {"effort": 1}),
    ({"nodes": 300, "demands": 200}, {}),
    ({"nodes": 300, "demands": 64}, {"method": "bcd-ipm", "ipm": {"max_iterations": 2}}),
    ({"nodes": 300, "demands": 200}, {"method": "bcd-fw", "bcd": {"max_rounds": 1}}),
    ({"demands": 2001}, {"method": "sp-pda"}),
]
for network, options in runs:
    if os.fork() == 0:
        problem = fastjrra.generate(**{"nodes": 20, "demands": 5} | network)
        for name in needs.needed_kernels(settings_from(options), vars(problem) | sizes_of(problem)):
            compile_kernels(name)
        before = [len(kernel.signatures) for kernel in kernels]
        fastjrra.solve(problem, **{"effort": 0.02} | options).to_dict()
        new = [k.__name__ for k, count in zip(kernels, before) if len(k.signatures) > count]
        print(json.dumps([options, new]), flush=True)
        os._exit(0)
    assert os.wait()[1] == 0
"""


def start(*arguments, **variables):
    command = [sys.executable, "-m", "fastjrra", *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, env=os.environ | variables, text=True, **pipes)


def test_a_run_calls_no_kernel_but_those_compiled_for_it():
    command = [sys.executable, "-c", UNFORESEEN_KERNELS]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert done.returncode == 0, done.stderr
    runs = [json.loads(line) for line in done.stdout.splitlines()]
    assert len(runs) > 10
    assert [run for run in runs if run[1]] == []


def test_every_kernel_is_found():
    sources = [file.read_text("utf-8") for file in (ROOT / "kernels").rglob("*.py")]
    written = sum(text.count("\n@kernel\n") + text.count("lazily, cached=True") for text in sources)
    assert sum(len(kernels_of(name)) for name in module_names()) == written


def test_after_compile_a_command_compiles_nothing():
    building = start("compile")
    assert building.communicate(timeout=PATIENCE_S)[0] == "All kernels are compiled.\n"
    assert building.returncode == 0
    solving = start("solve", *EXAMPLE, "--method", "bcd-ipm", "--queueing")
    assert "Compiling" not in solving.communicate(timeout=PATIENCE_S)[1]
    assert solving.returncode == 0


def test_compile_says_why_it_cannot():
    building = start("compile", NUMBA_DISABLE_JIT="1")
    assert "NUMBA_DISABLE_JIT" in building.communicate(timeout=PATIENCE_S)[1]
    assert building.returncode == 2


@pytest.fixture
def cache_stays_empty(monkeypatch):
    """To the commands, that is. The kernels themselves still load."""
    monkeypatch.setattr(cache, "on_first_miss", lambda action: action())
    for module in (compiling, catalog):
        monkeypatch.setattr(module, "is_compiled", lambda _: False)


@pytest.mark.usefixtures("cache_stays_empty")
def test_solve_needs_no_temporary_folder_to_compile(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    solved = CliRunner().invoke(main, ["solve", *EXAMPLE, "--method", "sp-sa", "--json"])
    assert json.loads(solved.stdout)["status"] == "completed"
    refused = CliRunner().invoke(main, ["compile"])
    assert refused.exit_code == 2
    assert "TMPDIR" in refused.stderr


@pytest.mark.usefixtures("cache_stays_empty")
def test_a_full_disk_is_named_after_the_first_kernel(monkeypatch):
    finished = []

    def run(_, tasks):
        for name in tasks:
            finished.append(name)
            yield name, {}

    monkeypatch.setattr(pool.LocalPool, "run", run)
    for arguments, status in (["solve", *EXAMPLE, "--method", "sp-sa"], 0), (["compile"], 2):
        ended = CliRunner().invoke(main, arguments)
        assert ended.exit_code == status
        assert f"Is {cache.cache_folder()} full?" in ended.stderr
    assert len(finished) == 2


@pytest.mark.parametrize(
    ("ending", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)]
)
def test_a_command_that_ends_while_compiling_leaves_no_process(tmp_path, ending, status):
    solving = start("solve", *EXAMPLE, NUMBA_CACHE_DIR=str(tmp_path))
    parent = psutil.Process(solving.pid)
    while len(children := parent.children()) < 4:  # two workers, each with its guard
        assert solving.poll() is None
        time.sleep(0.05)
    solving.send_signal(ending)
    assert "Traceback" not in solving.communicate(timeout=PATIENCE_S)[1]
    assert solving.returncode == status
    while any(child.is_running() and child.status() != psutil.STATUS_ZOMBIE for child in children):
        time.sleep(0.05)
    assert not list(tmp_path.rglob("*allocate*")), "a worker went on compiling"
