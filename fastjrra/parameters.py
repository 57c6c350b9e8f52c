"""The parameters of each algorithm: `solve(problem, bcd=Bcd(mu=10))`, or `bcd={"mu": 10}`."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from .support.arguments import check_integer, check_number

__all__ = ["Bcd", "Fw", "Ipm", "Ksp", "Newton", "Pda", "Sca"]


def store_plain_numbers(group: Any) -> None:
    """Give each checked value its field's type: neither JSON nor a kernel takes a float32."""
    for field in dataclasses.fields(group):
        plain = int if field.type is int else float
        vars(group)[field.name] = plain(getattr(group, field.name))


MU_RANGE = (1e-12, 1e12)


@dataclass(frozen=True, kw_only=True)
class Ksp:
    """Yen's paths, for `ksp-pda` and the start of BCD. The default scales always use 10."""

    paths: int = 10

    def __post_init__(self) -> None:
        check_integer("ksp.paths", self.paths, 1, 1000)
        store_plain_numbers(self)


@dataclass(frozen=True, kw_only=True)
class Bcd:
    """The outer loop (Algorithm 4)."""

    mu: float = 5.0
    mu_growth: float = 1.1
    tolerance: float = 1e-4
    max_rounds: int = 10

    def __post_init__(self) -> None:
        check_number("bcd.mu", self.mu, *MU_RANGE)
        check_number("bcd.mu_growth", self.mu_growth, 1)
        check_number("bcd.tolerance", self.tolerance, 0)
        check_integer("bcd.max_rounds", self.max_rounds, 1)
        store_plain_numbers(self)


@dataclass(frozen=True, kw_only=True)
class Fw:
    """MF-FW (Algorithm 1). It stops when gap <= tolerance * cost."""

    tolerance: float = 1e-6
    max_iterations: int = 1000
    epsilon: float = 1e-6
    sweeps: int = 100  # over the paths in use, after each step; the paper has none

    def __post_init__(self) -> None:
        check_number("fw.tolerance", self.tolerance, 0)
        check_integer("fw.max_iterations", self.max_iterations, 1)
        check_number("fw.epsilon", self.epsilon, 0, 1)
        check_integer("fw.sweeps", self.sweeps, 0, 10_000)
        store_plain_numbers(self)


@dataclass(frozen=True, kw_only=True)
class Ipm:
    """LR-PDIPM (Algorithm 2). It stops when gap <= tolerance * cost."""

    tolerance: float = 1e-9
    max_iterations: int = 200
    gamma: float = 1e-3
    sigma_min: float = 0.01
    sigma_max: float = 0.3
    backtrack: float = 0.8

    def __post_init__(self) -> None:
        check_number("ipm.tolerance", self.tolerance, 0)
        check_integer("ipm.max_iterations", self.max_iterations, 1)
        check_number("ipm.gamma", self.gamma, 0, 0.9, above=True)
        check_number("ipm.sigma_max", self.sigma_max, 0, 0.99, above=True)
        check_number("ipm.sigma_min", self.sigma_min, 0, self.sigma_max, above=True)
        check_number("ipm.backtrack", self.backtrack, 0, 0.99, above=True)
        store_plain_numbers(self)


@dataclass(frozen=True, kw_only=True)
class Newton:
    """The exact allocator. It stops when cost - dual value <= tolerance * cost."""

    tolerance: float = 1e-8
    max_iterations: int = 200

    def __post_init__(self) -> None:
        check_number("newton.tolerance", self.tolerance, 0)
        check_integer("newton.max_iterations", self.max_iterations, 1)
        store_plain_numbers(self)


@dataclass(frozen=True, kw_only=True)
class Pda:
    """The paper's allocator (Algorithm 3)."""

    step: float = 1.0  # δ₀
    tolerance: float = 1e-3  # ε
    max_iterations: int = 1000  # N_max
    inner_tolerance: float = 1e-3  # ε_inner, relative
    max_sweeps: int = 10  # Q_max

    def __post_init__(self) -> None:
        check_number("pda.step", self.step, 0, 1e9, above=True)
        check_number("pda.tolerance", self.tolerance, 0)
        check_integer("pda.max_iterations", self.max_iterations, 1)
        check_number("pda.inner_tolerance", self.inner_tolerance, 1e-14, 1)
        check_integer("pda.max_sweeps", self.max_sweeps, 1, 1000)
        store_plain_numbers(self)


@dataclass(frozen=True, kw_only=True)
class Sca:
    """The allocator of `sp-sca`. It stops at a step that gains at most tolerance * cost."""

    mu: float = 50.0  # the sharpness of the smoothing, over the current worst delay
    tolerance: float = 1e-9
    max_iterations: int = 200

    def __post_init__(self) -> None:
        check_number("sca.mu", self.mu, 1e-9, 1e9)
        check_number("sca.tolerance", self.tolerance, 0)
        check_integer("sca.max_iterations", self.max_iterations, 1)
        store_plain_numbers(self)
