"""The kinds of table that are read, with the titles and units that people give their columns."""

from dataclasses import replace

from fastjrra.formats.tables.columns import Field, Layout
from fastjrra.support import limits

from .options import MEGABITS, METRES, LoadOptions


def _titles(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def _spellings(**units: str) -> dict[str, str]:
    return {word: unit for unit, words in units.items() for word in (unit, *words.split())}


def _end(role: str, stems: str) -> Field:
    endings = ("", "node", "id", "nodeid", "name")
    return Field(role, tuple(stem + ending for stem in stems.split() for ending in endings))


def _sets(*roles: str) -> tuple[frozenset[str], ...]:
    return tuple(frozenset(names.split()) for names in roles)


_LENGTHS = {unit: unit for unit in METRES} | _spellings(
    m="metre metres meter meters",
    km="kilometre kilometres kilometer kilometers",
    ft="foot feet",
    mi="mile miles",
)
_DEGREES = _spellings(deg="° degree degrees dd °n °e wgs84")
_VOLUMES = (
    {unit + plural: unit for unit in MEGABITS for plural in ("", "s")}
    | _spellings(kbit="Kb kilobit kilobits", mbit="Mb megabit megabits", gbit="Gb gigabit gigabits")
    | _spellings(kbyte="kB KB kilobytes", mbyte="MB megabytes", gbyte="GB gigabytes")
    | _spellings(unclear="kb mb gb bps kbps mbps gbps bitps kbitps mbitps gbitps")
)

_SOURCE = _end("source", "source src from tx sender origin start node1 nodea u transmitter")
_TARGET = _end("target", "target dst to rx receiver destination end node2 nodeb v dest tgt sink")
_DISTANCE = Field(
    "distance",
    _titles("distance linkdistance dist linklength length"),
    _LENGTHS,
    flag="--distance-column",
    may_be_empty=True,
)
_LOSS = Field(
    "loss",
    ("pathloss",),
    _spellings(db="decibel decibels", linear="lin ratio"),
    vague=("loss", "pl", "attenuation"),
    flag="--loss-column",
    signed=True,
    may_be_empty=True,
)
_DEMAND = Field(
    "demand",
    _titles("demand mbit traffic volume data datasize size amount"),
    _VOLUMES,
    flag="--demand-column",
)
_NODE = Field(
    "node",
    _titles("id nodeid node name nodename label mac moteid mote sensor device site station"),
)
_AXES = (
    Field("x", _titles("x posx xpos xcoord xcoordinate easting"), _LENGTHS, signed=True),
    Field("y", _titles("y posy ypos ycoord ycoordinate northing"), _LENGTHS, signed=True),
    Field("z", _titles("z posz zpos zcoord height altitude alt elevation"), _LENGTHS, signed=True),
    Field("latitude", _titles("latitude lat"), _DEGREES, signed=True),
    Field("longitude", _titles("longitude lon lng long"), _DEGREES, signed=True),
)
_CAP = Field(
    "power",
    _titles("maxpower powercap maxtxpower pmax"),
    _spellings(w="watt watts", mw="milliwatt milliwatts", dbm=""),
    signed=True,
    may_be_empty=True,
)

POSITIONS = Layout(
    "nodes",
    (_NODE, *_AXES),
    _sets("x y", "latitude longitude"),
    "id,x,y or id,lat,lon",
    limits.NODES,
    headerless={2: ("x", "y"), 3: ("id", "x", "y"), 4: ("id", "x", "y", "z")},
)
OWN_CAPS = Layout("nodes", (_NODE, _CAP), _sets("power"), "id,max_power_w", limits.NODES)
CAPS = Layout(
    "nodes",
    (_NODE, replace(_CAP, titles=(*_CAP.titles, "txpower", "power", "cap"))),
    _sets("node power"),
    "id,max_power_w or id,max_power_dbm",
    limits.NODES,
)


def links_layout(options: LoadOptions) -> Layout:
    return Layout(
        "links",
        (
            _SOURCE,
            _TARGET,
            replace(_DISTANCE, chosen=options.distance_column),
            replace(_LOSS, chosen=options.loss_column),
        ),
        _sets("source target"),
        "source,target,distance or source,target,pathloss_db",
        limits.LINKS,
    )


def demands_layout(options: LoadOptions) -> Layout:
    return Layout(
        "demands",
        (_SOURCE, _TARGET, replace(_DEMAND, chosen=options.demand_column)),
        _sets("source target demand"),
        "source,target,demand",
        limits.DEMANDS,
        headerless={3: ("source", "target", "demand")},
    )
