"""Formats that are not read, so that a refusal can name them and say what to convert them to."""

import re
from typing import Any

from fastjrra.errors import InputError

_LINKS = "a CSV table of links (source,target,distance)"
_DEMANDS = "a CSV table of demands (source,target,demand)"
_POSITIONS = "a CSV table of positions (id,x,y or id,lat,lon)"
_MAP = "convert it to GeoJSON, as QGIS or ogr2ogr can"
_GRAPH = "convert it to GraphML, as Gephi or networkx can"

_TNTP = f"a TNTP file, which is not read; convert it to {_LINKS}, or trips to {_DEMANDS}"
_SNDLIB = (
    "an SNDlib file, which is not read; take its node-link JSON from the package topohub, or "
    f"convert it to {_LINKS} and {_DEMANDS}"
)
_TSPLIB = f"a TSPLIB file, which is not read; convert its coordinates to {_POSITIONS}"
_NS2 = f"an ns-2 scenario, which is not read; convert its X_, Y_ and Z_ to {_POSITIONS}"

_DUMP = (
    "a dump of {}, which has link qualities but no distances or positions; convert it to NetJSON, "
    "as netdiff can, and add --positions"
)
_OLSR, _BATMAN = _DUMP.format("OLSR"), _DUMP.format("batman-adv")

_BY_FIRST_BYTES = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed twice; unpack it first",
    b"\xfd7zXZ": "compressed with xz; unpack it first, or use gzip",
    b"BZh91AY&SY": "compressed with bzip2; unpack it first, or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it first, or use gzip",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    b"%PDF-": "a PDF file; save the table as CSV",
    b"PAR1\x15": "a Parquet file; save the table as CSV",
    b"\x93NUMPY": "a NumPy array; save it as CSV",
    b"MATLAB 5.0 MAT": "a MATLAB file; save the table as CSV",
    b"\x89HDF": "an HDF5 file; save the table as CSV",
    b"SQLite format 3\0": "a GeoPackage or SQLite database; export it as GeoJSON or CSV",
    b"\0\0\x27\x0a\0\0": f"a shapefile; {_MAP}",
}
_BY_LINE = {
    r"<(NUMBER OF (ZONES|NODES|LINKS)|END OF METADATA)>": _TNTP,
    r"\?SNDlib native format|(NODES|LINKS|DEMANDS) \([ \t]*$": _SNDLIB,
    r"(NODE_COORD|EDGE_WEIGHT|EDGE_DATA)_SECTION[ \t:]*$|EDGE_WEIGHT_TYPE[ \t]*:": _TSPLIB,
    r"\$\w+\(\S{1,20}\) set [XYZ]_ |\$ns_? at \S+ \"|set ns_?[ \t]+\[new Simulator\]": _NS2,
    r"(?i:\*vertices) +\d": f"a Pajek file, which is not read; {_GRAPH}",
    r'(?i:(strict\s+)?(di)?graph)(\s+("[^"\n]*"|\S+))?\s*(//.*\s*)?\{': (
        f"a Graphviz DOT file, which is not read; {_GRAPH}"
    ),
    r"Table: (Links|Neighbors|Topology)$": _OLSR,
    r"\[B\.A\.T\.M\.A\.N\. adv |Originator +last-seen ": _BATMAN,
    r"%%MatrixMarket ": f"a Matrix Market file, which is not read; convert it to {_LINKS}",
}
_TOSSIM = re.compile(r"(?:\s|#[^\n]*+)*+(gain(\s+\d+){2}\s+-?\d|noise\s+\d+\s+-\d)")
_BY_JSON_KEY = {
    r"lastHopIP|destinationIP|localIP|remoteIP|olsrInterface|multiPointRelay|rtpMetricCost": _OLSR,
    r"orig_address|neigh_address|source_version|vis|router\"[^{}]*\"neighbor": _BATMAN,
}
_BY_XML_ROOT = {
    r"network\s[^>]*sndlib": _SNDLIB,
    r"travellingSalesmanProblemInstance": _TSPLIB,
    r"gexf": f"a GEXF file, which is not read; {_GRAPH}",
    r"gpx": f"a GPX file, which is not read; {_MAP}",
    r"osm": f"an OpenStreetMap file, which is not read; {_MAP}",
    r"(\w+:)?FeatureCollection": f"in Geography Markup Language, which is not read; {_MAP}",
    r"cnml": "a CNML file, which is not read; convert it to NetJSON, as netdiff can",
    r"(?i:html)": "a web page; download the raw file instead",
}
_BY_JSON_KEYS = {
    ("arcs", "objects"): f"TopoJSON, which is not read; {_MAP}",
    ("geometryType", "features"): f"Esri JSON, which is not read; {_MAP}",
    ("batadv",): "Freifunk's graph.json, which has no positions; use its meshviewer.json",
    ("elements", "data"): "Cytoscape JSON, which is not read; export it as GraphML",
}
_BY_SUFFIX = {".tntp": _TNTP, ".tsp": _TSPLIB, ".tcl": _NS2, ".ns_movements": _NS2}


def refuse_unread_bytes(name: str, content: bytes) -> None:
    for start, what in _BY_FIRST_BYTES.items():
        if content.startswith(start):
            raise InputError(f"{name} is {what}")
    if content[257:263] in (b"ustar\0", b"ustar ") and 0 in content[:257]:
        raise InputError(f"{name} is a tar archive; unpack it first")


def refuse_unread_text(name: str, start: str) -> None:
    """`start` is the beginning of a file that would otherwise be read as a table."""
    if _TOSSIM.match(start):
        raise InputError(
            f"{name} is a TOSSIM topology, which is not read; convert its gain lines to a CSV "
            "table of links (source,target,pathloss_db)"
        )
    start = re.sub(r"(?s)^\s*/\*.*?\*/", "", start)  # a comment, as DOT has them
    lines = "\n" + "\n".join(map(str.strip, start.split("\n", 200)[:200]))
    for pattern, what in _BY_LINE.items():
        if re.search(f"\n(?:{pattern})", lines, re.MULTILINE):
            raise InputError(f"{name} is {what}")


def refuse_unread_xml(name: str, root: str) -> None:
    """`root` is the text from the name of the first element on."""
    for pattern, what in _BY_XML_ROOT.items():
        if re.match(rf"(?:{pattern})\b", root):
            raise InputError(f"{name} is {what}")


def refuse_unread_json(name: str, content: dict[str, Any]) -> None:
    for keys, what in _BY_JSON_KEYS.items():
        if all(key in content for key in keys) and not {"nodes", "demands"} & content.keys():
            raise InputError(f"{name} is {what}")


def by_json_key(name: str, part: str) -> str | None:
    """What to say of JSON with this part, if it turns out to hold no network."""
    for pattern, what in _BY_JSON_KEY.items():
        if re.search(rf'"(?:{pattern})"\s*:', part) and '"source"' not in part:
            return f"{name} is {what}"
    return None


def by_suffix(name: str, suffix: str) -> str | None:
    """What to say of a file with this suffix, if it turns out to hold no table."""
    return f"{name} is {_BY_SUFFIX[suffix]}" if suffix in _BY_SUFFIX else None
