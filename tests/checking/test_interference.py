"""The checker's rules of channels, and its interference against a closed form."""

import math
import tracemalloc

import numpy as np
import pytest

import fastjrra
from fastjrra.checking.interference import interference_w

WEIGHTS = {"alpha": 1, "delay_scale": 1, "energy_scale": 1}
PROBLEM = fastjrra.Problem(
    nodes="abcd",
    link_source=[0, 1, 2],
    link_target=[1, 2, 3],
    gain=[1e-9, 2e-9, 3e-9],
    demand_source=[0],
    demand_target=[3],
    demand_mbit=[1],
    positions=[[0, 0, 0], [100, 0, 0], [200, 0, 0], [300, 0, 40]],
    channels=4,
)


def plan(**last):
    """The first link and the last share channel 1."""
    runs = [("a", "b", 0, 2), ("b", "c", 2, 2), ("c", "d", 1, 1)]
    links = [
        {"source": source, "target": target, "first_channel": first, "channels": count}
        | {"bandwidth_mhz": 25 * count, "power_w": 0.1}
        for source, target, first, count in runs
    ]
    links[-1] |= last
    return {"links": links, "demands": [{"paths": [{"nodes": [*"abcd"]}]}], **WEIGHTS}


def test_the_delay_counts_the_shared_part_of_each_interferer():
    def law(metres):
        return 10 ** (-12.81 - 3.76 * math.log10(metres / 1000))

    def seconds(gain, mhz, heard):
        return 1 / (mhz * math.log2(1 + 0.1 * gain / (10**-14.4 * mhz + heard)))

    delay = seconds(1e-9, 50, 0.1 * law(100)) + seconds(2e-9, 50, 0)
    delay += seconds(3e-9, 25, 0.05 * law(math.hypot(300, 40)))
    report = fastjrra.check(PROBLEM, plan())
    assert (report.faults, report.delay_s) == ((), pytest.approx(delay, rel=1e-12))


@pytest.mark.parametrize(
    ("change", "fault", "feasible"),
    [
        ({"first_channel": 2}, "node 'c' sends and receives on channel 2", False),
        ({"first_channel": 4}, "needs one or more within 0 to 3", False),
        ({"first_channel": -1}, "needs one or more within 0 to 3", False),
        ({"channels": 1e300}, "needs one or more within 0 to 3", False),
        ({"channels": None}, "needs both first_channel and channels", False),
        ({"bandwidth_mhz": 30}, "has 30 MHz, but its channels make 25", False),
        ({"sinr_db": 3}, "the sinr_db of the link from 'c' to 'd' is reported as 3", True),
    ],
)
def test_each_fault_is_named(change, fault, feasible):
    report = fastjrra.check(PROBLEM, plan(**change))
    assert [fault in found for found in report.faults] == [True]
    assert report.feasible == feasible


def test_a_plan_without_channels_a_split_demand_and_half_a_channel_are_refused():
    content = plan()
    content["demands"][0]["paths"] = [{"nodes": [*"abcd"], "share": 0.5}] * 2
    for link in content["links"]:
        del link["first_channel"]
    split, plain = fastjrra.check(PROBLEM, content).faults
    assert "with channels it must take one path" in split
    assert "not made for channels" in plain
    with pytest.raises(fastjrra.InputError, match=r"links\[2\].channels must be a whole number"):
        fastjrra.check(PROBLEM, plan(channels=1.5))


def test_memory_grows_only_with_the_links():
    count = 600
    tail = 2 * np.arange(count)
    problem = fastjrra.Problem(
        nodes=range(2 * count),
        link_source=tail,
        link_target=tail + 1,
        gain=np.full(count, 1e-9),
        demand_source=[0],
        demand_target=[1],
        demand_mbit=[1],
        positions=np.random.default_rng(0).uniform(0, 1e4, (2 * count, 2)),
        channels=1,
    )
    gains = {(str(node), str(node + 1)): 1e-9 for node in tail}
    run = {"first_channel": 0, "channels": 1, "bandwidth_mhz": 100, "power_w": 0.1}
    links = [{"source": source, "target": target, **run} for source, target in gains]
    tracemalloc.start()
    heard = interference_w(problem, links, gains)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(heard) == count
    assert peak < 1500 * count  # one matrix of floats would take 4,800 bytes a link
