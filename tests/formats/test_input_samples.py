"""Files in the shapes of public ones, each against its clean twin."""

import csv

import pytest

import fastjrra
from tests.helpers.inputs import losses, pairs, quiet, traffic
from tests.helpers.shared import DATA, needs_shared

pytestmark = needs_shared
FAULTS = DATA / "faults"
CASES = [
    pytest.param(folder, case, id=case["kind"])
    for folder in (DATA / "inputs", DATA / "misread")
    if folder.exists()
    for case in csv.DictReader((folder / "cases.csv").read_text().splitlines())
]


def load(folder, network, demands, flags):
    words = flags.split()
    options = {
        flag[2:].replace("-", "_"): value
        for flag, value in zip(words[::2], words[1::2], strict=True)
    }
    if "range_m" in options:
        options["range_m"] = float(options["range_m"])
    return fastjrra.load(folder / network, folder / demands, **options)


# The files that must be refused, though their table names no cause, and the true cause of each.
CAUSES = {
    "zero-for-no-link": "--no-link 0",
    "loss-for-no-link": "--no-link 200",
    "thousands-dot": "--decimal-mark",
    "packet-loss": "packet loss",
    "bare-edge-list": "If it lists links",
    "degrees-minutes": "decimal degrees",
    "separator-guess": "two coordinates in one cell",
    "loss-title-ignored": None,
}
# One twin has four decimals, and two were measured on a sphere whose radius is 8.8 m shorter.
TWIN_ERRORS_DB = {"crs-feet": 1e-5, "tunnel-links": 3e-5, "one-bad-position": 3e-5}


@quiet
@pytest.mark.parametrize(("folder", "case"), CASES)
def test_a_file_gives_the_problem_of_its_clean_twin(folder, case):
    given = (folder, case["network"], case["demands"], f"{case['flags']} {case['own_flags']}")
    if cause := CAUSES.get(case["kind"], case["refusal_names"]):
        with pytest.raises(fastjrra.InputError, match=cause):
            load(*given)
        return
    problem = load(*given)
    clean = load(folder, case["clean_network"], case["clean_demands"], case["flags"])
    assert sorted(problem.nodes) == sorted(clean.nodes)
    rounding = TWIN_ERRORS_DB.get(case["kind"], 1e-7)
    assert losses(problem) == pytest.approx(losses(clean), abs=rounding)
    assert (problem.distance_m is None) == (clean.distance_m is None)
    assert traffic(problem) == traffic(clean)


@quiet
@pytest.mark.parametrize(
    ("name", "metres"),
    [
        ("crs7843.geojson", [92] * 2),
        ("crs32665.geojson", [305] * 2),
        ("crs4647.geojson", [100] * 2),
        ("multiline.geojson", [149] * 4),
        ("multipoint.geojson", [74] * 2),
        ("clamp.kml", [74] * 2),
        ("nested_default.graphml", [5]),
    ],
)
def test_the_known_faults_of_maps(name, metres):
    range_m = 200 if "multipoint" in name else None
    problem = fastjrra.load(FAULTS / "maps" / name, random_demands=1, range_m=range_m)
    assert problem.distance_m.round().tolist() == metres


def test_the_known_faults():
    for name, cause in (("uncalculated", "never calculated"), ("error-cells", "error value")):
        with pytest.raises(fastjrra.InputError, match=cause):
            fastjrra.load(FAULTS / f"{name}.xlsx", [("a", "c", 1)])
    assert set(
        losses(fastjrra.load(FAULTS / "default-for-all.graphml", [("a", "c", 1)])).values()
    ) == {120}
    assert pairs(fastjrra.load(FAULTS / "directed-1.graphml", [("a", "c", 1)])) == "ab bc"
    with pytest.raises(fastjrra.InputError, match="'Relay' and 'relay' could be one node or two"):
        fastjrra.load(FAULTS / "name-case.csv", [("A", "B", 1)])
