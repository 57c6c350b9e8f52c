"""A network as a file gives it: nodes, links, positions and power caps."""

from dataclasses import dataclass, field

import numpy as np

from fastjrra.formats.tables.names import NodeNames
from fastjrra.topology.geometry import Places
from fastjrra_kernels.arrays import Bools, Floats

from .links import ParsedLinks


@dataclass
class ParsedNetwork:
    name: str
    names: NodeNames
    links: ParsedLinks | None = None  # None for positions without a range
    places: Places | None = None
    left_out: Bools | None = None  # nodes that have no link for want of a position
    lost_links: int = 0  # rows that were left out for that reason
    caps_w: Floats = field(default_factory=lambda: np.empty(0))  # NaN where a node has none
    is_undirected: bool = False
    is_from_positions: bool = False
    readings: dict[str, str] = field(default_factory=dict)  # how the file was understood
    chosen: frozenset[str] = frozenset()  # the columns and sheets that options named and found
    has_header: bool = True
    positions_have_unit: bool = True
    node_title: str | None = None  # of the names in the table of positions

    def positions_m(self) -> Floats | None:
        """Coordinates for maps, if every node has them."""
        return (
            None if self.places is None or self.places.unplaced.any() else self.places.in_metres()
        )
