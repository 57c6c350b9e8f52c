"""What `fastjrra solve --start` takes from the start, beside its routes and scales."""

import contextlib
import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import click

from fastjrra.errors import InputError
from fastjrra.formats.network.options import FILE_OPTIONS, LOAD_OPTIONS, LoadOptions
from fastjrra.formats.solution_file import read_solution
from fastjrra.formats.stored_setting import listing, load_under, naming_taken
from fastjrra.model import physics
from fastjrra.model.problem import Problem
from fastjrra.model.settings import settings_from
from fastjrra.support.arguments import check_choice
from fastjrra.support.options import declared
from fastjrra.topology.geometry import Places

_OBJECTIVES = ("max_delay_s", "alpha")  # a start with a deadline has both, and the deadline counts
_OPTIONS = (*_OBJECTIVES, *(name for name in LOAD_OPTIONS if name not in FILE_OPTIONS))

reset_flag = click.option(
    "--reset",
    multiple=True,
    metavar="OPTION",
    help="Do not take this option, such as max-bits-per-hz, or 'all', from the start. Repeatable.",
)


class Start:
    """An earlier solution, whose options stand in for the flags that are left out."""

    def __init__(self, path: Path, reset: Collection[str]) -> None:
        dashed = ["all", *(name.replace("_", "-") for name in _OPTIONS)]
        names = [check_choice("--reset", n.lstrip("-").replace("_", "-"), dashed) for n in reset]
        self._reset = _OPTIONS if "all" in names else [name.replace("-", "_") for name in names]
        self._source = f"{path}, unless you pass a flag or --reset OPTION"
        self._taken: dict[str, Any] = {}
        self.content = read_solution(path)

    def solver_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The solver's `given` options, with the start's α or deadline if they have neither."""
        stored = {
            "max_delay_s": self.content["setting"].get("max_delay_s"),
            "alpha": self.content["alpha"],
        }
        usable = [n for n in _OBJECTIVES if stored[n] is not None and n not in self._reset]
        if usable and all(given[name] is None for name in _OBJECTIVES):
            self._taken[usable[0]] = stored[usable[0]]
        options = {**given, **self._taken}
        with self.explaining():
            settings_from(options)
        return options

    def load(
        self, network: Path, demands: Path | None, given: Mapping[str, Any]
    ) -> tuple[Problem, Places | None]:
        """The problem under the `given` options of the network, and the start's for the rest."""
        problem, places, taken = load_under(
            self.content, network, demands, given, source=self._source, left_out=self._reset
        )
        self._taken |= taken
        had_positions = self.content["setting"].get("positions")
        if "random_demands" in taken and had_positions and "positions" not in given:
            raise InputError(
                "the start's random demands were drawn with --positions; give that file again"
            )
        if "max_power_w" in taken and "power_caps" not in given:
            _refuse_other_caps(problem, taken["max_power_w"])
        return problem, places

    def explaining(self) -> contextlib.AbstractContextManager[None]:
        return naming_taken(self._taken, self._source)

    def describe(self, solver: Mapping[str, Any]) -> str:
        """What was taken in a run with these options. Defaults that change nothing are left out."""
        neutral = {name: field.default for name, field in declared(LoadOptions).items()}
        scales = [n for n in ("delay_scale", "energy_scale") if self.content[n] and not solver[n]]
        options = listing({k: v for k, v in self._taken.items() if v != neutral.get(k)})
        return ", ".join(
            filter(None, [*(["both scales"] if len(scales) == 2 else scales), options])
        )


def _refuse_other_caps(problem: Problem, stored: float | Mapping[str, float]) -> None:
    """The start names no file, so nothing tells whether the input's caps or its own are meant."""
    by_node = stored if isinstance(stored, Mapping) else dict.fromkeys(problem.nodes, stored)
    has_default = physics.MAX_POWER_W in by_node.values()
    for node, watts in zip(problem.nodes, problem.max_power_w.tolist(), strict=True):
        if node not in by_node and watts == physics.MAX_POWER_W and not has_default:
            cause = f"the start has power caps by node, but none for {node!r}"
        elif not math.isclose(watts, by_node.get(node, watts)):
            cause = (
                f"node {node!r} has a power cap of {watts:.6g} W in the input, "
                f"but {by_node[node]:.6g} W in the start"
            )
        else:
            continue
        raise InputError(
            f"{cause}; give the caps again with --power-caps or --max-power-w, "
            "or keep the input's with --reset max-power-w"
        )
