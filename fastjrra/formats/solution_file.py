"""Reads and writes solution files.

The reader checks structure alone. Whether the plan is feasible is for `fastjrra.check` to say.
"""

import json
import math
import numbers
import os
import reprlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fastjrra.errors import InputError
from fastjrra.formats.tables.json_text import read_json
from fastjrra.model.export import FORMAT
from fastjrra.model.solution import Solution
from fastjrra.support.atomic import write_text

SolutionSource = str | os.PathLike[str] | Mapping[str, Any]

FIGURES = ("cost", "delay_s", "path_delay_s", "energy_j")
WEIGHTS = ("alpha", "delay_scale", "energy_scale")
_NUMBERS = (*WEIGHTS, *FIGURES, "lower_bound")
_FORMAT_2_NUMBERS = {"energy_lower_bound_j"}


def solution_json(solution: Solution) -> str:
    """Strict JSON in ASCII, whose floats read back to the same bits."""
    return json.dumps(solution.to_dict(), indent=2, allow_nan=False, default=_plain) + "\n"


def write_solution(solution: Solution, path: str | os.PathLike[str]) -> None:
    write_text(path, solution_json(solution))


def read_solution(source: SolutionSource) -> dict[str, Any]:
    """The content of a solution file, or a copy of a mapping, in one normal form.

    Only `links` and `demands` are required. Node names become text and figures floats; a figure
    that is absent becomes None, and an absent `setting` empty. A demand without `source` and
    `target` takes them from its first path, or has None. A lone path needs no `share`.
    """
    if isinstance(source, Mapping):
        content: object = source
    elif isinstance(source, str | os.PathLike):
        content = read_json(Path(source))
    else:
        raise InputError(f"a solution must be a file name or a dict, not {reprlib.repr(source)}")
    try:
        return _solution(content)
    except InputError as fault:
        raise InputError(f"{describe_source(source)}: {fault}") from None


def describe_source(source: SolutionSource) -> str:
    return "the solution" if isinstance(source, Mapping) else os.fspath(source)


def _plain(value: object) -> object:
    """NumPy values and paths, which reach the file through a problem's options."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise InputError(f"a solution file cannot hold {reprlib.repr(value)}")


def _solution(value: object) -> dict[str, Any]:
    content = _object("the content", value)
    _check_format(content.get("format"))
    for key in ("demands", "links"):
        if key not in content:
            raise InputError(f"this is not a solution: it has no {key!r}")
    links, demands = _list("links", content["links"]), _list("demands", content["demands"])
    setting = {} if content.get("setting") is None else dict(_object("setting", content["setting"]))
    if "max_delay_s" in setting:
        setting["max_delay_s"] = _optional_number("setting.max_delay_s", setting["max_delay_s"])
    return {
        **content,
        **{key: _optional_number(key, content.get(key)) for key in _NUMBERS},
        **{key: _optional_number(key, content[key]) for key in content.keys() & _FORMAT_2_NUMBERS},
        "setting": setting,
        **(
            {"metrics": _metrics(content["metrics"])}
            if isinstance(content.get("metrics"), Mapping)
            else {}
        ),
        "links": [_link(f"links[{index}]", link) for index, link in enumerate(links)],
        "demands": [_demand(f"demands[{index}]", one) for index, one in enumerate(demands)],
    }


def _check_format(value: object) -> None:
    if value is None:
        return
    number = _number("format", value)
    if number > FORMAT:
        raise InputError(
            f"it has format {number:g}, but this release of fastjrra reads formats up to "
            f"{FORMAT}; upgrade fastjrra"
        )
    if number < 1 or not number.is_integer():
        raise _wrong("format", "a whole number from 1", value)


def _link(where: str, value: object) -> dict[str, Any]:
    link = _object(where, value, "source", "target", "bandwidth_mhz", "power_w")
    return {
        **link,
        **{key: _name(f"{where}.{key}", link[key]) for key in ("source", "target")},
        **{key: _number(f"{where}.{key}", link[key]) for key in ("bandwidth_mhz", "power_w")},
        **({} if link.get("queue") is None else {"queue": _queue(f"{where}.queue", link["queue"])}),
        **{
            key: read(f"{where}.{key}", link[key])
            for key, read in (("first_channel", _whole), ("channels", _whole), ("sinr_db", _number))
            if link.get(key) is not None
        },
    }


def _whole(where: str, value: object) -> int:
    if not (number := _number(where, value)).is_integer():
        raise _wrong(where, "a whole number", value)
    return int(number)


def _queue(where: str, value: object) -> list[int]:
    queue = _list(where, value)
    for place, demand in enumerate(queue):
        if type(demand) is not int and not _number(f"{where}[{place}]", demand).is_integer():
            raise _wrong(f"{where}[{place}]", "the index of a demand", demand)
    return list(map(int, queue))


def _metrics(value: Mapping[str, Any]) -> dict[str, Any]:
    metrics = dict(value)
    for name in ("fifo_delay_s", "lost_mbit"):
        if name in metrics:
            metrics[name] = _optional_number(f"metrics.{name}", metrics[name])
    return metrics


def _demand(where: str, value: object) -> dict[str, Any]:
    demand = _object(where, value, "paths")
    listed = [] if demand["paths"] is None else _list(f"{where}.paths", demand["paths"])
    paths = [
        _path(f"{where}.paths[{index}]", path, alone=len(listed) == 1)
        for index, path in enumerate(listed)
    ]
    nodes = (paths[0]["nodes"] if paths else None) or [None]
    ends = {"source": nodes[0], "target": nodes[-1]}
    for key in ends:
        if demand.get(key) is not None:
            ends[key] = _name(f"{where}.{key}", demand[key])
    mbit = _optional_number(f"{where}.mbit", demand.get("mbit"))
    return {**demand, **ends, "mbit": mbit, "paths": paths}


def _path(where: str, value: object, *, alone: bool) -> dict[str, Any]:
    path = _object(where, value, "nodes", *(() if alone else ("share",)))
    nodes = _list(f"{where}.nodes", path["nodes"])
    return {
        **path,
        "nodes": [
            node if type(node) is str else _name(f"{where}.nodes[{index}]", node)
            for index, node in enumerate(nodes)
        ],
        "share": _number(f"{where}.share", path.get("share", 1.0)),
    }


def _object(where: str, value: object, *required: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise _wrong(where, "an object", value)
    for key in required:
        if key not in value:
            raise InputError(f"{where} has no {key!r}")
    return value


def _list(where: str, value: object) -> list[Any]:
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1):
        return list(value)
    raise _wrong(where, "a list", value)


def _name(where: str, value: object) -> str:
    """Text stays as it is; 7 and 7.0 both name the node "7"."""
    if isinstance(value, str):
        return str(value)
    try:
        number = _number(where, value)
    except InputError:
        raise _wrong(where, "a node name", value) from None
    if isinstance(value, numbers.Integral):
        return str(value)
    return str(int(number) if number.is_integer() else number)


def _number(where: str, value: object) -> float:
    if isinstance(value, float | numbers.Real) and not isinstance(value, bool):
        try:
            if math.isfinite(value):
                return float(value)
        except OverflowError:
            raise InputError(f"{where} is too large a number") from None
    raise _wrong(where, "a finite number", value)


def _optional_number(where: str, value: object) -> float | None:
    return None if value is None else _number(where, value)


def _wrong(where: str, wanted: str, value: object) -> InputError:
    return InputError(f"{where} must be {wanted}, not {reprlib.repr(value)}")
