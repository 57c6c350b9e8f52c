"""Reads the TOML spec of a study, and checks its keys and their shapes."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from fastjrra.errors import InputError
from fastjrra.experiments.own_methods.spec import OwnSpec, read_own
from fastjrra.experiments.quantities import SEEDS
from fastjrra.experiments.spec_values import (
    SOLVE_OPTIONS,
    STUDY_KEYS,
    Choices,
    as_values,
    choices_at,
    located,
    refuse_unknown,
    switch_at,
    tables_at,
    text_at,
    timeout_at,
)
from fastjrra.formats.network.options import LOAD_OPTIONS
from fastjrra.formats.tables.text import read_text
from fastjrra.model.methods import METHODS
from fastjrra.networks.options import GenerateOptions
from fastjrra.networks.suites.catalog import SuiteNetwork, suite
from fastjrra.support.arguments import check_choice
from fastjrra.support.options import declared

from .figure_spec import FigureSpec, read_figure
from .published import Published

# From the name in a study to the generator's keyword. A study's own `seed` is the solver's.
GENERATOR_OPTIONS = {
    "network_seed" if name == "seed" else name: name for name in declared(GenerateOptions)
}
_OPTIONS = (*SOLVE_OPTIONS, *LOAD_OPTIONS)
_FILES_ONLY = {"network", "demands", *set(LOAD_OPTIONS) - {*GENERATOR_OPTIONS, "max_power_dbm"}}
_INSTANCE_KEYS = ("name", "network", "demands", "generate", "suite", "timeout")
_TOML_HINTS = {
    ":\\": "write a Windows path in 'single quotes'",
    "\N{NO-BREAK SPACE}": "the file holds a no-break space, which TOML does not take for a space",
    "“": "the file holds curly quotes, where TOML takes straight ones",
}


@dataclass(frozen=True)
class Instance:
    name: str
    choices: Choices  # the study's, then its own
    network: Path | None = None  # None for a generated one
    demands: Path | None = None
    timeout: float | None = None  # its own, or else the study's
    suite_network: SuiteNetwork | None = None  # whose recipe and objective `choices` start from


@dataclass(frozen=True)
class Spec:
    path: Path
    text: str
    title: str
    description: str
    methods: tuple[str, ...]
    instances: tuple[Instance, ...]
    figures: tuple[FigureSpec, ...]
    published: tuple[Published, ...] = ()
    own: Mapping[str, OwnSpec] = field(default_factory=dict)  # the user's among `methods`
    keep_plans: bool = False
    # In the paper's studies: what a figure or table stands for there, by the start of its name.
    counterparts: Mapping[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def varied(self) -> list[str]:
        """The options that take several values, seeds aside."""
        lists = (item for instance in self.instances for item in instance.choices.items())
        names = dict.fromkeys(name for name, values in lists if len(values) > 1)
        return [name for name in names if name not in SEEDS]


def read_spec(path: Path, instances: list[dict[str, Any]] | None = None) -> Spec:
    """The spec in this file. `instances` take the place of its own."""
    text = read_text(path)
    with located(path):
        try:
            table = tomllib.loads(text)
        except RecursionError:
            raise InputError("its values are nested too deeply") from None
        except ValueError as fault:
            hints = [hint for sign, hint in _TOML_HINTS.items() if sign in text]
            raise InputError("; ".join([f"not valid TOML: {fault}", *hints])) from None
        if instances is not None:
            table["instances"] = instances
        refuse_unknown(table, (*STUDY_KEYS, *_OPTIONS))
        variants = read_own(table)
        listed = _methods(table.get("methods", [*METHODS, *variants]), variants)
        named = {name: [one.name for one in own] or [name] for name, own in listed.items()}
        methods = as_values("methods", [name for names in named.values() for name in names])
        entries = _instances(table, path.parent)
        figures = []
        for number, entry in enumerate(tables_at(table, "figures"), 1):
            with located(f"figure {number}"):
                figures.append(read_figure(entry, named, {i.name: i.choices for i in entries}))
        return Spec(
            path=path,
            text=text,
            title=text_at(table, "title", path.stem),
            description=text_at(table, "description", ""),
            methods=tuple(methods),
            instances=entries,
            figures=tuple(figures),
            own={one.name: one for variants in listed.values() for one in variants},
            keep_plans=switch_at(table, "keep_plans"),
        )


def _methods(value: Any, variants: Mapping[str, list[OwnSpec]]) -> dict[str, list[OwnSpec]]:
    """Return each listed name with the user's methods that it stands for; none if built in."""
    listed = {}
    for name in as_values("methods", value):
        if name not in variants and isinstance(name, str) and ":" in name:
            listed[name] = [OwnSpec(name, function=name)]
        else:
            check_choice("method", name, (*METHODS, *variants, "module:function"))
            listed[name] = variants.get(name, [])
    return listed


def _instances(table: Mapping[str, Any], folder: Path) -> tuple[Instance, ...]:
    shared = choices_at(table, _OPTIONS)
    timeout = timeout_at(table)
    instances: dict[str, Instance] = {}
    for number, entry in enumerate(tables_at(table, "instances"), 1):
        with located(f"instance {entry.get('name', number)!r}"):
            for instance in _instances_of(entry, shared, folder):
                instance = replace(instance, timeout=timeout_at(entry) or timeout)
                if instances.setdefault(instance.name, instance) is not instance:
                    raise InputError(f"another instance is called {instance.name!r} too")
    if not instances:
        raise InputError("there are no instances; add [[instances]] with network and demands")
    for name in shared:
        if name in _FILES_ONLY and not any(item.network for item in instances.values()):
            raise InputError(f"{name} is for instances from files, and all of these are generated")
    return tuple(instances.values())


def _instances_of(entry: Mapping[str, Any], shared: Choices, folder: Path) -> list[Instance]:
    refuse_unknown(entry, (*_INSTANCE_KEYS, *_OPTIONS))
    own = choices_at(entry, _OPTIONS)
    source = next((key for key in ("suite", "generate", "network") if key in entry), None)
    if source is None:
        raise InputError(
            'give network = "FILE", or generate = { nodes = 60, demands = 20 }, or suite = "small"'
        )
    if source == "network":
        network = folder / text_at(entry, "network")
        demands = folder / text_at(entry, "demands") if "demands" in entry else None
        name = text_at(entry, "name", network.stem)
        return [Instance(name, _merged(shared, own), network, demands)]
    for key in entry:
        if key in {*_FILES_ONLY, "generate"} - {source}:
            raise InputError(f"{key} cannot stand beside {source}, which gives links and demands")
    given = _merged({name: shared[name] for name in shared if name not in _FILES_ONLY}, own)
    return _of_suite(entry, given) if source == "suite" else [_generated(entry, given)]


def _generated(entry: Mapping[str, Any], given: Choices) -> Instance:
    keywords = entry["generate"]
    if not isinstance(keywords, dict):
        raise InputError("generate must be a table, such as { nodes = 60, demands = 20 }")
    with located("generate"):
        refuse_unknown(keywords, GENERATOR_OPTIONS.values())
        recipe = choices_at(keywords, keywords)
    own = {name: recipe[key] for name, key in GENERATOR_OPTIONS.items() if key in recipe}
    choices = {"network_seed": [0]} | _merged(given, own)
    return Instance(text_at(entry, "name", "generated"), choices)


def _of_suite(entry: Mapping[str, Any], given: Choices) -> list[Instance]:
    """Return an instance for each named network. The entry's name goes in front of theirs."""
    prefix = f"{text_at(entry, 'name')}/" if "name" in entry else ""
    instances = []
    for network in (one for name in as_values("suite", entry["suite"]) for one in suite(name)):
        recipe = network.recipe
        fixed = {name: recipe[key] for name, key in GENERATOR_OPTIONS.items() if key in recipe}
        choices = _merged({k: [v] for k, v in (fixed | network.objective).items()}, given)
        instances.append(Instance(prefix + network.name, choices, suite_network=network))
    return instances


def _merged(shared: Choices, own: Choices) -> Choices:
    """Return the study's options overridden by the instance's; its power limit in any unit."""
    if any(name.startswith("max_power_") for name in own):
        shared = {name: shared[name] for name in shared if not name.startswith("max_power_")}
    return shared | own
