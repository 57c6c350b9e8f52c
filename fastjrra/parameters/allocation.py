"""Parameters of the algorithms that set bandwidth and power."""

from dataclasses import dataclass

from ..validation import check_integer, check_number
from .group import store_plain_numbers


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
