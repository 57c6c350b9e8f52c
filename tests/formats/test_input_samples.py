"""Files in the shapes of public ones, each against its clean twin."""

import csv

import pytest

import fastjrra
from tests.helpers.inputs import losses, noted, pairs, quiet, traffic
from tests.helpers.shared import DATA, needs_shared

pytestmark = needs_shared
INPUTS, FAULTS = DATA / "inputs", DATA / "faults"
CASES = (
    list(csv.DictReader((INPUTS / "cases.csv").read_text().splitlines())) if INPUTS.exists() else []
)


def load(network, demands, flags):
    words = flags.split()
    options = {
        flag[2:].replace("-", "_"): value
        for flag, value in zip(words[::2], words[1::2], strict=True)
    }
    if "range_m" in options:
        options["range_m"] = float(options["range_m"])
    return fastjrra.load(INPUTS / network, INPUTS / demands, **options)


@quiet
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["kind"])
def test_a_file_gives_the_problem_of_its_clean_twin(case):
    given = (case["network"], case["demands"], f"{case['flags']} {case['own_flags']}")
    if case["refusal_names"]:
        with pytest.raises(fastjrra.InputError, match=f"is an? {case['refusal_names']} .*convert"):
            load(*given)
        return
    problem, clean = load(*given), load(case["clean_network"], case["clean_demands"], case["flags"])
    assert sorted(problem.nodes) == sorted(clean.nodes)
    assert losses(problem) == pytest.approx(losses(clean), abs=1e-7)
    assert (problem.distance_m is None) == (clean.distance_m is None)
    assert traffic(problem) == traffic(clean)


def test_the_known_faults():
    for name, cause in (("uncalculated", "never calculated"), ("error-cells", "error value")):
        with pytest.raises(fastjrra.InputError, match=cause):
            fastjrra.load(FAULTS / f"{name}.xlsx", [("a", "c", 1)])
    assert set(
        losses(fastjrra.load(FAULTS / "default-for-all.graphml", [("a", "c", 1)])).values()
    ) == {120}
    assert pairs(fastjrra.load(FAULTS / "directed-1.graphml", [("a", "c", 1)])) == "ab bc"
    with noted("'Relay' and 'relay' are read as two different nodes"):
        fastjrra.load(FAULTS / "name-case.csv", [("A", "B", 1)])
