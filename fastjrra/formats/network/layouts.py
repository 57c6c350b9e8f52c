"""The kinds of table that are read, with the titles and units that people give their columns."""

import re
from dataclasses import replace

from fastjrra.formats.tables.columns import Field, Layout
from fastjrra.support import limits

from .options import MEGABITS, METRES, NONE, LoadOptions


def _titles(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def _spellings(**units: str) -> dict[str, str]:
    return {word: unit for unit, words in units.items() for word in (unit, *words.split())}


def _end(role: str, stems: str, vague_stems: str) -> Field:
    """Titles such as src, src_id or tx_site. Both ends list their stems in the same order."""
    usual = [stem + end for stem in stems.split() for end in ("", "node", "id", "nodeid", "name")]
    nouns = _titles(
        "node id nodeid name site siteid station device zone zoneid city label mac addr address ip"
    )
    vague = [
        title
        for stem in vague_stems.split()
        for title in (stem, *(stem + noun for noun in nouns), *(noun + stem for noun in nouns))
    ]
    return Field(
        role, tuple(usual), vague=tuple(vague), flag=f"--{role}-column", may_lack_chosen=True
    )


def _sets(*roles: str) -> tuple[frozenset[str], ...]:
    return tuple(frozenset(names.split()) for names in roles)


_LENGTHS = {unit: unit for unit in METRES} | _spellings(
    m="metre metres meter meters metern mètre mètres metro metros metri м метры метрах 米",
    km="kms kilometre kilometres kilometer kilometers kilometern kilomètre kilomètres kilómetros "
    "kilometros quilômetros chilometri kilometry км километры километрах 公里 千米",
    cm="centimetre centimetres centimeter centimeters zentimeter см",
    mm="millimetre millimetres millimeter millimeters мм",
    ft="foot feet fuss pieds pies",
    usft="ftus ussurveyfeet ussurveyfoot",
    yd="yds yard yards",
    mi="mile miles meilen millas milhas miglia",
    nmi="nauticalmile nauticalmiles nautical seemeilen",
    unclear="inch inches hm furlongs pixels imperial",
)
_DEGREES = "° degree degrees dd decimal decimaldegrees wgs84 degwgs84 grad"
_BEFORE_SIDE = ("", "°", "o", "deg", "degrees", "decimaldegrees")  # º turns into o


def _degrees(positive: str, negative: str) -> dict[str, str]:
    """The units of a latitude or longitude, which may name the side that its values count to."""
    forward, backward = (
        " ".join(start + end for start in _BEFORE_SIDE for end in (side[0], side))
        for side in (positive, negative)
    )
    return _spellings(deg=f"{_DEGREES} {forward}", reversed=backward)


_VOLUMES = (
    {unit + plural: unit for unit in MEGABITS for plural in ("", "s")}
    | _spellings(kbit="Kb kilobit kilobits кбит", mbit="Mb megabit megabits мбит")
    | _spellings(gbit="Gb gigabit gigabits гбит", tbit="Tb terabit terabits", byte="B octets байт")
    | _spellings(kbyte="kB KB kilobyte kilobytes Ko ko КБ", mbyte="MB megabyte megabytes Mo МБ")
    | _spellings(gbyte="GB gigabyte gigabytes Go ГБ", tbyte="TB terabyte terabytes")
    | _spellings(unclear="kb mb gb tb bps kbps mbps gbps bitps kbitps mbitps gbitps packets")
    | _spellings(unclear="byteps bytesps kbyteps mbyteps kibps mibps")
)

_POWERS = _spellings(w="watt watts", mw="milliwatt milliwatts", dbm="")
# Columns that may name a node in another way, and those that may say which way a link goes.
_LABELS = re.compile(
    r".*(id|name|label)|node|mac|site|station|cell|code|key|title|serial|number|no"
)
HEMISPHERES = re.compile(r"ns|ew|(lat|latitude|lon|long|longitude)(ns|ew|ref|dir.*|hem.*)")
DIRECTIONS = re.compile(
    r"(edge|link)?(type|direction)|(is)?((un)?directed|bidirectional|symmetric|oneway)"
)
# Columns that may say whether a row is a radio link.
KINDS = re.compile(
    r"(edge|link|connection|interface|iface|if)?"
    r"(type|typ|tipo|kind|medium|media|tech|technology|class|category|mode|proto|protocol)"
    r"|connection|transport|bearer|verbindung(sart)?"
    r"|(is)?(vpn|tunnel|wired|wireless)|is(radio|link)"
)
# Columns that are not read, but whose values could be the loss or the gain of the channel.
LOSS_LIKE = re.compile(
    r"(?!.*(snr|sinr|cnr|^sir|margin|antenna|packet|pkt|frame|^ber|return|cable|feeder|budget|pct"
    r"|percent|%|prob|count|rate$|dbi|dbm|max|noise|rss|sens|eirp|thresh))"
    r"(.*(loss|gain|attenu|atténu|atenua|fspl|d[äa]e?mp[fi]|verlust|affaibl|p[ée]rd[ia]|затух|потер"
    r"|损耗|損失).*|pertes?.*|mcl|pldb.*|(?!.*(tx|rx|power|signal|level)).*db)"
)
FREE_SPACE = ("fspl", "fsl", "freespacepathloss", "freespaceloss")

_SOURCE = _end(
    "source",
    "source src from tx sender origin start node1 nodea u transmitter",
    "source src from tx sender origin start transmitter orig o init tail site1 sitea id1",
)
_TARGET = _end(
    "target",
    "target dst to rx receiver destination end node2 nodeb v dest tgt sink",
    "target dst to rx receiver destination end receiver dest d term head site2 siteb id2",
)
_DISTANCE = Field(
    "distance",
    _titles("distance linkdistance dist linklength length"),
    _LENGTHS,
    flag="--distance-column",
    signed=True,  # until --no-link has had its turn
    may_be_empty=True,
)
_LOSS = Field(
    "loss",
    ("pathloss",),
    _spellings(db="decibel decibels", linear="lin ratio"),
    vague=(
        *_titles("loss pl attenuation propagationloss channelloss linkloss channelgain pathgain"),
        *FREE_SPACE,
    ),
    is_small=True,
    flag="--loss-column",
    signed=True,
    may_be_empty=True,
)
_RSSI = Field(
    "rssi",
    _titles(
        "rssi meanrssi rssimean avgrssi rssiavg averagerssi medianrssi rssimedian rss rxpower "
        "receivedpower prx rxlevel rsl rxdbm signalstrength signallevel signalavg signal"
    ),
    _spellings(dbm="", db=""),
    is_small=True,
    flag="--loss-column",
    signed=True,
    may_be_empty=True,
    has_gaps=True,
)
_TX_POWER = Field(
    "tx",
    _titles("txpower transmitpower transmissionpower txpwr ptx txp txdbm"),
    _POWERS,
    signed=True,
    may_be_empty=True,
    has_gaps=True,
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
    flag="--node-column",
    may_be_empty=True,
)
DECIMAL_DEGREES = (
    "; write decimal degrees: degrees + minutes / 60 + seconds / 3600, negative for S and W"
)
_COORDINATE = Field("x", (), _LENGTHS, signed=True, may_be_empty=True, has_gaps=True)
_ANGLE = replace(_COORDINATE, is_small=True, advice=DECIMAL_DEGREES)
_AXES = (
    replace(_COORDINATE, role="x", titles=_titles("x posx xpos xcoord xcoordinate easting")),
    replace(_COORDINATE, role="y", titles=_titles("y posy ypos ycoord ycoordinate northing")),
    replace(
        _COORDINATE, role="z", titles=_titles("z posz zpos zcoord height altitude alt elevation")
    ),
    replace(_ANGLE, role="latitude", titles=("latitude", "lat"), units=_degrees("north", "south")),
    replace(
        _ANGLE,
        role="longitude",
        titles=_titles("longitude lon lng long"),
        units=_degrees("east", "west"),
    ),
)
_CAP = Field(
    "power",
    _titles("maxpower powercap maxtxpower pmax"),
    _POWERS,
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
    texts=re.compile(f"{_LABELS.pattern}|{HEMISPHERES.pattern}"),
)
LISTED = Layout(
    "nodes", (Field("node", ("id",)),), _sets("node"), "id", limits.NODES, texts=_LABELS
)
OWN_CAPS = Layout("nodes", (_NODE, _CAP), _sets("power"), "id,max_power_w", limits.NODES)
CAPS = Layout(
    "nodes",
    (_NODE, replace(_CAP, titles=(*_CAP.titles, "txpower", "power", "cap"))),
    _sets("node power"),
    "id,max_power_w or id,max_power_dbm",
    limits.NODES,
)


def with_node_title(layout: Layout, title: str | None, *, must_exist: bool = False) -> Layout:
    """A layout of nodes in which the column with this title holds the names."""
    node = replace(layout.fields[0], chosen=title, may_lack_chosen=not must_exist)
    return replace(layout, fields=(node, *layout.fields[1:]))


def links_layout(options: LoadOptions) -> Layout:
    fields = (*_ends(options), replace(_DISTANCE, chosen=options.distance_column))
    return Layout(
        "links",
        fields
        if options.loss_column == NONE
        else (*fields, replace(_LOSS, chosen=options.loss_column)),
        _sets("source target"),
        "source,target,distance or source,target,pathloss_db",
        limits.LINKS,
        texts=re.compile("|".join(texts.pattern for texts in (DIRECTIONS, KINDS, LOSS_LIKE))),
    )


def rssi_layout(options: LoadOptions) -> Layout:
    """Links with their received power in place of a loss. A log may have rows without an end."""
    ends = (replace(end, may_be_empty=True) for end in _ends(options))
    distance = replace(_DISTANCE, chosen=options.distance_column)
    fields = (*ends, distance, replace(_RSSI, chosen=options.loss_column), _TX_POWER)
    return replace(links_layout(options), fields=fields, complete=_sets("source target rssi"))


def demands_layout(options: LoadOptions) -> Layout:
    return Layout(
        "demands",
        (*_ends(options), replace(_DEMAND, chosen=options.demand_column)),
        _sets("source target demand"),
        "source,target,demand",
        limits.DEMANDS,
        headerless={3: ("source", "target", "demand")},
    )


def _ends(options: LoadOptions) -> tuple[Field, Field]:
    return replace(_SOURCE, chosen=options.source_column), replace(
        _TARGET, chosen=options.target_column
    )
