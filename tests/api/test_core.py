"""The core stands alone."""

import subprocess
import sys

SOLVE_FROM_ARRAYS = """
import sys, fastjrra
problem = fastjrra.Problem(
    nodes="abc", link_source=[0, 1, 0], link_target=[1, 2, 2], distance_m=[80, 90, 160],
    demand_source=[0], demand_target=[2], demand_mbit=[1.5],
)
fastjrra.solve(problem, start=fastjrra.solve(problem))
print(*sys.modules)
"""
CORE = {"api", "errors", "model", "parameters", "solvers", "starts", "support", "version"}


def test_solving_from_arrays_and_a_solution_loads_no_tool():
    modules = subprocess.check_output([sys.executable, "-c", SOLVE_FROM_ARRAYS], text=True).split()
    assert {name.split(".")[1] for name in modules if name.startswith("fastjrra.")} == CORE
    assert not {"click", "matplotlib", "networkx"} & set(modules)
    assert not [name for name in modules if name.startswith("fastjrra") and "channels" in name]
