"""What fastjrra raises and warns of."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .solution import Solution


class InputError(ValueError):
    """A file, array or option cannot be used. The message names the cause."""


class InputWarning(UserWarning):
    """The input was accepted, in a way that its owner should know of."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `solution` is the best one found until then."""

    def __init__(self, solution: "Solution") -> None:
        super().__init__("interrupted; the best solution so far is in .solution")
        self.solution = solution

    def __reduce__(self) -> tuple[Any, ...]:
        return Interrupted, (self.solution,)
