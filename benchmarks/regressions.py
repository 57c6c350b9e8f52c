"""What got worse between two runs."""

import statistics

from .runs import GROUPS, cases_of, machine_of
from .table import duration

NOISE = 0.15
NOISE_OF_ONE_ROUND = 0.30
ROUNDING = 1e-6


def mismatch(old, new):
    """Why the two runs cannot be compared, if so."""
    if machine_of(old) != machine_of(new):
        return f"the machines differ: {machine_of(old)} and {machine_of(new)}"
    if old["scope"]["size"] != new["scope"]["size"]:
        return f"the sizes differ: {old['scope']['size']} and {new['scope']['size']}"
    if old["scope"]["published"] != new["scope"]["published"]:
        return "only one of them had the published networks"
    return None


def regressions(old, new, groups=GROUPS):
    """One line for each slowdown beyond noise, worse result and missing case in these groups."""
    before, after = cases_of(old, groups), cases_of(new, groups)
    drift = _machine_drift([(case, after[name]) for name, case in before.items() if name in after])
    found = []
    for name, case in before.items():
        faults = _faults(case, after[name], drift) if name in after else ["missing"]
        found += [f"{name}: {fault}" for fault in faults]
    return found


def _machine_drift(pairs):
    """How much slower the machine was, going by the peers. A faster one tightens nothing."""
    peers = [(old["extra_info"]["peer"], new["extra_info"]["peer"]) for old, new in pairs]
    ratios = [
        new["seconds"] / old["seconds"]
        for old, new in peers
        if all(peer and peer["foreign"] and peer["finished"] for peer in (old, new))
    ]
    return max(1.0, statistics.median(ratios or [1.0]))


def _faults(old, new, drift):
    was, now = old["stats"], new["stats"]
    noise = NOISE if min(was["rounds"], now["rounds"]) > 1 else NOISE_OF_ONE_ROUND
    if now["min"] > was["median"] * drift * (1 + noise):
        yield (
            f"{now['min'] / was['min']:.2f} times as long, "
            f"{duration(now['min'])} against {duration(was['min'])}"
        )
    was, now = old["extra_info"], new["extra_info"]
    for fact in ("cost", "gap"):
        if fact in was:
            slack = ROUNDING * (was[fact] if fact == "cost" else 1)
            if not now.get(fact, float("nan")) <= was[fact] + slack:
                yield f"worse {fact}, {now.get(fact)} against {was[fact]}"
