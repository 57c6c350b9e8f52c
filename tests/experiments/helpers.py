"""Small specs, and ways to run them and to read what they leave."""

import csv
import subprocess
import sys
import textwrap
import time

import psutil
from click.testing import CliRunner

from fastjrra.cli import main

LINKS = """\
source,target,distance
a,b,100
b,d,110
a,c,120
c,d,95
a,d,190
b,c,60
c,b,60
"""
DEMANDS = "source,target,demand\na,d,2\nb,d,1\na,c,0.5\n"
INSTANCE = '\n[[instances]]\nname = "kite"\nnetwork = "links.csv"\ndemands = "demands.csv"\n'
UNSTEADY = ("seconds", "peak_memory_mib", "date")

# `wait` stops at one seed for as long as the file `hold` exists, and logs each run that it ends.
WAITING_METHOD = """
    import os, pathlib, time
    import fastjrra

    def wait(problem, settings):
        here = pathlib.Path({folder!r})
        if settings.seed == 2 and (here / "hold").exists():
            (here / "pid.tmp").write_text(str(os.getpid()))
            (here / "pid.tmp").replace(here / "pid")
            while (here / "hold").exists():
                time.sleep(0.05)
        with open(here / "log", "a") as log:
            print(settings.seed, file=log)
        middle = "bc"[settings.seed % 2]
        return [[fastjrra.Route(path)] for path in (["a", middle, "d"], ["b", "d"], ["a", "c"])]
"""


def write_study(folder, options="", instances=INSTANCE, **modules):
    folder.mkdir(exist_ok=True)
    (folder / "links.csv").write_text(LINKS)
    (folder / "demands.csv").write_text(DEMANDS)
    for name, source in modules.items():
        (folder / f"{name}.py").write_text(textwrap.dedent(source))
    spec = folder / "study.toml"
    spec.write_text(textwrap.dedent(options) + textwrap.dedent(instances), encoding="utf-8")
    return spec


def write_waiting_study(folder, signals):
    options = 'methods = ["sp-pda", "slow:wait"]\nseed = [0, 1, 2, 3, 4]\n'
    return write_study(folder, options, slow=WAITING_METHOD.format(folder=str(signals)))


def study(spec, out, *flags, status=0):
    where = [] if {"--workers", "--scheduler"} & {*flags} else ["--workers", "1"]
    arguments = ["study", spec, "--out", out, *where, *flags]
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def start_study(spec, out, *flags):
    command = [sys.executable, "-m", "fastjrra", "study", spec, "--out", out, *flags]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def read_rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def results(out, without=UNSTEADY):
    rows = read_rows(out / "results.csv")
    return [{name: row[name] for name in row if name not in without} for row in rows]


def wait_until(condition, seconds=300):
    """Patient, since a cold cache compiles first."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def waiting_worker(signals):
    wait_until((signals / "pid").exists)
    return psutil.Process(int((signals / "pid").read_text()))


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
