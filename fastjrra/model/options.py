"""The options that take a problem beyond the paper's model. Their defaults are that model."""

from dataclasses import dataclass
from typing import Any, TypedDict

from fastjrra.support import limits
from fastjrra.support.options import check_fields, declared, integer, number, switch


@dataclass(frozen=True, kw_only=True, eq=False)
class ModelOptions:
    """`Problem` and the options of `load` and `generate` inherit these fields."""

    snr_gap_db: float = number(
        0.0, (0, 100), "The radios' distance from Shannon's limit.", metavar="DB"
    )
    max_bits_per_hz: float | None = number(
        None,
        (1e-6, 400),
        "The highest spectral efficiency, such as 8 for 256-QAM.",
        metavar="BITS",
        shown="none",
    )
    circuit_power_w: float = number(
        0.0,
        (0, 1e9),
        "Power that a link draws while it sends, beside its amplifier's.",
        metavar="WATTS",
    )
    amplifier_efficiency: float = number(
        1.0, (1e-6, 1), "Radiated over consumed power.", metavar="FRACTION"
    )
    queueing: bool | None = switch(
        "All demands start together, and a link sends one at a time.",
        default=None,
        shown="only with a deadline",
    )
    channels: int | None = integer(
        None,
        (1, limits.CHANNELS),
        "Cut the bandwidth into N channels, which links reuse under interference. Needs positions.",
        metavar="N",
        shown="none",
    )

    def __post_init__(self) -> None:
        check_fields(self)


class ModelKeywords(TypedDict, total=False):
    """The fields of `ModelOptions` as keywords. None stands for the default."""

    snr_gap_db: float | None
    max_bits_per_hz: float | None
    circuit_power_w: float | None
    amplifier_efficiency: float | None
    queueing: bool | None
    channels: int | None


MODEL_OPTIONS = tuple(declared(ModelOptions))


def chosen_model(holder: object) -> dict[str, Any]:
    """Those of `holder`'s attributes that are not at their default."""
    return {
        name: value
        for name, field in declared(ModelOptions).items()
        if (value := getattr(holder, name)) != field.default
    }
