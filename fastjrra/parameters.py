"""The parameters of each algorithm: `solve(problem, bcd=Bcd(mu=10))`, or `bcd={"mu": 10}`."""

from dataclasses import dataclass

from .support.arguments import check_number
from .support.options import check_fields, integer, number, option

__all__ = ["Bcd", "Fw", "Ipm", "Ksp", "Newton", "Pda", "Sca"]

MU_RANGE = (1e-12, 1e12)


class _Group:
    def __post_init__(self) -> None:
        check_fields(self, f"{type(self).__name__.lower()}.")


@dataclass(frozen=True, kw_only=True)
class Ksp(_Group):
    """Yen's paths, for `ksp-pda` and the start of BCD. The default scales always use 10."""

    paths: int = integer(10, (1, 1000), "Shortest paths for each demand.")


@dataclass(frozen=True, kw_only=True)
class Bcd(_Group):
    """Block coordinate descent (Algorithm 4), which alternates routing and allocation."""

    mu: float = number(5.0, MU_RANGE, "Sharpness of the smoothed worst delay in the first round.")
    mu_growth: float = number(1.1, (1,), "Multiplies mu after each round.")
    tolerance: float = number(1e-4, (0,), "Relative change in resources that counts as none.")
    max_rounds: int = integer(10, (1,), "Most rounds.")


@dataclass(frozen=True, kw_only=True)
class Fw(_Group):
    """Routing by the Frank-Wolfe method, MF-FW (Algorithm 1)."""

    tolerance: float = number(1e-6, (0,), "It stops when gap <= tolerance * cost.")
    max_iterations: int = integer(1000, (1,), "Most steps.")
    epsilon: float = number(1e-6, (0, 1), "The ε added to each demand's weight β_k.")
    sweeps: int = integer(100, (0, 10_000), "Over the paths in use, each step; the paper has none.")


@dataclass(frozen=True, kw_only=True)
class Ipm(_Group):
    """Routing by a primal-dual interior-point method, LR-PDIPM (Algorithm 2)."""

    tolerance: float = number(1e-9, (0,), "It stops when gap <= tolerance * cost.")
    max_iterations: int = integer(200, (1,), "Most steps.")
    gamma: float = number(1e-3, (0, 0.9), "Least x s, relative to the mean.", above=True)
    sigma_min: float = option(0.01, None, "Least centring parameter σ, in (0, sigma_max].")
    sigma_max: float = number(0.3, (0, 0.99), "Greatest centring parameter σ.", above=True)
    backtrack: float = number(0.8, (0, 0.99), "Multiplies a step that is too long.", above=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        least = check_number("ipm.sigma_min", self.sigma_min, 0, self.sigma_max, above=True)
        vars(self)["sigma_min"] = least


@dataclass(frozen=True, kw_only=True)
class Newton(_Group):
    """The exact allocator: Newton's method on the dual."""

    tolerance: float = number(1e-8, (0,), "It stops when cost - dual value <= tolerance * cost.")
    max_iterations: int = integer(200, (1,), "Most steps.")


@dataclass(frozen=True, kw_only=True)
class Pda(_Group):
    """The paper's primal-dual allocator (Algorithm 3)."""

    step: float = number(1.0, (0, 1e9), "The first step length, δ₀.", above=True)
    tolerance: float = number(1e-3, (0,), "ε, on budgets, prices and the duality gap.")
    max_iterations: int = integer(1000, (1,), "Most steps, N_max.")
    inner_tolerance: float = number(1e-3, (1e-14, 1), "The paper's ε_inner, relative.")
    max_sweeps: int = integer(10, (1, 1000), "Most inner sweeps, Q_max.")


@dataclass(frozen=True, kw_only=True)
class Sca(_Group):
    """The allocator of `sp-sca`: successive convex approximation."""

    mu: float = number(50.0, (1e-9, 1e9), "Sharpness of the smoothing, over the worst delay.")
    tolerance: float = number(1e-9, (0,), "It stops at a step that gains <= tolerance * cost.")
    max_iterations: int = integer(200, (1,), "Most steps.")
