import pickle
from dataclasses import fields, replace

import networkx
import numpy as np
import pytest

import fastjrra
from fastjrra.experiments.fingerprints import problem_fingerprint

pytestmark = pytest.mark.filterwarnings("error")

ENDS = {"link_source": [0, 1], "link_target": [1, 0], "demand_source": [0], "demand_target": [1]}


def pair(**links):
    return fastjrra.Problem(nodes="ab", demand_mbit=[1], **ENDS, **links)


def loss_db(problem):
    return pytest.approx(-10 * np.log10(problem.gain))


def loaded(back, **options):
    graph = networkx.DiGraph([("a", "b", {"distance_m": 100}), ("b", "a", back)])
    return fastjrra.from_networkx(graph, [("a", "b", 1)], **options)


def test_gains_follow_new_distances():
    problem = pickle.loads(pickle.dumps(replace(pair(distance_m=[100, 100]), bandwidth_mhz=5)))
    moved = replace(problem, distance_m=[1000, 100])
    assert loss_db(moved) == [128.1, 90.5]
    assert loss_db(replace(moved, distance_m=[10, 1000])) == [52.9, 128.1]
    assert loss_db(replace(problem, link_source=[0], link_target=[1], distance_m=[10])) == [52.9]


@pytest.mark.parametrize("gain", [{}, {"gain": None}])
def test_gains_follow_the_path_loss_that_load_was_given(gain):
    problem = loaded({"distance_m": 100}, pathloss_intercept_db=100, pathloss_exponent=2)
    assert loss_db(replace(problem, distance_m=[10, 1000], **gain)) == [60, 100]


def test_measured_gains_stay():
    with pytest.warns(fastjrra.InputWarning, match="no loss"):
        problem = loaded({"distance_m": 100, "pathloss_db": 77})
    assert loss_db(replace(problem, distance_m=[1000, 1000])) == [128.1, 77]


def test_gains_of_unknown_source_stay_with_a_warning():
    problem = pair(gain=[1e-7, 1e-8], distance_m=[100, 100])
    assert loss_db(replace(problem, bandwidth_mhz=5)) == [70, 80]
    with pytest.warns(fastjrra.InputWarning, match="gain=None"):
        assert loss_db(replace(problem, distance_m=[10, 10])) == [70, 80]


def test_gains_stay_when_given_or_when_distances_are_dropped():
    problem = pair(distance_m=[100, 100])
    assert loss_db(replace(problem, distance_m=[1, 1], gain=problem.gain.copy())) == [90.5, 90.5]
    assert loss_db(replace(problem, distance_m=None)) == [90.5, 90.5]


def test_the_fingerprint_holds_the_content_alone():
    problem = pair(gain=[1e-7, 1e-8])
    digest = problem_fingerprint(problem)
    assert problem_fingerprint(replace(problem, origin={"stress": 2})) == digest
    for change in ({"gain": [1e-7, 2e-8]}, {"bandwidth_mhz": 50}, {"queueing": True}):
        assert problem_fingerprint(replace(problem, **change)) != digest
    assert not any(field.name.startswith("_") for field in fields(problem))
