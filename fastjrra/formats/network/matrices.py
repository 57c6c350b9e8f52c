"""Links from a matrix of distances, losses or received powers."""

import re

import numpy as np

from fastjrra.errors import InputError
from fastjrra.formats.tables.matrix import Matrix, find_link_matrix
from fastjrra.formats.tables.records import Document, Records
from fastjrra.formats.tables.sheets import Tables

from . import layouts
from .options import METRES, LoadOptions
from .units import read_unit

# The title that a matrix's values get, and the words in its captions that call for it.
_QUANTITIES = {
    "distance": r"dist|length|entfern|\b(k?m|ft|(kilo)?met(re|er)s|miles|feet)\b",
    "pathloss": r"path\W?(loss|gain)|channel\W?gain|attenuation|fspl|dämpfung|\bdb\b",
    "rssi": r"\brssi?\b|received",
}


def link_matrix_records(document: Document, options: LoadOptions) -> Records | None:
    """The links of a matrix, as far as they are within the range. None for any other file."""
    if not isinstance(document, Tables):
        return None
    layout = layouts.links_layout(options)
    if options.range_m is not None and document.titles(layouts.POSITIONS) and not options.sheet:
        return None
    if (matrix := find_link_matrix(document, layout)) is None:
        return None
    quantity = _quantity(matrix, options)
    layout = (layouts.rssi_layout if quantity == "rssi" else layouts.links_layout)(LoadOptions())
    records = matrix.as_table(document, quantity).records(layout)
    assert records is not None
    document.form, records.is_matrix = matrix.form, True
    if len(matrix.sides) == 1 and not options.undirected:
        raise InputError(
            f"{matrix.where} fills only one side of its diagonal; add --undirected if each cell "
            "stands for both directions"
        )
    if options.range_m is None:
        return records
    if quantity != "distance":
        raise InputError(f"{matrix.where} holds no distances; leave --range-m out")
    values, unit = read_unit(records, "distance", options.distance_unit, "--distance-unit")
    is_beyond = np.asarray(values * METRES[unit or "m"] > options.range_m)
    return records.without(is_beyond, "pairs beyond --range-m")


def _quantity(matrix: Matrix, options: LoadOptions) -> str:
    """What the matrix holds. --distance-unit counts last, since it may be for the positions."""
    corner, *others = map(_named_in, matrix.captions())
    if corner:
        return corner
    if options.loss_unit == "dbm" or options.tx_power_dbm is not None:
        return "rssi"
    if options.loss_unit:
        return "pathloss"
    if named := next(filter(None, others), options.distance_unit and "distance"):
        return named
    raise InputError(
        f"{matrix.where} is a matrix that does not say what it holds; add --distance-unit m or "
        "another unit for distances, or --loss-unit db for losses"
    )


def _named_in(caption: str) -> str | None:
    words = re.sub(r"\d\s*[^\W\d]+|_", " ", caption)  # "within 5 km" names no quantity
    named = [title for title, hint in _QUANTITIES.items() if re.search(hint, words, re.I)]
    return named[0] if len(named) == 1 else None
