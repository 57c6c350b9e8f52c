"""The options of `generate`: its flags and a study's keys follow from these declarations."""

from dataclasses import dataclass

from fastjrra.errors import InputError
from fastjrra.model import physics
from fastjrra.model.options import ModelKeywords, ModelOptions
from fastjrra.support import limits
from fastjrra.support.options import check_fields, choice, integer, number, option
from fastjrra.topology.layouts import LAYOUTS
from fastjrra.topology.placement import LENGTH_RANGE_M
from fastjrra.topology.random_demands import PATTERNS, SIZES


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """What decides the files of a generated network. Each field is a flag."""

    nodes: int = integer(60, (2, limits.NODES), "Number of nodes.")
    demands: int = integer(20, (1, limits.DEMANDS), "Number of demands.")
    seed: int = integer(0, (0,), "The same seed gives the same files.")
    layout: str = choice("square", LAYOUTS, "Where the nodes lie.")
    degree: float | None = number(
        None, (0.01,), "Mean number of neighbours; the area grows to give it."
    )
    side_m: float | None = number(
        None,
        LENGTH_RANGE_M,
        "Longest side of the area.",
        metavar="METRES",
        shown="1000 for a square",
    )
    range_m: float = number(200.0, LENGTH_RANGE_M, "The longest link.", metavar="METRES")
    shadowing_db: float = number(
        0.0, (0, 30), "Standard deviation of a random term in the path loss.", metavar="DB"
    )
    pattern: str = choice("random", PATTERNS, "Which pairs of nodes have demands.")
    sizes: str = choice("paper", SIZES, "The distribution of the demands' sizes.")


@dataclass(frozen=True, kw_only=True)
class GenerateOptions(ModelOptions, Recipe):
    """A recipe, with what only the problem holds. `Problem` checks the budgets."""

    stress: float = number(1.0, (0,), "", above=True)
    bandwidth_mhz: float = option(physics.BANDWIDTH_MHZ, None, "")
    max_power_w: float = option(physics.MAX_POWER_W, None, "")
    noise_dbm_hz: float = option(physics.NOISE_DBM_HZ, None, "")

    def __post_init__(self) -> None:
        check_fields(self)
        pairs = self.nodes * (self.nodes - 1)
        if self.pattern == "all-pairs" and self.demands not in (Recipe.demands, pairs):
            raise InputError("the pattern all-pairs sets the number of demands; leave that out")


class GenerateKeywords(ModelKeywords, total=False):
    """The fields of `GenerateOptions` as keywords. None stands for the default."""

    nodes: int | None
    demands: int | None
    seed: int | None
    layout: str | None
    degree: float | None
    side_m: float | None
    range_m: float | None
    shadowing_db: float | None
    pattern: str | None
    sizes: str | None
    stress: float | None
    bandwidth_mhz: float | None
    max_power_w: float | None
    noise_dbm_hz: float | None
