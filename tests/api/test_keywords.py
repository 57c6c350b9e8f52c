import dataclasses
import inspect
import typing
from collections.abc import Mapping

import numpy as np
import pytest

import fastjrra
from fastjrra.formats.network.options import LoadKeywords, LoadOptions
from fastjrra.model.settings import Settings, SolveKeywords
from fastjrra.networks.options import GenerateKeywords, GenerateOptions

# These take more forms than they store.
WIDER = {"max_power_w", "sheet", "no_link", "without_node", "without_link"}


@pytest.mark.parametrize(
    ("kind", "keywords"), [(Settings, SolveKeywords), (LoadOptions, LoadKeywords)]
)
def test_the_types_of_the_keywords_follow_the_declarations(kind, keywords):
    hints = typing.get_type_hints(keywords)
    assert list(hints) == [field.name for field in dataclasses.fields(kind)]
    assert not keywords.__required_keys__
    for field in dataclasses.fields(kind):
        expected = field.type
        if dataclasses.is_dataclass(expected):
            expected |= Mapping[str, float]
        elif field.metadata.get("any_case") is False:
            expected = typing.Literal[field.metadata["choices"]]
        elif field.name in WIDER:
            expected = hints[field.name]
        assert hints[field.name] == expected | None, field.name


@pytest.mark.parametrize(
    "name", ["solve", "allocate", "evaluate", "route", "load", "from_networkx"]
)
def test_the_functions_declare_their_keywords(name):
    keywords = LoadKeywords if name in ("load", "from_networkx") else SolveKeywords
    options = inspect.signature(getattr(fastjrra, name)).parameters["options"]
    assert options.annotation == typing.Unpack[keywords]


@pytest.mark.parametrize("kind", [Settings, LoadOptions, *fastjrra.parameters.__all__])
def test_defaults_pass_the_checks_that_they_skip(kind):
    for field in dataclasses.fields(getattr(fastjrra.parameters, str(kind), kind)):
        if field.default is not None and (check := field.metadata["check"]):
            checked = check(field.name, field.default)
            assert (checked, type(checked)) == (field.default, type(field.default))


def test_the_keywords_of_generate_follow_their_declarations():
    declared = {field.name: field.type | None for field in dataclasses.fields(GenerateOptions)}
    assert typing.get_type_hints(GenerateKeywords) == declared


def test_values_become_plain_and_faults_name_their_group():
    settings = Settings(seed=np.int32(3), ipm={"sigma_min": np.float32(0.25)}, bcd={"mu": 2})
    values = settings.seed, settings.ipm.sigma_min, settings.bcd.mu
    assert list(map(repr, values)) == ["3", "0.25", "2.0"]
    with pytest.raises(fastjrra.InputError, match=r"ipm.sigma_min must be .* \(0, 0.005\]"):
        Settings(ipm={"sigma_max": 0.005})
