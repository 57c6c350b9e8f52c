"""Compiling, caching, threads, forks and Ctrl-C, each tried in a process of its own."""

import ctypes
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import fastjrra
import fastjrra_kernels
from fastjrra_kernels.runtime import cache
from tests.helpers.shared import ROOT

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="uses fork, signals and /proc"),
]

EXAMPLE = [str(ROOT / "examples" / name) for name in ("links.csv", "demands.csv")]
PATIENCE_S = 900  # ends a hang; it is no measure of speed
PR_CAPBSET_DROP, CAP_DAC_OVERRIDE = 24, 1

CALLEE = """
from fastjrra_kernels.runtime.compiling import inner

@inner
def factor():
    return {factor}
"""
CALLER = """
from .deep.callee import factor
from .runtime.compiling import kernel

@kernel
def scaled(value):
    return factor() * value

@kernel
def fill(values, rounds):
    for index in range(len(values)):
        total = 0.0
        for step in range(rounds):
            total += (index + step) ** 0.5
        values[index] = total
"""
CALL_ONCE = """
import json
from fastjrra_kernels import tiny
from fastjrra_kernels.runtime import cache

compiled = []
cache.on_first_miss(lambda: compiled.append(True))
value = tiny.scaled(7)
print(json.dumps([value, bool(compiled), cache.cache_folder()], default=str))
"""


def python(code, environment=None, **options):
    """The last line that a script prints, read as JSON."""
    command = [sys.executable, "-c", textwrap.dedent(code)]
    options = {"cwd": ROOT, "env": environment, "timeout": PATIENCE_S, **options}
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])  # TBB writes its own notes there


def with_two_threads(**variables):
    return {**os.environ, "NUMBA_NUM_THREADS": "2", **variables}


class Install:
    """A copy of the kernel runtime around two tiny kernels, with a home folder of its own."""

    def __init__(self, root):
        self.root, self.package, self.home = root, root / "fastjrra_kernels", root / "home"
        self.cache = self.package / "__pycache__"
        source, skipped = Path(fastjrra_kernels.__file__).parent, shutil.ignore_patterns("__pyc*")
        shutil.copytree(source / "runtime", self.package / "runtime", ignore=skipped)
        shutil.copy(source / "arrays.py", self.package)  # which the runtime imports
        (self.package / "deep").mkdir()
        for folder in (self.package, self.package / "deep"):
            (folder / "__init__.py").touch()
        (self.package / "tiny.py").write_text(CALLER)
        self.set_factor(2)

    def set_factor(self, factor):
        (self.package / "deep/callee.py").write_text(CALLEE.format(factor=factor))

    def run(self, code=CALL_ONCE, variables=(), **options):
        kept = {
            name: os.environ[name] for name in ("PATH", "LD_LIBRARY_PATH") if name in os.environ
        }
        own = {"HOME": str(self.home), "PYTHONDONTWRITEBYTECODE": "1", "NUMBA_NUM_THREADS": "2"}
        return python(code, kept | own | dict(variables), cwd=self.root, **options)


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


def obey_permissions():
    """Make permission bits bind the next program of this process, even as root."""
    ctypes.CDLL(None).prctl(PR_CAPBSET_DROP, CAP_DAC_OVERRIDE, 0, 0, 0)


def test_importing_compiles_nothing():
    loads_numba, compiled = python("""
        import importlib, json, pkgutil, sys
        import fastjrra, fastjrra.cli
        loads_numba = "numba" in sys.modules

        import fastjrra_kernels
        from numba.core import event
        with event.install_recorder("numba:compile") as record:
            for module in pkgutil.walk_packages(fastjrra_kernels.__path__, "fastjrra_kernels."):
                importlib.import_module(module.name)
        print(json.dumps([loads_numba, len(record.buffer)]))
    """)
    assert (loads_numba, compiled) == (False, 0)


def test_the_first_run_says_once_that_it_compiles_and_the_second_does_not(tmp_path):
    options = ["--method", "gg", "--delay-scale", "1", "--energy-scale", "1", "--json"]
    first, second = (
        subprocess.run(
            [sys.executable, "-m", "fastjrra", "solve", *EXAMPLE, *options],
            env={**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)},
            capture_output=True,
            text=True,
            check=True,
        )
        for _ in range(2)
    )
    assert first.stderr.count("Compiling") == 1
    assert second.stderr == ""
    assert json.loads(first.stdout)["cost"] == json.loads(second.stdout)["cost"]


def test_a_change_in_a_subfolder_recompiles_and_old_files_go(install):
    assert install.run() == [14, True, str(install.cache)]
    assert install.run() == [14, False, str(install.cache)]
    [old] = install.cache.iterdir()
    os.utime(old, (0, 0))
    install.set_factor(3)
    assert install.run() == [21, True, str(install.cache)]
    assert not old.exists()


def test_a_change_in_a_module_that_a_kernel_does_not_import_recompiles_nothing(install):
    install.run()
    (install.package / "deep/other.py").write_text("FACTOR = 3")
    assert install.run() == [14, False, str(install.cache)]


def test_the_cache_sees_every_import_between_kernels():
    for file in Path(fastjrra_kernels.__file__).parent.rglob("*.py"):
        own = re.findall(rb"(?m)^ *(?:from|import) (?:\.|fastjrra_kernels)", file.read_bytes())
        assert len(own) == len(cache._IMPORT.findall(file.read_bytes())), file
        assert cache._source_digest(file)


@pytest.mark.parametrize("private", ["_rebuild", "_reduce"])
def test_a_change_in_numbas_private_interface_costs_only_the_cache(install, private):
    if private == "_rebuild":
        install.run()
    value, warned = install.run(f"""
        import json, warnings
        from numba.core.compiler import CompileResult
        del CompileResult.{private}
        with warnings.catch_warnings(record=True) as caught:
            from fastjrra_kernels import tiny
            print(json.dumps([tiny.scaled(7), [str(each.message) for each in caught]]))
    """)
    assert (value, len(warned)) == (14, 1)
    assert "compiles anew" in warned[0]


def test_loading_checking_and_plotting_need_no_numba():
    assert not python(f"""
        import json, sys, fastjrra, fastjrra.plots.maps
        problem = fastjrra.load(*{EXAMPLE})
        fastjrra.check(problem, "tests/data/solution-format-1.json")
        fastjrra.plot, fastjrra.Solution, fastjrra.generate(nodes=20, side_m=300)
        print(json.dumps("numba" in sys.modules))
    """)


def test_a_damaged_cache_file_is_replaced(install):
    install.run()
    [path] = install.cache.iterdir()
    content = path.read_bytes()
    code = content.index(b"\x7fELF") + 70  # a byte that unpickles well, inside the machine code
    flipped = content[:code] + bytes([content[code] ^ 0xFF]) + content[code + 1 :]
    for damaged in (flipped, content[: len(content) // 2]):
        path.write_bytes(damaged)
        assert install.run()[:2] == [14, True]
    assert install.run()[:2] == [14, False]


def test_a_full_disk_costs_only_the_cache(install):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))\n"
    assert install.run(limit + CALL_ONCE)[:2] == [14, True]
    assert list(install.cache.iterdir()) == []


def test_a_read_only_install_uses_the_users_cache(install):
    install.cache.touch()  # a file in the folder's place stops even root
    value, compiled, folder = install.run()
    assert (value, compiled, Path(folder).parent) == (14, True, install.home / ".cache")
    assert install.run() == [14, False, folder]


def test_a_read_only_install_runs_without_any_cache(install):
    install.cache.touch()
    install.home.touch()
    assert install.run(variables={"NUMBA_CACHE_DIR": str(install.home)}) == [14, True, None]


def test_a_read_only_install_loads_the_kernels_that_it_was_built_with(install):
    install.run()
    install.home.touch()
    install.cache.chmod(0o555)
    value, compiled, folder = install.run(preexec_fn=obey_permissions)
    if folder is not None and os.getuid() == 0:
        pytest.skip("root cannot give up its right to write here")
    assert (value, compiled, folder) == (14, False, None)


# Runs `work` here, from four threads at once, and in children forked before and among them.
THREADS_AND_FORKS = """
import json, multiprocessing
from concurrent.futures import ThreadPoolExecutor

def in_a_fork():
    context = multiprocessing.get_context("fork")
    results = context.SimpleQueue()
    child = context.Process(target=lambda: results.put(work(2)))
    child.start()
    child.join()
    return results.get() if child.exitcode == 0 else f"exit status {child.exitcode}"

results = [work(1), work(2)]
results.append(in_a_fork())
with ThreadPoolExecutor(4) as pool:
    pending = [pool.submit(work, 2) for _ in range(12)]
    results.append(in_a_fork())
    results += [future.result() for future in pending]
print(json.dumps(results))
"""
TINY_WORK = """
import numpy as np
from fastjrra_kernels import tiny
from fastjrra_kernels.runtime import threads

def work(count):
    values = np.zeros((2, 64))
    threads.run_tasks(lambda row: tiny.fill(values[row], 20_000), 2, count)
    return values.sum()
"""
# Enough active links for the gradient allocator to use threads.
REAL_WORK = """
import numpy as np, fastjrra

links = 1000
problem = fastjrra.Problem(
    nodes=range(links + 1), link_source=range(links), link_target=range(1, links + 1),
    distance_m=np.linspace(20, 200, links),
    demand_source=[0, 5], demand_target=[links, 90], demand_mbit=[1, 30],
)

def work(threads):
    return fastjrra.solve(
        problem, method="sp-pda", allocator="gradient", pda={"max_iterations": 20},
        delay_scale=1, energy_scale=1, threads=threads,
    ).cost
"""


def test_tasks_survive_threads_and_forks(install):
    results = install.run(TINY_WORK + THREADS_AND_FORKS)
    assert results == [results[0]] * 16
    assert results[0] > 0


@pytest.mark.parametrize("layer", ["default", "workqueue"])
def test_solve_survives_threads_and_forks(layer):
    results = python(REAL_WORK + THREADS_AND_FORKS, with_two_threads(NUMBA_THREADING_LAYER=layer))
    assert results == [results[0]] * 16
    assert results[0] > 0


def test_only_a_large_pda_on_threads_uses_prange_and_it_leaves_the_users_settings():
    script = """
        import json, multiprocessing, numba
        from fastjrra.solvers.allocation import pda
        from fastjrra_kernels.runtime.numba_threads import _layer

        counts, loop = set(), pda.solve_links_in_parallel
        pda.solve_links_in_parallel = lambda *a: counts.add(numba.get_num_threads()) or loop(*a)
        fastjrra.solve(problem, method="sp-pda", delay_scale=1, energy_scale=1, threads=2)
        serial, layer_before = work(1), _layer()
        is_same = work(2) == serial
        print(json.dumps({
            "layer before": layer_before,
            "is same": is_same,
            "threads in the loop": list(counts),
            "threads after": numba.get_num_threads(),
            "start method": multiprocessing.get_start_method(allow_none=True),
        }))
    """
    longer = REAL_WORK.replace("links = 1000", "links = 2000")  # enough for four threads
    assert python(longer + textwrap.dedent(script), with_two_threads(NUMBA_NUM_THREADS="3")) == {
        "layer before": None,
        "is same": True,
        "threads in the loop": [2],
        "threads after": 3,
        "start method": None,
    }


def test_a_threading_layer_that_cannot_be_loaded_does_not_stop_a_solve():
    script = f"{REAL_WORK}\nprint(int(work(2) == work(1)))"
    assert python(script, with_two_threads(NUMBA_THREADING_LAYER="missing")) == 1


USERS_PRANGE = """
import json, numba, os

@numba.njit(parallel=True)
def total(count):
    value = 0
    for index in numba.prange(count):
        value += index
    return value

def in_a_plain_fork(call):
    if os.fork() == 0:
        os._exit(0 if call() else 1)
    return os.wait()[1]
"""


@pytest.mark.parametrize(("first", "threads"), [("user", 2), ("solver", 1)])
def test_openmp_of_the_user_and_a_large_solve_go_together_across_a_fork(first, threads):
    pytest.importorskip("numba.np.ufunc.omppool", exc_type=ImportError)
    solve = f"(exec({REAL_WORK!r}, globals()) or work({threads}) > 0)"
    before, after = ("total(9)", solve) if first == "user" else (solve, "total(9)")
    script = f"{USERS_PRANGE}\n{before}\nprint(in_a_plain_fork(lambda: {after}))"
    assert python(script, with_two_threads(NUMBA_THREADING_LAYER="omp")) == 0


def test_a_large_solve_beside_a_prange_loop_of_the_user_does_not_abort():
    script = """
        import threading
        done = threading.Event()
        def keep_counting():
            while not done.is_set():
                total(10**6)
        total(9)
        threading.Thread(target=keep_counting).start()
        try:
            print(max(work(2) for _ in range(5)))
        finally:
            done.set()
    """
    users_loop = USERS_PRANGE.replace("parallel=True", "parallel=True, nogil=True")
    script = f"{REAL_WORK}\nwork(1)\n{users_loop}{textwrap.dedent(script)}"
    assert python(script, with_two_threads(NUMBA_THREADING_LAYER="workqueue")) > 0


@pytest.mark.parametrize("before", ["", "work(2)"], ids=["first use", "used before"])
def test_a_thread_that_outlives_the_main_one_can_solve(before):
    late = "lambda: threading.main_thread().join() or print(work(2))"
    script = f"{REAL_WORK}\nimport threading\n{before}\nthreading.Thread(target={late}).start()"
    assert python(script, with_two_threads()) > 0


def test_a_folder_counts_as_writable_only_if_a_file_can_be_made_there(install):
    """As on Windows, where `os.access` calls every folder writable."""
    install.cache.mkdir(mode=0o555)
    script = "import os; os.access = lambda *_, **__: True\n" + CALL_ONCE
    folder = install.run(script, preexec_fn=obey_permissions)[2]
    if os.getuid() == 0 and any(install.cache.iterdir()):
        pytest.skip("root cannot give up its right to write here")
    assert Path(folder).parent == install.home / ".cache"


def test_a_fork_while_another_thread_compiles_does_not_hang(install):
    status = install.run("""
        import os, signal, threading, time
        from numba.core.compiler_lock import global_compiler_lock
        from fastjrra_kernels import tiny
        from fastjrra_kernels.runtime import compiling

        inside = threading.Event()
        def compile_slowly():
            with global_compiler_lock:
                inside.set()
                time.sleep(0.5)
        threading.Thread(target=compile_slowly).start()
        inside.wait()
        if os.fork() == 0:
            signal.alarm(60)
            os._exit(0 if tiny.scaled(7) == 14 and not compiling.is_compiling() else 1)
        print(os.wait()[1])
    """)
    assert status == 0


EVERY_METHOD = f"""
import gc, json, os, threading
import numpy

def native_threads():
    return len(os.listdir("/proc/self/task")) - threading.active_count()

before = native_threads()  # NumPy's own BLAS
import fastjrra, numba
from numba.core import event

problem = fastjrra.load(*{EXAMPLE})
runs = [{{"method": method}} for method in fastjrra.METHODS]
runs += [{{"method": "bcd-fw", "allocator": "gradient"}}, {{"certify": True}}]
different, started = [], []
with event.install_recorder("numba:compile") as record:
    for options in runs:
        one, two = (
            json.loads(json.dumps(solution.to_dict()), object_hook=lambda d: d | {{"seconds": 0}})
            for threads in (1, 2)
            for solution in [fastjrra.solve(problem, effort=0.05, threads=threads, **options)]
        )
        different += [options] * (one != two)
        started += [options] * (native_threads() > before)
        before = native_threads()
    fastjrra.solve(problem, method="sp-sca", alpha=1, delay_scale=2, energy_scale=3)

kernels = [item for item in gc.get_objects() if type(item) is numba.core.registry.CPUDispatcher]
print(json.dumps({{
    "different": different,
    "started": started,
    "compiled": sorted({{entry.data["dispatcher"].__name__ for _, entry in record.buffer}}),
    "signatures": {{
        f"{{item.__module__}}.{{item.__name__}}": len(item.signatures)
        for item in kernels
        if item.signatures and item.__module__.startswith("fastjrra")
    }},
}}))
"""


@pytest.fixture(scope="module")
def first_run():
    return python(EVERY_METHOD, with_two_threads())


@pytest.fixture(scope="module")
def warm_run(first_run):
    return python(EVERY_METHOD, with_two_threads()) if first_run["compiled"] else first_run


def test_each_kernel_has_one_signature(first_run):
    signatures = first_run["signatures"]
    assert "fastjrra_kernels.model.measure.measure" in signatures
    assert {name: count for name, count in signatures.items() if count > 1} == {}


def test_every_kernel_comes_from_the_cache(warm_run):
    assert warm_run["compiled"] == []


def test_results_do_not_depend_on_the_thread_count(warm_run):
    assert warm_run["different"] == []


def test_small_work_starts_no_blas_or_numba_threads(warm_run):
    assert warm_run["started"] == []


def interrupt(arguments, sign_of_work, signals=(signal.SIGINT,)):
    """Send the signals once standard error shows `sign_of_work`; return exit status and outputs."""
    with subprocess.Popen(
        [sys.executable, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A background job inherits a SIGINT that is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert any(sign_of_work in line for line in process.stderr)
            for number in signals:
                process.send_signal(number)
            output, errors = process.communicate(timeout=PATIENCE_S)
        finally:
            process.kill()
    return process.returncode, output, errors


@pytest.mark.parametrize("signals", [[signal.SIGINT], [signal.SIGTERM] * 2])
def test_a_signal_ends_the_command_with_130_and_a_written_solution(warm_run, tmp_path, signals):
    path = tmp_path / "plan.json"
    options = ["--effort", "1e6", "--json", "--output", str(path)]
    status, output, errors = interrupt(
        ["-m", "fastjrra", "solve", *EXAMPLE, *options], "%", signals
    )
    assert status == 130
    assert "Traceback" not in errors
    assert json.loads(output) == json.loads(path.read_text())
    assert json.loads(output)["status"] == "interrupted"
    assert fastjrra.check(fastjrra.load(*EXAMPLE), path).faults == ()


def test_ctrl_c_reaches_python_from_inside_an_endless_allocation():
    script = f"""
        import json, sys, fastjrra
        def progress(stage, fraction):
            if stage == "allocation" and fraction > 0:
                print("working", file=sys.stderr, flush=True)
        try:
            fastjrra.solve(
                fastjrra.load(*{EXAMPLE}), method="sp-pda", allocator="gradient", progress=progress,
                pda={{"tolerance": 0, "max_iterations": 10**15}}, delay_scale=1, energy_scale=1,
            )
        except KeyboardInterrupt as interruption:
            print(json.dumps(interruption.solution.to_dict()))
    """
    status, output, _ = interrupt(["-c", textwrap.dedent(script)], "working")
    assert (status, json.loads(output)["status"]) == (0, "interrupted")
    assert fastjrra.check(fastjrra.load(*EXAMPLE), json.loads(output)).faults == ()
