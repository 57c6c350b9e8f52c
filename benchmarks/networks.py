"""The networks of the benchmarks: the published ones where they are at hand, else the suite's."""

import dataclasses
import functools
import re

import numpy as np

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
    if is_published(name):
        return name
    return f"{name} (generated)" if name.startswith("Tiny") else _of_suite(name).name


def reference(name):
    """The best known cost and a lower bound; None for a tiny network."""
    if is_published(name):
        return shared.BEST_KNOWN[name]["best_known"], shared.BEST_KNOWN[name]["lower_bound"]
    if name.startswith("Tiny"):
        return None
    return _of_suite(name).best_known, _of_suite(name).best_bound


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
    if name.startswith("Tiny"):
        return objective_at(*default_scales(problem(name)))
    return _of_suite(name).objective


def objective_at(delay_scale, energy_scale):
    return {"alpha": ALPHA, "delay_scale": delay_scale, "energy_scale": energy_scale}


def series_member(nodes, **options):
    """One demand to ten nodes, but from 20 to 1,000 of them."""
    demands = min(max(nodes // 10, 20), 1000)
    return fastjrra.generate(
        nodes=nodes, demands=demands, degree=DEGREE, **shared.PUBLISHED_SETTING, **options
    )


def sink_grid(side, demands):
    """A square grid with queueing, whose nodes send in turn to the one in a corner."""
    grid = fastjrra.generate(nodes=side**2, demands=demands, layout="grid", queueing=True)
    sources = 1 + np.arange(demands) % (side**2 - 1)
    return dataclasses.replace(grid, demand_source=sources, demand_target=np.zeros_like(sources))


def setting(name):
    """The options of `load` that go with `files`."""
    return shared.PUBLISHED_SETTING if is_published(name) else {}


def _of_suite(name):
    """The suite's network of the same size as a published one."""
    nodes, demands = nodes_and_demands(name)
    second = "b" if name == "ScenB_N60_K20" else ""  # the authors have two of this size
    return fastjrra.suite(f"paper-{nodes}x{demands}{second}")[0]


def stand_in_of(name):
    """The keywords of `generate` for a network that is not at hand, and its objective if fixed."""
    if not name.startswith("Tiny"):
        return dict(_of_suite(name).recipe), _of_suite(name).objective
    nodes, demands = nodes_and_demands(name)
    return {"nodes": nodes, "demands": demands, "side_m": 400}, None


def _stand_in(name, **options):
    return fastjrra.generate(**stand_in_of(name)[0], **options)
