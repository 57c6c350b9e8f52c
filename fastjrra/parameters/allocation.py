"""Parameters of the algorithms that set bandwidth and power."""

from dataclasses import dataclass

from ..validation import check_integer, check_number


@dataclass(frozen=True, kw_only=True)
class Newton:
    """The exact allocator. It stops when cost - dual value <= tolerance * cost."""

    tolerance: float = 1e-8
    max_iterations: int = 200

    def __post_init__(self) -> None:
        check_number("newton.tolerance", self.tolerance, 0)
        check_integer("newton.max_iterations", self.max_iterations, 1)


@dataclass(frozen=True, kw_only=True)
class Pda:
    """The paper's allocator (Algorithm 3)."""

    tolerance: float = 1e-4
    max_iterations: int = 1000

    def __post_init__(self) -> None:
        check_number("pda.tolerance", self.tolerance, 0)
        check_integer("pda.max_iterations", self.max_iterations, 1)


@dataclass(frozen=True, kw_only=True)
class Sca:
    """The allocator of `sp-sca`."""

    max_iterations: int = 200

    def __post_init__(self) -> None:
        check_integer("sca.max_iterations", self.max_iterations, 1)
