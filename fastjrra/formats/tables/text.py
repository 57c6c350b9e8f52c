"""Turns bytes into text."""

import io
import math

from fastjrra.errors import InputError, note
from fastjrra.support import limits

from .streams import FilePath, check_size, read_bytes, shown_name

_WIDE = ("utf_16", "utf_16_le", "utf_16_be", "utf_32")  # only these have zero bytes in text


class TextFile:
    """Bytes that can be read as text any number of times.

    They are Unicode, or else in `encoding`, which is Windows-1252 unless it is given.
    """

    def __init__(self, name: str, content: bytes, encoding: str | None = None) -> None:
        from charset_normalizer import from_bytes

        self.name, self.content = name, content
        # A table looks like noise beside prose, so no threshold on noise may reject it.
        matches = from_bytes(
            content, cp_isolation=["utf_8", *_WIDE, encoding or "cp1252"], threshold=math.inf
        )
        # The matches are ranked by noise too, but valid UTF-8 is UTF-8 however odd its names are.
        is_wide = content.count(0, 0, 256) > 2
        fitting = [match for match in matches if match.bom or (match.encoding in _WIDE) == is_wide]
        match = min(fitting, key=lambda match: match.encoding != "utf_8", default=None)
        if 0 in content and not (match and match.encoding in _WIDE):
            line = content.count(b"\n", 0, content.index(0)) + 1
            raise InputError(f"{name}, line {line}: a NUL byte, so this is not a text file")
        if match is None:
            raise InputError(
                f"{name} is neither Unicode nor {encoding or 'Windows-1252'} text; save it as "
                "UTF-8, or name its encoding with --encoding"
            )
        if match.encoding == "cp1252" and encoding is None:
            note(f"{name} is not UTF-8, and is read as Windows-1252; --encoding names another")
        self._codec = "utf_8_sig" if match.encoding == "utf_8" and match.bom else match.encoding

    def lines(self) -> io.TextIOWrapper:
        """A stream in which every line ends in a line feed."""
        return io.TextIOWrapper(io.BytesIO(self.content), self._codec)

    def whole(self) -> str:
        check_size(self.name, len(self.content), limits.DOCUMENT_BYTES)
        return self.lines().read()


def read_text(path: FilePath) -> str:
    return TextFile(shown_name(path), read_bytes(path, limits.DOCUMENT_BYTES)).whole()
