"""The options of a run as one checked value."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

from fastjrra.errors import InputError
from fastjrra.parameters import Bcd, Fw, Ipm, Ksp, Newton, Pda, Sca
from fastjrra.support import options
from fastjrra.support.options import choice, group, integer, number, option, switch

from .methods import METHODS

_SCALE_RANGE = (1e-100, 1e100)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of `solve`, checked, and with both scales resolved.

    The cost is `alpha * delay / delay_scale + (1 - alpha) * energy / energy_scale`. `Settings()`
    has scales of 1, whereas `solve` takes a missing scale from the problem's `ksp-pda` plan.

    Attributes:
        method: One of `METHODS`. For `allocate` and `evaluate` it is only a label.
        alpha: The weight on delay, in (0, 1].
        max_delay_s: A deadline, in place of `alpha`: the plan has the least energy that the method
            finds within it, and `alpha` is the weight at which it ended.
        delay_scale: The delay that counts as 1, in seconds.
        energy_scale: The energy that counts as 1, in joules.
        allocator: "newton", which is exact, or "gradient", the paper's Algorithm 3.
        factorization: The sparse solver of LR-PDIPM: "auto", "cholmod" or "builtin".
        effort: Multiplies the work of the search and of the bound.
        time_limit: Seconds after which the best solution so far is returned.
        certify: Whether to prove a lower bound on the cost.
        proof: With `certify`, whether to keep the proof of that bound, in `Solution.proof`.
        seed: The seed of the search.
        threads: How many threads to use; None means all. Results do not depend on it.
        trace: Whether to record each iteration of routing and allocation, in `Solution.trace`.
        bcd: Parameters of block coordinate descent. Each group can also be given as a dict.
        fw: Parameters of routing by MF-FW.
        ipm: Parameters of routing by LR-PDIPM.
        ksp: Parameters of Yen's shortest paths.
        newton: Parameters of the exact allocator.
        pda: Parameters of the paper's allocator.
        sca: Parameters of the allocator of `sp-sca`.
    """

    method: str = option(
        "bcd-search", None, f"One of {', '.join(METHODS)}.", choices=METHODS, metavar="NAME"
    )
    alpha: float = number(
        0.4, (0, 1), "Weight on delay, in (0, 1]; energy gets the rest.", above=True
    )
    max_delay_s: float | None = number(
        None,
        _SCALE_RANGE,
        "In place of --alpha: the least energy within this delay.",
        metavar="SECONDS",
    )
    delay_scale: float = number(
        1.0, _SCALE_RANGE, "The delay that counts as 1.", metavar="SECONDS", shown="that of ksp-pda"
    )
    energy_scale: float = number(
        1.0, _SCALE_RANGE, "The energy that counts as 1.", metavar="JOULES", shown="that of ksp-pda"
    )
    allocator: str = choice(
        "newton", ("newton", "gradient"), "newton is exact; gradient is the paper's Algorithm 3."
    )
    factorization: str = choice(
        "auto", ("auto", "cholmod", "builtin"), "Sparse solver of bcd-ipm and bcd-ipm-warm."
    )
    effort: float = number(
        1.0, (0, 1e9), "Multiplies the work of the search and of the bound.", above=True, shown=1.0
    )
    time_limit: float | None = number(
        None, (0,), "Stop then, with the best solution so far.", above=True, metavar="SECONDS"
    )
    certify: bool = switch("Also prove a lower bound on the cost.")
    proof: bool = switch("")  # without help it gets no flag; the command's --proof takes a file
    seed: int = integer(0, (0,), "Seed of the search.")
    threads: int | None = integer(
        None, (1, 4096), "Threads to use; results stay the same.", shown="all"
    )
    trace: bool = switch("")  # without help it gets no flag; the command's --trace takes a file
    bcd: Bcd = group(Bcd)
    fw: Fw = group(Fw)
    ipm: Ipm = group(Ipm)
    ksp: Ksp = group(Ksp)
    newton: Newton = group(Newton)
    pda: Pda = group(Pda)
    sca: Sca = group(Sca)

    def __post_init__(self) -> None:
        options.check_fields(self)


class SolveKeywords(TypedDict, total=False):
    """The fields of `Settings` as keywords, for type checkers. None stands for the default."""

    method: str | None
    alpha: float | None
    max_delay_s: float | None
    delay_scale: float | None
    energy_scale: float | None
    allocator: Literal["newton", "gradient"] | None
    factorization: Literal["auto", "cholmod", "builtin"] | None
    effort: float | None
    time_limit: float | None
    certify: bool | None
    proof: bool | None
    seed: int | None
    threads: int | None
    trace: bool | None
    bcd: Bcd | Mapping[str, float] | None
    fw: Fw | Mapping[str, float] | None
    ipm: Ipm | Mapping[str, float] | None
    ksp: Ksp | Mapping[str, float] | None
    newton: Newton | Mapping[str, float] | None
    pda: Pda | Mapping[str, float] | None
    sca: Sca | Mapping[str, float] | None


OPTION_NAMES = tuple(options.declared(Settings))


def settings_from(keywords: Mapping[str, Any]) -> Settings:
    """Settings from keywords. None stands for the default, and a misspelt name is refused."""
    if keywords.get("alpha") is not None and keywords.get("max_delay_s") is not None:
        raise InputError("give alpha or max_delay_s, not both: a deadline finds its own alpha")
    settings = options.from_keywords(Settings, keywords)
    if settings.proof and not settings.certify:
        raise InputError("proof needs certify=True: it is the proof of the lower bound")
    return settings


NO_BOUND_UNDER_REUSE = "the lower bound does not hold where links reuse channels"


def check_fit_for_channels(settings: Settings) -> None:
    """Refuse the options that a problem with channels cannot have."""
    if settings.certify:
        raise InputError(f"certify does not go with channels: {NO_BOUND_UNDER_REUSE}")
    if settings.max_delay_s is not None:
        raise InputError(
            f"max_delay_s does not go with channels: {NO_BOUND_UNDER_REUSE}, and nor does the "
            "exact allocation that fits a plan to a deadline; raise alpha for a shorter delay"
        )
