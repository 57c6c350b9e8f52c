"""Writes tables as booktabs LaTeX, in ASCII, so that every engine and font encoding takes them."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence

from fastjrra.experiments.inference import Estimate

from .table import Table, cell_text

_LINES_A_PAGE = 32
_WIDEST_CELL = 70  # characters; a column with more is wrapped
_WIDEST_TITLE = 12
_GREEK = "αβγδζηθικμνξπρστυχψω"  # LaTeX knows these by their names in Unicode
_CHARACTERS = {
    **{sign: "\\" + sign for sign in "%&#$_{}"},
    **{sign: "{" + sign + "}" for sign in "[]*"},  # after \\ they would start an argument
    **{sign: f"$\\{unicodedata.name(sign).split()[-1].lower()}$" for sign in _GREEK},
    **{sign: f"$\\{unicodedata.name(sign).split()[-1].title()}$" for sign in "ΓΔΘΞΠΣΦΨΩ"},
    "ε": r"$\varepsilon$",
    "φ": r"$\varphi$",
    "λ": r"$\lambda$",
    "Λ": r"$\Lambda$",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "µ": r"$\mu$",
    "−": "$-$",
    "×": r"$\times$",
    "→": r"$\to$",
    "²": "$^2$",
    "°": r"$^\circ$",
    "–": "--{}",
    "—": "---{}",
    "’": "'",
    "ß": r"\ss{}",
    **{sign: f"\\{name}{{}}" for sign, name in zip("øØłŁ", "oOlL", strict=True)},
    **{sign: f"\\{name}{{}}" for sign, name in zip("æÆœŒ", ("ae", "AE", "oe", "OE"), strict=True)},
}
_COMBINING_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_COMBINING_MARKS, "`'^~=u.\"rHvc", strict=True))
_PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper,landscape,margin=15mm]{geometry}
\usepackage{booktabs,graphicx}
\IfFileExists{lmodern.sty}{\usepackage[T1]{fontenc}\usepackage{lmodern}}{}
\setlength{\parindent}{0pt}
\pagestyle{empty}
\newsavebox{\tablebox}
\newcommand{\fitted}[1]{\sbox{\tablebox}{\small#1}\par\nopagebreak\smallskip
  \ifdim\wd\tablebox>\linewidth\resizebox{\linewidth}{!}{\usebox{\tablebox}}%
  \else\usebox{\tablebox}\fi\par\medskip}
\begin{document}
"""


def table_latex(table: Table) -> str:
    r"""Return a table for \input, which needs booktabs alone. A long one comes in parts."""
    notes = textwrap.wrap(escaped(f"{table.title}. {table.caption}"), 98)
    return "".join(f"% {line}\n" for line in notes) + "\n".join(_tabulars(table))


def document_latex(title: str, tables: Sequence[tuple[str, Table]], most_rows: int) -> str:
    """Return a document with each (heading, table), shrunk to the page where it is too wide."""
    parts = [_PREAMBLE, f"\\section*{{{escaped(title)}}}\n"]
    for heading, table in tables:
        cut = f" These are the first {most_rows} rows." if len(table.rows) > most_rows else ""
        parts.append(f"\\subsection*{{{escaped(heading)}}}\n{escaped(table.caption + cut)}\n")
        shown = table._replace(rows=table.rows[:most_rows])
        parts += [f"\\fitted{{%\n{tabular.rstrip()}}}\n" for tabular in _tabulars(shown)]
    return "".join([*parts, "\\end{document}\n"])


def escaped(text: str) -> str:
    """Return LaTeX that prints `text`. A character that its fonts lack prints as [U+4E2D]."""
    text = unicodedata.normalize("NFC", " ".join(text.split()))
    pieces = []
    for place, character in enumerate(text):
        base, *marks = list(unicodedata.normalize("NFD", character))
        if character in _CHARACTERS:
            pieces.append(_CHARACTERS[character])
        elif " " <= character <= "~":
            is_ligature = character in "-'," and text[place + 1 : place + 2] == character
            pieces.append(character + "{}" if is_ligature else character)
        elif base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
            pieces.append(f"\\{_ACCENTS[marks[0]]}{{{base}}}")
        else:
            pieces.append(f"{{[}}U+{ord(character):04X}{{]}}")
    return "".join(pieces)


def _tabulars(table: Table) -> Iterator[str]:
    """Yield the table in parts that each fit a page."""
    widths = [max(len(cell_text(cell)) for cell in own) for own in zip(*table.rows, strict=True)]
    sides = ["r" if numeric else "l" for numeric in table.numeric]
    kinds = ["p{10cm}" if w > _WIDEST_CELL else s for w, s in zip(widths, sides, strict=True)]
    titles = " & ".join(map(_title, table.header, widths, sides))
    pages: list[list[str]] = [[]]
    used = 0
    for row in table.rows:
        height = 1 + max(len(cell_text(cell)) for cell in row) // _WIDEST_CELL
        if used and used + height > _LINES_A_PAGE:
            pages.append([])
            used = 0
        pages[-1].append(" & ".join(map(_cell, row)) + " \\\\\n")
        used += height
    for lines in pages:
        yield (
            f"\\begin{{tabular}}{{{''.join(kinds)}}}\n\\toprule\n{titles} \\\\\n\\midrule\n"
            f"{''.join(lines)}\\bottomrule\n\\end{{tabular}}\n"
        )


def _title(text: str, width: int, side: str) -> str:
    lines = textwrap.wrap(text, max(width, _WIDEST_TITLE), break_long_words=False)
    stacked = r"\\".join(map(escaped, lines))
    return f"\\shortstack[{side}]{{{stacked}}}" if len(lines) > 1 else stacked


def _cell(value: object) -> str:
    text = cell_text(value)
    if not isinstance(value, int | float | Estimate):
        return escaped(text)
    text = re.sub(r"(?<!e)-", "$-$", text)
    return re.sub(r"e([+-]\d+)", lambda match: f"$\\times10^{{{int(match[1])}}}$", text)
