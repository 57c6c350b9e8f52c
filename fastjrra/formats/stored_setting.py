"""Loads a problem under a solution's `setting`, which stands in for flags that are left out."""

import contextlib
import re
import warnings
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from fastjrra.errors import InputError, InputWarning
from fastjrra.formats.loading import problem_from, saved_on_graph
from fastjrra.formats.network.options import (
    BUDGETS,
    FILE_OPTIONS,
    LOAD_OPTIONS,
    NONE,
    options_from,
)
from fastjrra.formats.network.survey import open_network
from fastjrra.formats.tables.names import NodeNames
from fastjrra.formats.tables.streams import FilePath
from fastjrra.model.options import MODEL_OPTIONS
from fastjrra.model.problem import Problem
from fastjrra.topology.geometry import Places

_ENDS = ("source", "target")
_POWER = ("max_power_w", "max_power_dbm")
_RANDOM_DEMANDS = ("random_demands", "demand_seed")
_OF_DEMANDS = ("stress", "demand_column", "demand_unit", "source_column", "target_column")
# How releases before 0.2.0 read what is now asked about. Their solutions do not record it.
_EARLIER_READINGS: dict[str, list[object]] = {
    "exact_names": [True],
    "nearest_point": [True],
    "distance_unit": ["m"],
    "height_unit": ["m", "km", "mi", NONE],
    "demand_unit": ["mbit"],
    "decimal_mark": ["point", "comma"],
    "no_link": [NONE],
    "loss_column": [NONE],
    "loss_unit": ["db"],
    "node_column": ["id"],
    "coordinates": ["xy"],
}
_FIRST_SHEET = re.compile(r"""the sheets (['"])(.+?)\1""")


class Loaded(NamedTuple):
    problem: Problem
    places: Places | None
    taken: dict[str, Any]  # the options that came from the setting


def load_under(
    solution: Mapping[str, Any],
    network: FilePath,
    demands: FilePath | None,
    given: Mapping[str, Any],
    *,
    source: str,
    left_out: Collection[str] = (),
) -> Loaded:
    """As `load` with the `given` options, and the setting's for all others but those `left_out`.

    The setting wins over one that a graph has stored. A node's own power cap wins over it. An
    error lists what was taken, after the words in `source`. Files with two readings get the one
    from which the solution was made.
    """
    setting = dict(solution["setting"])
    if NodeNames(one[end] for one in solution["links"] for end in _ENDS).lookalikes():
        setting["exact_names"] = True
    try:
        return _load(setting, network, demands, given, source, left_out)
    except InputError as fault:
        files = {name: given[name] for name in FILE_OPTIONS if name in given}
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            proven = _proven_setting(solution, setting, fault, network, demands, files)
        if proven is None:
            raise
    return _load(proven, network, demands, given, source, left_out)


def _proven_setting(
    solution: Mapping[str, Any],
    setting: Mapping[str, Any],
    fault: InputError,
    network: FilePath,
    demands: FilePath | None,
    files: Mapping[str, Any],
) -> Mapping[str, Any] | None:
    """The setting with earlier readings under which the files give the solution's very problem."""
    if "network_hash" not in setting:
        return None
    for name, value in _readings_for(fault):
        if name in setting:
            continue
        tried = {**setting, name: value}
        try:
            problem = _load(tried, network, demands, files, "", ()).problem
        except InputError as further:
            if proven := _proven_setting(solution, tried, further, network, demands, files):
                return proven
            continue
        sizes = [demand["mbit"] for demand in solution["demands"]]
        has_its_demands = problem.demand_mbit.tolist() == sizes
        if problem._network_hash == setting["network_hash"] and has_its_demands:
            return tried
    return None


def _readings_for(fault: InputError) -> Iterator[tuple[str, object]]:
    """The earlier values of the flags that a refusal names."""
    for name, values in _EARLIER_READINGS.items():
        if f"--{name.replace('_', '-')}" in str(fault):
            yield from ((name, value) for value in values)
    if sheet := _FIRST_SHEET.search(str(fault)):
        yield "sheet", sheet[2]


def _load(
    setting: Mapping[str, Any],
    network: FilePath,
    demands: FilePath | None,
    given: Mapping[str, Any],
    source: str,
    left_out: Collection[str],
) -> Loaded:
    closed = {*given, *left_out, *FILE_OPTIONS}
    if closed.intersection(_POWER):
        closed.update(_POWER)
    if setting.get("max_power_w") is not None:
        closed.add("max_power_dbm")
    if demands is not None:
        closed.update(_RANDOM_DEMANDS)
    if setting.get("max_delay_s") is not None:  # a stored deadline has queueing only if it says so
        setting = {"queueing": False, **setting}
    taken = {
        name: setting[name]
        for name in LOAD_OPTIONS
        if name not in closed and setting.get(name) not in (None, [])
    }
    with naming_taken(taken, source):
        checked = options_from({**taken, **given})
        document = open_network(network, demands, checked)
        for name in _applied_already(saved_on_graph(document, "setting"), taken, demands):
            del taken[name]
        keywords = {**taken, **given}
        stated = set(keywords)
        if "network_hash" in setting:  # fastjrra wrote it, and leaves out the model's defaults
            stated.update(name for name in MODEL_OPTIONS if name not in closed)
        spare_caps = None
        if "max_power_w" in taken:
            spare_caps, keywords["max_power_w"] = checked.max_power_w, None
        problem, places = problem_from(
            document, demands, options_from(keywords), stated, spare_caps
        )
    return Loaded(problem, places, taken)


def _applied_already(
    saved: Mapping[str, Any], taken: Mapping[str, Any], demands: FilePath | None
) -> list[str]:
    """The options that a graph from `Solution.to_networkx` has built in, such as its stress."""
    still_needed = (*BUDGETS, *(() if demands is None else _OF_DEMANDS))
    return [name for name in taken if name not in still_needed and taken[name] == saved.get(name)]


@contextlib.contextmanager
def naming_taken(taken: Mapping[str, Any], source: str) -> Iterator[None]:
    """Add the `taken` options to an `InputError`, since the user did not type them."""
    try:
        yield
    except InputError as fault:
        if not taken:
            raise
        raise InputError(f"{fault}\nTaken from {source}: {listing(taken)}") from None


def listing(values: Mapping[str, Any]) -> str:
    def shown(value: object) -> str:
        if isinstance(value, dict):
            return "by node"
        return f"{value:.6g}" if isinstance(value, float) else str(value)

    return ", ".join(f"{name} {shown(value)}" for name, value in values.items())
