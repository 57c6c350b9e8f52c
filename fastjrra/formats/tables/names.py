"""Numbers nodes in the order in which a file first mentions them."""

import difflib
import unicodedata
from collections.abc import Iterable

import numpy as np

from fastjrra_kernels.arrays import Ints

_MOST_COMPARED = 20_000


class NodeNames(dict[str, int]):
    """Maps each spelling to a number, and gives a new name the next one.

    Spaces around a name, no-break spaces and the Unicode form of accents make no difference.
    """

    def __init__(self) -> None:
        super().__init__()
        self.names: list[str] = []

    def __missing__(self, spelling: str) -> int:
        number = self.setdefault(_canonical(spelling), len(self.names))
        if number == len(self.names):
            self.names.append(spelling.strip())
        self[spelling] = number
        return number

    def add(self, spellings: Iterable[str]) -> Ints:
        return np.fromiter(map(self.__getitem__, spellings), np.int64)

    def find(self, spellings: Iterable[str]) -> Ints:
        """The number of each name, or -1."""
        return np.fromiter((self.get(_canonical(name), -1) for name in spellings), np.int64)

    def hint(self, unknown: str) -> str:
        """The node that was probably meant, as " (did you mean 'x'?)"."""
        near = [name for name in self.names if _loosely(name) == _loosely(unknown)]
        if not near and len(self.names) <= _MOST_COMPARED and not unknown.isdigit():
            near = difflib.get_close_matches(unknown[:100], self.names, n=1, cutoff=0.75)
        return f" (did you mean {near[0]!r}?)" if near else ""


def _canonical(spelling: str) -> str:
    return unicodedata.normalize("NFC", spelling.strip().replace("\u00a0", " "))


def _loosely(name: str) -> str:
    """A name without what spreadsheets change: letter case, leading zeros and a final .0."""
    return name.casefold().removesuffix(".0").lstrip("0")
