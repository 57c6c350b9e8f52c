"""What LR-PDIPM asks of a factorization: to solve with one Laplacian A Θ Aᵀ for each demand."""

from typing import NamedTuple, Protocol

from .arrays import Floats


class Systems(NamedTuple):
    """Demands come in B blocks of LANES. Lanes past the last demand have no free node."""

    theta: Floats  # (B, E, LANES) Θ, zero on links that the demand cannot use
    free: Floats  # (B, V, LANES) 1, or 0 where the solution is fixed at zero
    phi: Floats  # (B, V, LANES) the first right-hand side, and then its solution
    dual: Floats  # (B, V, LANES) the second


class Factorization(Protocol):
    """Made once for a graph, whose pattern it orders and analyses."""

    def solve(self, systems: Systems, first: int, last: int) -> None:
        """Solve blocks `first` to `last` - 1 in place. Threads may call it for different blocks."""
