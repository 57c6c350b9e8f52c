"""The options of a run as one checked value."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .errors import InputError
from .parameters import Bcd, Fw, Ipm, Ksp, Newton, Pda, Sca
from .support.arguments import check_choice, check_integer, check_number

METHODS = (
    "bcd-search",
    "bcd-fw",
    "bcd-ipm",
    "bcd-fw-warm",
    "bcd-ipm-warm",
    "gg",
    "sp-sca",
    "sp-pda",
    "ksp-pda",
    "sp-sa",
)
ALLOCATORS = ("newton", "gradient")
FACTORIZATIONS = ("auto", "cholmod", "builtin")
SCALE_RANGE = (1e-100, 1e100)

_GROUPS = {"bcd": Bcd, "fw": Fw, "ipm": Ipm, "ksp": Ksp, "newton": Newton, "pda": Pda, "sca": Sca}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of `solve`, with both scales resolved."""

    method: str = "bcd-search"
    alpha: float = 0.4
    delay_scale: float = 1.0
    energy_scale: float = 1.0
    allocator: str = "newton"
    factorization: str = "auto"
    effort: float = 1.0
    time_limit: float | None = None
    certify: bool = False
    seed: int = 0
    threads: int | None = None
    bcd: Bcd = field(default=Bcd())
    fw: Fw = field(default=Fw())
    ipm: Ipm = field(default=Ipm())
    ksp: Ksp = field(default=Ksp())
    newton: Newton = field(default=Newton())
    pda: Pda = field(default=Pda())
    sca: Sca = field(default=Sca())

    def __post_init__(self) -> None:
        check_choice("allocator", self.allocator, ALLOCATORS)
        check_choice("factorization", self.factorization, FACTORIZATIONS)
        if self.certify not in (True, False):
            raise InputError(f"certify must be true or false, not {self.certify!r}")
        values = vars(self)
        values.update(
            alpha=check_number("alpha", self.alpha, 0, 1, above=True),
            delay_scale=check_number("delay_scale", self.delay_scale, *SCALE_RANGE),
            energy_scale=check_number("energy_scale", self.energy_scale, *SCALE_RANGE),
            effort=check_number("effort", self.effort, 0, 1e9, above=True),
            certify=bool(self.certify),
            seed=check_integer("seed", self.seed, 0),
        )
        if self.time_limit is not None:
            values["time_limit"] = check_number("time_limit", self.time_limit, 0, above=True)
        if self.threads is not None:
            values["threads"] = check_integer("threads", self.threads, 1, 4096)
        for name, group in _GROUPS.items():
            if not isinstance(values[name], group):
                values[name] = _group_from(name, group, values[name])


OPTION_NAMES = tuple(option.name for option in dataclasses.fields(Settings))


def settings_from(options: Mapping[str, Any]) -> Settings:
    """Settings from keywords. None stands for the default, and a misspelt name is refused."""
    for name in options:
        check_choice("option", name, OPTION_NAMES)
    return Settings(**{name: value for name, value in options.items() if value is not None})


def _group_from(name: str, group: type, values: object) -> object:
    if not isinstance(values, Mapping):
        raise InputError(
            f"{name} must be a fastjrra.parameters.{group.__name__} or a dict, not {values!r}"
        )
    for key in values:
        check_choice(f"{name} parameter", key, [item.name for item in dataclasses.fields(group)])
    return group(**values)
