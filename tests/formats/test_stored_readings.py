"""A stored plan opens with its own files, although a new run on them is asked for a flag."""

import json

import pytest

from tests.helpers.inputs import quiet, run, workbook, write
from tests.helpers.inputs import scratch_folder as scratch_folder

pytestmark = quiet

HEADER = ("source", "target", "distance")
LINKS = "source,target,distance\na,b,90\nb,c,80\na,c,300\n"
DEMANDS = "source,target,demand\na,c,1\n"
QUICK = ("--method", "sp-sa", "--delay-scale", 1, "--energy-scale", 1)


def stored(network, demands, flags, *recorded):
    """Write the files, and their plan as the last release did: without the options in `flags`."""
    files = write("network", network), write("demands", demands)
    plan = json.loads(run("solve", *files, *QUICK, *recorded, *flags.split(), "--json").stdout)
    for flag in flags.split():
        if flag.startswith("--"):
            del plan["setting"][flag[2:].replace("-", "_")]
    write("plan.json", json.dumps(plan | {"format": 2}))
    return files, plan


@pytest.mark.parametrize(
    ("network", "demands", "flags"),
    [
        (LINKS + "c,B,50\n", DEMANDS, "--exact-names"),
        (LINKS + "c,d,9999\n", DEMANDS, "--no-link none"),
        ("source,target,dist\na,c,12\n", DEMANDS, "--distance-unit m"),
        ("source;target;distance\na;c;1.490\n", DEMANDS, "--decimal-mark point"),
        ("source,target,distance,loss\na,c,90,85\n", DEMANDS, "--loss-column none"),
        (workbook(A=[HEADER, ("a", "c", 90)], B=[HEADER, ("a", "c", 70)]), DEMANDS, "--sheet A"),
        (
            f"# in km\n{LINKS}c,B,50\n",
            f"# in kB\n{DEMANDS}",
            "--distance-unit m --exact-names --demand-unit mbit",
        ),
    ],
    ids=["names", "placeholder", "dist", "mark", "loss", "sheet", "several"],
)
def test_check_and_start_need_no_flag(network, demands, flags):
    files, plan = stored(network, demands, flags)
    assert run("solve", *files, *QUICK).exit_code == 2
    checked = run("check", *files, "plan.json")
    assert checked.exit_code == 0, checked.output
    assert flags.split()[0][2:].replace("-", "_") in checked.stdout.splitlines()[0]
    again = run("solve", *files, *QUICK, "--start", "plan.json", "--json")
    assert json.loads(again.stdout)["cost"] == plan["cost"]


def test_a_plan_that_left_out_heights_opens():
    sites = "id,x,y,z\na,0,0,0\nb,5,0,30\nc,40,0,\n"
    files, _ = stored(sites, DEMANDS, "--height-unit none", "--range-m", 50)
    assert run("check", *files, "plan.json").exit_code == 0


def test_the_reading_holds_for_a_what_if_but_not_for_other_files():
    files, _ = stored(f"# in km\n{LINKS}", DEMANDS, "--distance-unit m")
    start = ("solve", *files, *QUICK, "--start", "plan.json")
    assert "distance_unit m" in run(*start, "--without-node", "b").stdout
    assert "--distance-unit km" in run(*start, "--reset", "distance-unit").stderr
    write("network", f"# in km\n{LINKS.replace('90', '9')}")
    assert "--distance-unit km" in run(*start).stderr
    write("network", LINKS)
    write("demands", f"# in kB\n{DEMANDS.replace('1', '500')}")
    assert "--demand-unit kbyte" in run(*start).stderr
