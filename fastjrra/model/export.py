"""A solution as plain data: the content of its file, and a graph."""

import dataclasses
import json
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fastjrra.version import __version__
from fastjrra_kernels.arrays import Floats

from .options import chosen_model

if TYPE_CHECKING:
    import networkx

    from .solution import Solution

FORMAT = 3  # of the solution file


def file_content(solution: "Solution") -> dict[str, Any]:
    deadline = solution.settings.max_delay_s is not None
    return {
        "format": FORMAT,
        "version": __version__,
        "method": solution.method,
        "alpha": solution.alpha,
        "delay_scale": solution.delay_scale,
        "energy_scale": solution.energy_scale,
        "setting": _setting(solution),
        "status": solution.status,
        "cost": solution.cost,
        "delay_s": solution.delay_s,
        "path_delay_s": solution.path_delay_s,
        "energy_j": solution.energy_j,
        "lower_bound": solution.lower_bound,
        "gap": solution.gap,
        **({"energy_lower_bound_j": solution.energy_lower_bound_j} if deadline else {}),
        "seconds": solution.seconds,
        "metrics": dataclasses.asdict(solution.metrics),
        "prices": _named_prices(solution),
        "history": [dataclasses.asdict(entry) for entry in solution.history],
        "links": _active_links(solution),
        "demands": _demands(solution),
    }


def as_graph(solution: "Solution") -> "networkx.DiGraph":
    import networkx

    problem, names = solution.problem, solution.problem.nodes
    graph = networkx.DiGraph()
    for key, value in file_content(solution).items():
        if key != "links" and value is not None:
            graph.graph[key] = json.dumps(value) if isinstance(value, dict | list) else value
    for index, name in enumerate(names):
        graph.add_node(name, max_power_w=float(problem.max_power_w[index]))
        if problem.positions is not None:
            graph.nodes[name].update(zip("xyz", problem.positions[index].tolist(), strict=False))
    columns = {"pathloss_db": -10 * np.log10(problem.gain), **_link_columns(solution)}
    if problem.distance_m is not None:
        columns["distance_m"] = problem.distance_m
    on_channels = channel_columns(solution)
    for link, (tail, head) in enumerate(zip(problem.link_source, problem.link_target, strict=True)):
        values = {name: float(column[link]) for name, column in columns.items()}
        if solution.bandwidth_mhz[link]:
            values |= {name: column[link].item() for name, column in on_channels.items()}
        graph.add_edge(names[tail], names[head], **values)
    for ends, queue in (solution.queues or {}).items():
        graph.edges[ends]["queue"] = json.dumps(queue)
    return graph


def _link_columns(solution: "Solution") -> dict[str, Floats]:
    return {
        "bandwidth_mhz": solution.bandwidth_mhz,
        "power_w": solution.power_w,
        "load_mbit": solution.load_mbit,
        "rate_mbit_s": solution.rate_mbit_s,
    }


def channel_columns(solution: "Solution") -> dict[str, NDArray[Any]]:
    """What channels add to each link; nothing without them. Only active links' values count."""
    if solution.first_channel is None or solution.channels is None:
        return {}
    return {
        "first_channel": solution.first_channel,
        "channels": solution.channels,
        "sinr_db": 10 * np.log10(np.where(solution.sinr > 0, solution.sinr, 1)),
    }


def _setting(solution: "Solution") -> dict[str, Any]:
    problem, caps = solution.problem, solution.problem.max_power_w.tolist()
    # Threads, a trace and a proof change no result, and the others stand at the top of the file.
    elsewhere = ("method", "alpha", "delay_scale", "energy_scale", "threads", "trace", "proof")
    options = dataclasses.asdict(solution.settings)
    if options["max_delay_s"] is None:
        del options["max_delay_s"]
    return {
        "stress": 1.0,
        **problem.origin,
        "bandwidth_mhz": problem.bandwidth_mhz,
        "max_power_w": (
            caps[0] if len(set(caps)) == 1 else dict(zip(problem.nodes, caps, strict=True))
        ),
        "noise_dbm_hz": problem.noise_dbm_hz,
        **chosen_model(problem),
        **({"start": True} if solution._has_start else {}),
        "network_hash": problem._network_hash,
        **{name: value for name, value in options.items() if name not in elsewhere},
    }


def _named_prices(solution: "Solution") -> dict[str, Any] | None:
    if solution.prices is None:
        return None
    watts = solution.prices.power_per_w
    return {
        "bandwidth_per_mhz": solution.prices.bandwidth_per_mhz,
        "power_per_w": {solution.problem.nodes[i]: float(watts[i]) for i in np.flatnonzero(watts)},
        "delay_per_s": solution.prices.delay_per_s.tolist(),
    }


def _active_links(solution: "Solution") -> list[dict[str, Any]]:
    problem, columns = solution.problem, _link_columns(solution) | channel_columns(solution)
    links = [
        {
            "source": problem.nodes[problem.link_source[link]],
            "target": problem.nodes[problem.link_target[link]],
            **{name: column[link].item() for name, column in columns.items()},
        }
        for link in np.flatnonzero(solution.bandwidth_mhz)
    ]
    if solution.queues is not None:
        for entry in links:
            entry["queue"] = list(solution.queues[entry["source"], entry["target"]])
    return links


def _demands(solution: "Solution") -> list[dict[str, Any]]:
    problem = solution.problem
    return [
        {
            "source": problem.nodes[problem.demand_source[demand]],
            "target": problem.nodes[problem.demand_target[demand]],
            "mbit": float(problem.demand_mbit[demand]),
            "delay_s": float(solution.demand_delay_s[demand]),
            "path_delay_s": float(solution.demand_path_delay_s[demand]),
            "paths": [{"nodes": list(nodes), "share": share} for nodes, share in routes],
        }
        for demand, routes in enumerate(solution.routes)
    ]
