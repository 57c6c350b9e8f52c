"""`load` on large link tables, beside a bare pass of Python's csv module."""

import csv

from .. import networks
from ..figures import MIB, Figure
from ..isolated import digest, isolated


def test_link_table(case, links, tmp_path):
    problem = networks.series_member(links // networks.DEGREE, out=tmp_path)
    table = tmp_path / "links.csv"
    reading = isolated("read", links=str(table), demands=str(tmp_path / "demands.csv"))
    case.replay(reading["rounds"])

    def parse_rows():
        with open(table, newline="") as file:
            rows = csv.reader(file)
            next(rows)
            return len([(source, target, float(metres)) for source, target, metres in rows])

    peer = case.time_peer("csv module", parse_rows)
    assert peer.result == len(problem.gain)
    assert reading["content"] == digest(
        problem.link_source, problem.link_target, problem.distance_m
    )
    case.report(
        "load",
        f"{len(problem.gain):,} links, {table.stat().st_size / MIB:.1f} MiB",
        peer,
        case.as_long(peer),
        Figure("MiB added", reading["added_bytes"] / MIB),
        links=len(problem.gain),
        added_bytes=reading["added_bytes"],
    )
