"""Makes the problem of an instance, from its files or from the generator."""

import dataclasses
import inspect
import io
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from fastjrra.errors import InputError
from fastjrra.experiments.fingerprints import build_fingerprint, fingerprint, problem_fingerprint
from fastjrra.experiments.quantities import Row
from fastjrra.formats.loading import load
from fastjrra.formats.network.options import FILE_OPTIONS, options_from
from fastjrra.model import physics
from fastjrra.model.options import ModelOptions
from fastjrra.model.problem import Problem
from fastjrra.model.settings import Settings
from fastjrra.model.what_ifs import whole_network
from fastjrra.networks.generators import generate
from fastjrra.networks.suites.catalog import SuiteNetwork
from fastjrra.support.memory import require_memory

from .spec import GENERATOR_OPTIONS, Instance

# These, and the parameters of algorithms, choose how a plan is found but not what it costs.
WAYS_TO_SOLVE = (
    *("method", "allocator", "factorization", "effort", "time_limit"),
    *("certify", "seed", "threads"),
)
_ANY_BUDGETS: dict[str, Any] = {
    "bandwidth_mhz": physics.BANDWIDTH_MHZ,
    "max_power_w": physics.MAX_POWER_W,
    "noise_dbm_hz": physics.NOISE_DBM_HZ,
}


@dataclass(frozen=True, eq=False)
class PackedProblem:
    """A problem, as it is sent to the workers of a study or of `regress`."""

    content: bytes  # an .npz file with the keywords of `Problem`
    fingerprint: str
    facts: Row
    fault: str | None = None  # why its files make no problem; each of its runs fails with that
    lost_mbit: float = 0.0
    channels: int | None = None
    reference: "PackedProblem | None" = None  # the problem whose default scales it has, if another

    def problem(self) -> Problem:
        """Return a fresh copy, so that no run profits from an earlier one's cache."""
        with np.load(io.BytesIO(self.content)) as stored:
            arrays = dict(stored)
        return Problem(**json.loads(arrays.pop("plain").item()), **arrays)

    @cached_property
    def content_fingerprint(self) -> str:
        """Unlike `fingerprint`, it covers the options that made it, as a solution file does."""
        return fingerprint(self.content)

    @cached_property
    def scales_key(self) -> str:
        return fingerprint("scales", build_fingerprint(), (self.reference or self).fingerprint)

    def without_loss(self) -> "PackedProblem":
        """Return the same links and demands as a problem that says nothing of lost traffic."""
        if not self.lost_mbit:
            return self
        return _packed(dataclasses.replace(self.problem(), lost_mbit=0.0))


class References:
    """Gives all what-ifs and budgets of a network one problem from which to take default scales.

    That is the whole network, with the budgets at which the study first names it.
    """

    def __init__(self) -> None:
        self._first: dict[str, PackedProblem] = {}  # by the network's content without its budgets

    def pack(self, problem: Problem) -> PackedProblem:
        packed, whole = _packed(problem), whole_network(problem)
        key = problem_fingerprint(dataclasses.replace(whole, **_ANY_BUDGETS))
        if key not in self._first:
            self._first[key] = packed if whole is problem else _packed(whole)
        if self._first[key].fingerprint == packed.fingerprint:
            return packed
        return dataclasses.replace(packed, reference=self._first[key])


def network_of(
    instance: Instance, options: Mapping[str, Any], folder: Path, references: References
) -> PackedProblem:
    """Load or generate an instance. Bad options and missing files raise; bad content is `fault`."""
    if instance.network is None:
        return references.pack(_generated(dict(options)))
    keywords = {k: folder / v if k in FILE_OPTIONS else v for k, v in options.items()}
    options_from(keywords)
    given = [instance.network, instance.demands, *map(keywords.get, FILE_OPTIONS)]
    files = [path for path in given if path is not None]
    try:
        problem = load(instance.network, instance.demands, **keywords)
    except InputError as fault:
        if not all(map(os.path.isfile, files)):
            raise
        message = _without_folders(str(fault), files)
        return PackedProblem(b"", fingerprint("fault", message), {}, message)
    return references.pack(problem)


def best_known_of(named: SuiteNetwork, network: PackedProblem, settings: Settings) -> Row:
    """Return a suite's figures as labels, which are empty for another problem or objective."""
    fixed = vars(Settings(**named.objective))
    matches = network.fingerprint == _suite_fingerprint(named) and all(
        value == fixed[name] or name in WAYS_TO_SOLVE or dataclasses.is_dataclass(value)
        for name, value in vars(settings).items()
    )
    figures = {"best_known": named.best_known, "best_bound": named.best_bound}
    return {"suite": named.suite, **(figures if matches else dict.fromkeys(figures))}


@cache
def _suite_fingerprint(network: SuiteNetwork) -> str:
    return problem_fingerprint(network.problem())


def _without_folders(message: str, files: list[Path]) -> str:
    """Return `message` with the files' names in place of their paths, since results are shared."""
    for path in sorted(files, key=lambda path: -len(str(path))):
        message = message.replace(str(path), path.name)
    return message


def _packed(problem: Problem) -> PackedProblem:
    content = _npz_of(problem)
    require_memory(4 * len(content), "one more network", "split the study into several specs")
    facts, digest = sizes_of(problem), problem_fingerprint(problem)
    return PackedProblem(content, digest, facts, None, problem.lost_mbit, problem.channels)


def sizes_of(problem: Problem) -> Row:
    return {
        "nodes": len(problem.nodes),
        "links": len(problem.gain),
        "demands": len(problem.demand_mbit),
    }


def _npz_of(problem: Problem) -> bytes:
    """Keywords at their default are left out, since the old side of `regress` may lack them."""
    defaults = {name: p.default for name, p in inspect.signature(Problem).parameters.items()}
    defaults |= vars(ModelOptions())
    arrays: dict[str, Any] = {}
    plain = {}
    for field in dataclasses.fields(problem):
        value = getattr(problem, field.name)
        if isinstance(value, np.ndarray):
            arrays[field.name] = value
        elif value != defaults[field.name]:
            plain[field.name] = value
    file = io.BytesIO()
    np.savez(file, plain=json.dumps(plain, default=str), **arrays)
    return file.getvalue()


def _generated(options: dict[str, Any]) -> Problem:
    if "max_power_dbm" in options:
        options_from({name: options.get(name) for name in ("max_power_dbm", "max_power_w")})
        options["max_power_w"] = physics.watts_from_dbm(options.pop("max_power_dbm"))
    return generate(**{GENERATOR_OPTIONS[name]: value for name, value in options.items()})
