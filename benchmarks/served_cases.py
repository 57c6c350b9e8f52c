"""Serves the cases of the tree in the working folder to `regressions.py`, one round at a time.

    served_cases.py WORKER STAND_INS SIZE [GROUP ...]

The tree may be of an earlier revision. A case is cut short where it hands its work to
pytest-benchmark, so its peer never runs.
"""

import importlib
import json
import runpy
import sys
import types
from pathlib import Path

import pytest

worker = types.SimpleNamespace(**runpy.run_path(sys.argv[1]))
measuring = worker.measuring


class Reached(Exception):
    """A case has come to the work that it times."""


class ServedCase:
    """Stands in for the methods of `timing.Case` that record a time."""

    def __init__(self):
        self.call = self.prepare = self.rounds = None

    def time(self, call, prepare=None):
        self.call, self.prepare = call, prepare
        raise Reached

    def replay(self, rounds):
        self.rounds = list(rounds)
        raise Reached


class Server:
    """A pytest plugin, which runs cases on request in place of pytest's own loop."""

    def __init__(self, pipes, stand_ins):
        self._pipes, self._stand_ins = pipes, stand_ins
        self._items, self._timed = {}, {}
        self._case = self._fault = None
        self._seed, self._seen = 0, {}

    def pytest_runtestloop(self, session):
        if session.testsfailed:
            sys.exit("pytest cannot collect the cases; `make bench SIZE=smoke` shows why")
        for item in session.items:
            # An earlier tree has `side_by_side` cases, which would unpack and compile a third one.
            if "case" in item.fixturenames and "side_by_side" not in item.fixturenames:
                group = item.path.stem.removeprefix("test_")
                self._items[f"{group}: {item.name.removeprefix('test_')}"] = item
        self._watch_solves()
        self._share_networks()
        worker.serve(self._handle, self._pipes)

    @pytest.hookimpl(tryfirst=True)
    def pytest_pyfunc_call(self, pyfuncitem):
        case = pyfuncitem.funcargs["case"]
        case.time, case.replay = self._case.time, self._case.replay

    def pytest_runtest_makereport(self, call):
        if call.excinfo and not call.excinfo.errisinstance(Reached):
            self._fault = call.excinfo.value

    def _handle(self, request):
        if "case" not in request:
            return {"cases": list(self._items)}
        name, self._seed, self._seen = request["case"], request["seed"], {}
        case = self._timed.get(name) or self._reach(name)
        if case.rounds is not None:
            return self._seen | {"time": min(case.rounds)}
        self._timed[name] = case
        arguments = [case.prepare()] if case.prepare else []
        measuring.move_to_core(request.get("core", 0), stay=False)
        facts, result = measuring.measure(lambda: case.call(*arguments))
        del facts["memory"]  # it would be that of every case that this process holds
        if hasattr(result, "cost"):
            return facts | measuring.figures_of(result)
        return facts | ({"cost": result.objective} if hasattr(result, "objective") else {})

    def _reach(self, name):
        """Run a case up to its timed work. Work that it timed itself must not come from a cache."""
        for function in vars(importlib.import_module("benchmarks.slow_runs")).values():
            if hasattr(function, "cache_clear"):
                function.cache_clear()
        self._case, self._fault = ServedCase(), None
        item = self._items[name]
        item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
        if self._fault is not None:
            raise self._fault
        if self._case.call is None and self._case.rounds is None:
            pytest.skip("it times nothing")
        return self._case

    def _share_networks(self):
        """Both trees solve the new tree's stand-ins, or their costs would not compare."""
        import fastjrra

        if networks := sys.modules.get("benchmarks.networks"):
            given, make, objective = self._stand_ins, networks._stand_in, networks.objective
            networks._stand_in = lambda name, **options: (
                fastjrra.generate(**given[name][0], **options)
                if name in given
                else make(name, **options)
            )
            networks.objective = lambda name: (name in given and given[name][1]) or objective(name)

    def _watch_solves(self):
        """Give every search the round's seed, and note what the last one found."""
        import fastjrra

        solve = fastjrra.solve
        isolated = importlib.import_module("benchmarks.isolated").isolated

        def seeded_solve(problem, **options):
            solution = solve(problem, **{"seed": self._seed} | options)
            self._seen = measuring.figures_of(solution)
            return solution

        def seeded_isolated(task, **arguments):
            facts = isolated(task, **arguments | ({"seed": self._seed} if task == "search" else {}))
            names = {"cost": "cost", "peak_bytes": "memory"}
            self._seen = {names[key]: facts[key] for key in names if key in facts}
            return facts

        fastjrra.solve = seeded_solve
        for name, module in list(sys.modules.items()):
            if name.startswith("benchmarks.") and getattr(module, "isolated", None) is isolated:
                module.isolated = seeded_isolated


def main(stand_ins, size, *groups):
    files = [Path(f"benchmarks/cases/test_{group}.py") for group in groups]
    files = [str(path) for path in files if path.exists()] if groups else ["benchmarks/cases"]
    server = Server(worker.pipes.Pipes(keep_prints=False), json.loads(stand_ins))
    if not files:
        sys.exit("this tree has none of these groups")
    flags = ["--capture=no", "--tb=no", "-Wignore", "-pno:cacheprovider", f"--size={size}"]
    pytest.main([*files, *flags], plugins=[server])


if __name__ == "__main__":
    main(*sys.argv[2:])
