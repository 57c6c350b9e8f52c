"""Reads the suites' networks from networks.jsonl, and makes their problems."""

import functools
import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from fastjrra.errors import InputError
from fastjrra.model.problem import Problem
from fastjrra.networks.generators import generate
from fastjrra.support.arguments import suggestion

SUITES = ("small", "large")
CATALOG = Path(__file__).with_name("networks.jsonl")


@dataclass(frozen=True, eq=False, kw_only=True)
class SuiteNetwork:
    """A benchmark network with its demands. Only `best_known` and `best_bound` ever change.

    Attributes:
        name: Unique among all suites.
        suite: "small" or "large".
        recipe: The keywords of `generate` that make it.
        hash: A digest of its links, demands and budgets.
        alpha: The weight on delay at which the figures below hold.
        delay_scale: The delay that counts as 1, in seconds.
        energy_scale: The energy that counts as 1, in joules.
        best_known: The least cost of any plan found so far.
        best_bound: The highest proven lower bound on the cost.
    """

    name: str
    suite: str
    recipe: Mapping[str, Any]
    hash: str
    alpha: float
    delay_scale: float
    energy_scale: float
    best_known: float
    best_bound: float

    @property
    def objective(self) -> dict[str, Any]:
        """`alpha` and both scales, as keywords of `solve`."""
        return {name: getattr(self, name) for name in ("alpha", "delay_scale", "energy_scale")}

    def problem(
        self, *, out: str | os.PathLike[str] | None = None, overwrite: bool = False
    ) -> Problem:
        """Make the problem, and check it against `hash`. The keywords are those of `generate`."""
        problem = generate(**self.recipe)
        if content_hash(problem) != self.hash:
            raise InputError(
                f"the recipe of {self.name} gives another network with NumPy {np.__version__}, so "
                "its costs would not compare; install another release of NumPy or of fastjrra"
            )
        return problem if out is None else generate(**self.recipe, out=out, overwrite=overwrite)


def suite(name: str) -> list[SuiteNetwork]:
    """The networks of the suite "small" or "large", or else the one network of this name."""
    if found := [network for network in all_networks() if name in (network.suite, network.name)]:
        return found
    hint = suggestion(str(name), [*SUITES, *(network.name for network in all_networks())])
    raise InputError(
        f"{name!r} is neither a suite nor one of their networks{hint}; "
        "`fastjrra generate --list` names them"
    )


@functools.cache
def all_networks() -> tuple[SuiteNetwork, ...]:
    entries = map(json.loads, CATALOG.read_text("utf-8").splitlines())
    return tuple(
        SuiteNetwork(**entry | {"recipe": MappingProxyType(entry["recipe"])}) for entry in entries
    )


def content_hash(problem: Problem) -> str:
    """Of a generated problem. Values are rounded, so that no maths library changes it."""
    assert problem.distance_m is not None
    columns = (
        problem.link_source,
        problem.link_target,
        1e3 * problem.distance_m,
        -1e4 * np.log10(problem.gain),  # thousandths of a dB
        problem.demand_source,
        problem.demand_target,
        1e4 * problem.demand_mbit,
        1e9 * problem.max_power_w,
        1e3 * np.array([problem.bandwidth_mhz, problem.noise_dbm_hz]),
    )
    content = b"".join(np.rint(column).astype("<i8").tobytes() for column in columns)
    return hashlib.sha256(content).hexdigest()[:16]
