"""NUMBA_DISABLE_JIT=1, which people set to debug or measure coverage, runs kernels as Python."""

import json
import os
import subprocess
import sys

import pytest

import fastjrra
from tests.helpers.shared import ROOT


def figures():
    """The cost and the bound of each kind of run, on a tiny network."""
    real_radio = {"max_bits_per_hz": 4, "circuit_power_w": 0.05}
    runs = [({}, {"method": method}) for method in fastjrra.METHODS if method != "bcd-search"]
    runs += [
        ({}, {"method": "sp-pda", "allocator": "gradient", "pda": {"max_iterations": 20}}),
        ({"queueing": False}, {"method": "sp-pda", "max_delay_s": 5}),
        (real_radio, {"certify": True}),
        ({"queueing": True}, {}),
        ({"queueing": True, "channels": 8}, {"method": "sp-sa"}),
    ]
    found = []
    for model, options in runs:
        problem = fastjrra.generate(nodes=8, demands=3, degree=4, seed=1, **model)
        solution = fastjrra.solve(problem, effort=0.001, delay_scale=1, energy_scale=1, **options)
        assert fastjrra.check(problem, solution).faults == ()
        found += [solution.cost, solution.lower_bound or 0]
    return found


@pytest.mark.slow
def test_every_kind_of_run_gives_the_compiled_result_and_no_warning():
    script = f"import json, {__name__} as test; print(json.dumps(test.figures()))"
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", script],
        env={**os.environ, "NUMBA_DISABLE_JIT": "1"},
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == pytest.approx(figures(), rel=1e-6)
