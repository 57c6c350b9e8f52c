"""Writes a generated network as three plain CSV files."""

import contextlib
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastjrra.errors import InputError
from fastjrra.model.problem import Problem
from fastjrra.support.atomic import atomic_file, check_outputs

from .csv_output import write_csv
from .network.nodes import SHORTEST_M, is_tiny
from .network.radio_links import stating_its_links

FILES = ("links.csv", "demands.csv", "positions.csv")


def check_network_folder(folder: str | os.PathLike[str], *, overwrite: bool) -> None:
    """Refuse, before any work, a folder whose files would be lost or cannot be replaced."""
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"out must be the path of a folder, not {folder!r}")
    if not os.path.exists(folder):
        return
    if not os.path.isdir(folder):
        raise InputError(f"cannot write into {folder}: it is not a folder")
    paths = [Path(folder, name) for name in FILES]
    for path in paths:
        if os.path.lexists(path) and not overwrite:
            raise InputError(f"{path} exists already; choose another folder, or pass --overwrite")
    check_outputs(paths)


def write_network_folder(
    problem: Problem,
    folder: str | os.PathLike[str],
    range_m: float,
    loss_db: NDArray[Any] | None = None,
) -> None:
    """Write links, demands and positions, all three or none, with numbers as node names."""
    assert problem.distance_m is not None
    assert problem.positions is not None
    links: dict[str, NDArray[Any]] = {
        "source": problem.link_source,
        "target": problem.link_target,
        "distance": problem.distance_m,
    }
    links = stating_its_links(links if loss_db is None else links | {"pathloss_db": loss_db})
    # Readers ask for the unit of a network that is tiny, or that could be in degrees.
    longest, furthest = problem.distance_m.max(), np.abs(problem.positions).max()
    is_remote = 2 * np.ptp(problem.positions, axis=0).max() < furthest <= 180
    unit = "_m" if is_remote or longest < SHORTEST_M or is_tiny(longest, range_m) else ""
    tables: list[dict[str, NDArray[Any]]] = [
        {title.replace("distance", f"distance{unit}"): values for title, values in links.items()},
        {
            "source": problem.demand_source,
            "target": problem.demand_target,
            "demand": problem.demand_mbit,
        },
        {
            "id": np.arange(len(problem.nodes)),
            f"x{unit}": problem.positions[:, 0],
            f"y{unit}": problem.positions[:, 1],
        },
    ]
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as fault:
        raise InputError(f"cannot create {folder}: {fault.strerror or fault}") from None
    with contextlib.ExitStack() as drafts:
        for name, columns in zip(FILES, tables, strict=True):
            file = drafts.enter_context(atomic_file(Path(folder, name)))
            write_csv(file, columns, columns.values())
            file.flush()  # so that a full disk shows before any file is replaced
