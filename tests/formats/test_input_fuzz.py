"""A short run of the fuzzer."""

import pytest

import fastjrra
from tests.formats.fuzz import READERS, attempt
from tests.helpers.inputs import quiet
from tests.helpers.inputs import scratch_folder as scratch_folder


@quiet
@pytest.mark.parametrize("reader", [name for name in READERS if name != "bare positions"])
def test_the_undamaged_input_is_read(reader):
    content, load = READERS[reader]
    problem = load(content.encode() if isinstance(content, str) else content, {})
    assert isinstance(problem, fastjrra.Problem)


@quiet
@pytest.mark.parametrize("reader", READERS)
def test_damaged_input_gives_a_problem_or_an_input_error(reader):
    assert sum(attempt(reader, seed) for seed in range(30)) < 30
