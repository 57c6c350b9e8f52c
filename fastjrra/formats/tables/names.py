"""Numbers nodes in the order in which a file first mentions them, and finds them by any name."""

import difflib
import functools
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Bools, Ints

_MOST_COMPARED = 20_000
_LEADING_ZEROS = re.compile(r"0(?<![0-9.]0)0*(?=[0-9]+\0)")
_MARKS = str.maketrans("。‐–—−’", ".----'")
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u2060\ufeff]")


class Labels(NamedTuple):
    """Other names for nodes, such as a column `label`. A node of -1 is not in the network."""

    texts: Iterable[str]
    nodes: Ints


class NodeNames(dict[str, int]):
    """Maps each spelling to a number, and gives a new name the next one.

    Spaces around a name, no-break spaces and the Unicode form of accents make no difference.
    """

    def __init__(self, names: Iterable[str] = ()) -> None:
        super().__init__()
        self.names: list[str] = []
        self.labels: dict[str, Labels] = {}  # by title
        self.add(names)

    def __missing__(self, spelling: str) -> int:
        name, count = spelling.strip(), len(self.names)
        number = self.setdefault(name if name.isascii() else _canonical(name), count)
        if number == count:
            self.names.append(name)
        self[spelling] = number
        return number

    def add(self, spellings: Iterable[str]) -> Ints:
        return np.fromiter(map(self.__getitem__, spellings), np.int64)

    def find(self, spellings: Iterable[str]) -> Ints:
        """The number of each name, or -1."""
        return np.fromiter((self.get(_canonical(name), -1) for name in spellings), np.int64)

    def resolve(
        self, spellings: Sequence[str], *, distinct: bool = False
    ) -> tuple[Ints, str | None]:
        """As `find`, but also by unique labels. Returns the title of the labels that fit best.

        Names and labels are mixed only if no spelling means one node as a name and another as a
        label. What is still unknown finds the one node that looks like it, as 7 finds 007. With
        `distinct`, each spelling is a node of its own, so none takes another's node in that way.
        """
        own = self.find(spellings)
        if (own >= 0).all():
            return own, None
        if any(spelling.startswith(("(", "[")) for spelling in spellings):
            tuples = Labels(map(_as_tuple, self.names), np.arange(len(self.names)))
            own = np.where(own < 0, _look_up(tuples, map(_as_tuple, spellings)), own)
        readings: dict[str | None, Ints] = {None: own}
        readings |= {title: _look_up(labels, spellings) for title, labels in self.labels.items()}
        best = max(readings, key=lambda title: np.count_nonzero(readings[title] >= 0))
        numbers = readings[best]
        for other in readings.values():
            if not ((other >= 0) & (numbers >= 0) & (other != numbers)).any():
                numbers = np.where(numbers < 0, other, numbers)
        if (numbers < 0).any():
            alike = np.array([self._by_looks.get(key, -1) for key in _folded(spellings)], np.int64)
            if distinct:
                claims = np.bincount(
                    np.where(numbers < 0, alike, numbers) + 1, minlength=len(self) + 1
                )
                alike[claims[alike + 1] > 1] = -1
            if not ((alike >= 0) & (numbers >= 0) & (alike != numbers)).any():
                numbers = np.where(numbers < 0, alike, numbers)
        return numbers, best

    @functools.cached_property
    def _by_looks(self) -> dict[str, int]:
        """The node that alone has each folded name, or -1."""
        owner: dict[str, int] = {}
        for node, key in enumerate(_folded(self.names)):
            owner[key] = -1 if key in owner else node
        return owner

    def rival_title(self, spellings: Sequence[str]) -> str | None:
        """The title of a column of labels in which all these names stand for other nodes."""
        if len(self.names) > _MOST_COMPARED:
            return None
        for title, labels in self.labels.items():
            if not title.casefold().endswith(("name", "label")):
                continue  # another kind of id is less likely to be meant than the id itself
            other = _look_up(labels, spellings)
            if (other >= 0).all() and (other != self.find(spellings)).any():
                return title
        return None

    def only(self, kept: Bools) -> "NodeNames":
        """The kept nodes, numbered anew, with their labels."""
        part = NodeNames(name for name, stays in zip(self.names, kept, strict=True) if stays)
        part.take_labels(self, np.where(kept, np.cumsum(kept) - 1, -1))
        return part

    def take_labels(self, other: "NodeNames", numbers: Ints) -> None:
        """Add the labels of `other`, whose nodes have these `numbers` here, or -1."""
        for title, (texts, nodes) in other.labels.items():
            self.labels.setdefault(title, Labels(texts, np.append(numbers, -1)[nodes]))

    def renamed(self, title: str) -> "NodeNames":
        """The same nodes, named by their labels where these are unique. Old names still work."""
        texts = [text.strip() for text in self.labels[title].texts]
        names = list(self.names)
        for text, node in zip(texts, _look_up(self.labels[title], texts).tolist(), strict=True):
            if node >= 0:
                names[node] = text
        renamed = NodeNames(names)
        if len(renamed.names) < len(names):
            return self
        renamed.labels = {"former name": Labels(self.names, np.arange(len(names))), **self.labels}
        return renamed

    def hint(self, unknown: str) -> str:
        """Why a name may be unknown, such as " (did you mean 'x'?)"."""
        for title, labels in self.labels.items():
            if (count := list(map(_canonical, labels.texts)).count(_canonical(unknown))) > 1:
                return f" ({count} nodes have this {title})"
        (key,) = _folded([unknown])
        near = [
            name for name, own in zip(self.names, _folded(self.names), strict=True) if own == key
        ]
        if not near and len(self.names) <= _MOST_COMPARED and not unknown.isdigit():
            near = difflib.get_close_matches(unknown[:100], self.names, n=1, cutoff=0.75)
        return f" (did you mean {' or '.join(map(repr, near[:3]))}?)" if near else ""

    def lookalikes(self) -> list[tuple[int, int]]:
        """Pairs of nodes whose names could be two spellings of one."""
        keys = _folded(self.names)
        if keys == self.names or len(set(keys)) == len(keys):
            return []
        first: dict[str, int] = {}
        pairs = ((first.setdefault(key, node), node) for node, key in enumerate(keys))
        return [(one, other) for one, other in pairs if one != other]


def _folded(names: Sequence[str]) -> list[str]:
    """The names without what typing and spreadsheets change.

    That is letter case, width, invisible marks, kinds of dash, double spaces, a last period or .0,
    and the leading zeros of a last number. All are folded as one text, which is much faster.
    """
    joined = "\0".join(names)
    if joined.count("\0") >= len(names):
        joined = "\0".join(name.replace("\0", "\ufffd") for name in names)
    text = f"\0{joined}\0".casefold()
    if not text.isascii():
        text = _INVISIBLE.sub("", unicodedata.normalize("NFKC", text)).translate(_MARKS)
    text = text.replace(".0\0", "\0").replace(".\0", "\0").replace("  ", " ")
    return _LEADING_ZEROS.sub("", text).split("\0")[1 : len(names) + 1]


def _look_up(labels: Labels, spellings: Iterable[str]) -> Ints:
    """The node that alone has each label, or -1."""
    owner = {"": -1}
    for text, node in zip(map(_canonical, labels.texts), labels.nodes.tolist(), strict=True):
        owner[text] = node if owner.get(text, node) == node else -1
    return np.fromiter((owner.get(_canonical(name), -1) for name in spellings), np.int64)


def _canonical(spelling: str) -> str:
    return unicodedata.normalize("NFC", spelling.strip().replace("\u00a0", " "))


def _as_tuple(name: str) -> str:
    """One spelling for (0, 'a'), (0,a) and [0, "a"], and an empty one for what is no tuple."""
    if not name.startswith(("(", "[")):
        return ""
    name = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", name).replace("[", "(").replace("]", ")")
    return re.sub(r" ?([(),]) ?", r"\1", " ".join(re.sub("['\"]", "", name).split())).replace(
        ",)", ")"
    )
