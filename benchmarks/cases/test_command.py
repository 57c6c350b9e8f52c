"""The whole command, beside the least that any program with a cached Numba kernel takes."""

import json
import os
import subprocess
import sys

import pytest

import fastjrra

from .. import networks
from ..timing import timed

TINY_KERNEL = """
import numba

@numba.njit(cache=True)
def add(a, b):
    return a + b

print(add(1, 2))
"""


def python(*arguments, **environment):
    command, environment = [sys.executable, *arguments], {**os.environ, **environment}
    return subprocess.run(command, env=environment, capture_output=True, check=True).stdout


class Command:
    def __init__(self, case, network, method, folder):
        self._setting = networks.setting(network)
        flags = [f"--{key.replace('_', '-')}={value}" for key, value in self._setting.items()]
        self._files = networks.files(network, folder)
        self._flags = ["--method", method, "--json", *flags]
        self._case, self._network, self._method, self._folder = case, network, method, folder

    def __call__(self, **environment):
        return python("-m", "fastjrra", "solve", *self._files, *self._flags, **environment)

    def report(self, work, output, at_most):
        script = self._folder / "tiny_kernel.py"
        script.write_text(TINY_KERNEL)
        python(script)
        peer = self._case.time_peer("one cached kernel", lambda: python(script))
        assert int(peer.result) == 3
        cost = json.loads(output)["cost"]
        problem = fastjrra.load(*self._files, **self._setting)
        assert cost == pytest.approx(fastjrra.solve(problem, method=self._method).cost, rel=1e-12)
        figure = self._case.as_long(peer, at_most)
        self._case.report(work, networks.label(self._network), peer, figure, cost=cost)


def test_cache_warm(case, size, tmp_path):
    command = Command(case, size.networks[0], fastjrra.Settings.method, tmp_path)
    command.report("command, cache warm", case.time(command), at_most=2.5)


def test_cache_empty(case, size, tmp_path):
    if size.first_run_method is None:
        pytest.skip("left out at this size")
    command = Command(case, size.networks[0], size.first_run_method, tmp_path)
    seconds, output = timed(lambda: command(NUMBA_CACHE_DIR=str(tmp_path / "cache")))
    case.replay([seconds])
    assert any((tmp_path / "cache").rglob("*.nbc")), "the run compiled nothing"
    command.report("command, cache empty", output, at_most=50)
