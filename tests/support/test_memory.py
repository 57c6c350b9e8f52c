import subprocess
import sys

import psutil
import pytest

from fastjrra import InputError
from fastjrra.support.memory import available_bytes, require_memory
from fastjrra_kernels.runtime import control_groups as groups
from fastjrra_kernels.runtime import threads

MIB = 2**20


@pytest.fixture
def control_groups(tmp_path, monkeypatch):
    """Lay out made-up control groups, on a machine with 8 GiB free."""

    def lay_out(membership, files):
        for name, content in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(str(content))

    figures = psutil.virtual_memory()._replace(available=8192 * MIB)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: figures)
    monkeypatch.setattr(groups, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(groups, "_ROOT", tmp_path)
    return lay_out


def test_refusal_names_the_work_both_sizes_and_the_remedy(control_groups):
    require_memory(8192 * MIB, "the bound", "leave it out")
    with pytest.raises(InputError) as refusal:
        require_memory(10_240 * MIB, "the bound", "leave it out")
    assert str(refusal.value) == (
        "the bound needs about 10.0 GiB of memory, but only 8.0 GiB is available; leave it out"
    )


def test_version_2_takes_the_tightest_ancestor_and_frees_the_file_cache(control_groups):
    control_groups(
        "0::/job/step\n",
        {
            "job/step/memory.max": "max\n",
            "job/step/memory.current": 100 * MIB,
            "job/memory.max": 1000 * MIB,
            "job/memory.current": 700 * MIB,
            "job/memory.stat": f"anon 5\ninactive_file {150 * MIB}\nactive_file {50 * MIB}\n",
        },
    )
    assert available_bytes() == 500 * MIB


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "250000 100000\n"}, 3),
        ("0::/", {"cpu.max": "5000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("5:cpu,cpuacct:/x", {"cpu/cpu.cfs_quota_us": 400000, "cpu/cpu.cfs_period_us": 100000}, 4),
        ("5:cpu,cpuacct:/x", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 64),
    ],
)
def test_threads_keep_to_the_cpu_quota(control_groups, monkeypatch, membership, files, expected):
    control_groups(membership, files)
    monkeypatch.setattr(threads.numba.config, "NUMBA_NUM_THREADS", 64)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "64")
    assert threads.available_threads.__wrapped__() == 64
    monkeypatch.delenv("NUMBA_NUM_THREADS")
    assert threads.available_threads.__wrapped__() == expected


def test_version_1_in_a_container_that_sees_its_group_as_the_root(control_groups):
    control_groups(
        "5:cpu,cpuacct:/docker/abc\n4:memory:/docker/abc\n0::/\n",
        {
            "memory/memory.limit_in_bytes": 512 * MIB,
            "memory/memory.usage_in_bytes": 212 * MIB,
            "memory/memory.stat": f"total_inactive_file {100 * MIB}\n",
        },
    )
    with pytest.raises(InputError, match=r"needs about 450 MiB .* only 400 MiB"):
        require_memory(450 * MIB, "it", "ask for less")


def test_unreadable_groups_leave_the_machines_figure(control_groups):
    control_groups("nonsense\n", {})
    assert available_bytes() == 8192 * MIB


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)


@pytest.mark.skipif(sys.platform != "linux", reason="the limit is enforced on Linux only")
def test_address_space_limit_counts():
    done = python(
        "import resource; from fastjrra.support.memory import available_bytes;"
        "resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29)); print(available_bytes())"
    )
    assert 0 < float(done.stdout) < 2**29


def test_small_needs_ask_the_system_nothing():
    done = python(
        "import sys; from fastjrra.support.memory import require_memory;"
        "require_memory(10**6, 'it', 'none'); print('psutil' in sys.modules)"
    )
    assert done.stdout.strip() == "False"
