import signal
import sys

import pytest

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
