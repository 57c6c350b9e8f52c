"""The networks of the benchmarks: the published ones where they are at hand, else generated."""

import functools
import re

import fastjrra
from fastjrra.api import default_scales
from tests.helpers import shared

ALPHA = 0.4
DEGREE = 16


def is_published(name):
    return name in shared.BEST_KNOWN


def nodes_and_demands(name):
    return tuple(map(int, re.findall(r"\d+", name)))


def label(name):
    return name if is_published(name) else f"{name} (generated)"


@functools.cache
def problem(name):
    return shared.published(name) if is_published(name) else _stand_in(name)


def files(name, folder):
    """The link and demand tables, which are written into `folder` if need be."""
    if is_published(name):
        return shared.files(name)
    _stand_in(name, out=folder)
    return folder / "links.csv", folder / "demands.csv"


@functools.cache
def objective(name):
    """Alpha and both scales, as keywords of fastjrra and of the peers."""
    if is_published(name):
        return objective_at(**shared.scales(name))
    return objective_at(*default_scales(problem(name)))


def objective_at(delay_scale, energy_scale):
    return {"alpha": ALPHA, "delay_scale": delay_scale, "energy_scale": energy_scale}


def series_member(nodes, **options):
    """One demand to ten nodes, but from 20 to 1,000 of them."""
    demands = min(max(nodes // 10, 20), 1000)
    return fastjrra.generate(
        nodes=nodes, demands=demands, degree=DEGREE, **shared.PUBLISHED_SETTING, **options
    )


def _stand_in(name, **options):
    nodes, demands = nodes_and_demands(name)
    side_m = 400 if name.startswith("Tiny") else None
    return fastjrra.generate(
        nodes=nodes, demands=demands, side_m=side_m, **shared.PUBLISHED_SETTING, **options
    )
