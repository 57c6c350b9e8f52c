import errno
import signal
import sys
import warnings

import pytest

from fastjrra.experiments.folder import open_folder

from .helpers import (
    is_gone,
    results,
    start_study,
    study,
    wait_until,
    waiting_worker,
    write_waiting_study,
)


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
@pytest.mark.parametrize(("name", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
@pytest.mark.slow
def test_a_stopped_study_loses_and_repeats_nothing(
    tmp_path, name, status, unbroken_rows, no_figures
):
    spec, out = write_waiting_study(tmp_path, tmp_path), tmp_path / "out"
    (tmp_path / "hold").touch()
    with start_study(spec, out, "--workers", "1") as process:
        try:
            worker = waiting_worker(tmp_path)
            # The scales, and five runs before the one that waits.
            wait_until(lambda: (out / "runs.jsonl").read_bytes().count(b"\n") == 6)
            assert "another study is running" in study(spec, out, status=2).stderr
            process.send_signal(getattr(signal, name))
            output, _ = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == status
    assert "Traceback" not in output
    wait_until(lambda: is_gone(worker), seconds=20)
    if name == "SIGINT":
        assert results(out) == unbroken_rows[:5]

    (tmp_path / "hold").unlink()
    assert "5 of 10 runs are already" in study(spec, out).stderr
    assert results(out) == unbroken_rows
    assert (tmp_path / "log").read_text().split() == ["0", "1", "2", "3", "4"]


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_folder_opens_on_a_file_system_without_locks(code, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(code, "no locks")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    with warnings.catch_warnings(action="ignore"):  # filelock says what it falls back to
        with open_folder(tmp_path) as folder:
            folder.store("key", {"cost": 1})
        with open_folder(tmp_path) as folder:
            assert folder.results == {"key": {"cost": 1}}
