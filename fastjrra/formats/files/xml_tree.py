"""Parses XML within the limits, into elements that know their line. No entity is expanded."""

import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from fastjrra.errors import InputError
from fastjrra.support import limits
from fastjrra.support.memory import require_memory

_BYTES_PER_ELEMENT = 700
_START = 2**16
_LINE = "#line"  # no attribute can have this name


def parse_xml(name: str, text: str) -> Element:
    """Return the root. Tags lose their prefix, since files often misdeclare their namespaces."""
    elements = text.count("<") - text.count("</")
    limits.check_count(name, "XML elements", elements, limits.ELEMENTS)
    require_memory(elements * _BYTES_PER_ELEMENT, f"reading {name}", "use a text table")
    builder, parser, depth = TreeBuilder(), expat.ParserCreate(), 0
    blank_lines = text.count("\n", 0, text.find("<"))

    def here() -> str:
        return f"{name}, line {parser.CurrentLineNumber + blank_lines}"

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        limits.check_count(name, "levels of nesting", depth, limits.NESTING)
        attributes[_LINE] = str(parser.CurrentLineNumber + blank_lines)
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def refuse(entity: str, *_: object) -> None:
        raise InputError(
            f"{here()}: declares {entity!r:.80}, but XML entities and defaults are not expanded"
        )

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.AttlistDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as fault:
        raise InputError(f"{here()}: not valid XML: {expat.ErrorString(fault.code)}") from None
    return builder.close()


def comments_in(text: str) -> list[str]:
    """The comments near the start of a document."""
    return re.findall(r"<!--([^<>]*)", text[:_START])


def line_of(element: Element) -> int:
    return int(element.attrib[_LINE])
