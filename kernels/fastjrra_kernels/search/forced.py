"""Finds the demands that have only one possible route, as all have on a star or a tree."""

import numpy as np

from fastjrra_kernels.arrays import Bools, Flows, Graph, Ints
from fastjrra_kernels.runtime.compiling import inner, kernel


@inner
def _has_detour(graph: Graph, path: Ints, mark: Ints, seen: int, queue: Ints) -> bool:
    """Whether some way leaves the path and joins it again further on.

    A node's `mark` is `seen` once it is reached, and `seen + 1` while it lies ahead on the path.
    """
    for own in path:
        mark[graph.head[own]] = seen + 1
    for own in path:
        queue[0], mark[graph.tail[own]] = graph.tail[own], seen
        done, queued = 0, 1
        while done < queued:
            for link in range(graph.first_out[queue[done]], graph.first_out[queue[done] + 1]):
                head = graph.head[link]
                if mark[head] < seen:
                    mark[head], queue[queued] = seen, head
                    queued += 1
                elif mark[head] > seen and link != own:
                    return True
            done += 1
    return False


@kernel
def _find_forced(graph: Graph, flows: Flows, mark: Ints, queue: Ints, forced: Bools) -> None:
    for demand in range(len(forced)):
        path = flows.link[flows.first_hop[demand] : flows.first_hop[demand + 1]]
        forced[demand] = not _has_detour(graph, path, mark, 2 * demand + 1, queue)


def forced_demands(graph: Graph, flows: Flows) -> Bools:
    """For flows with one path for each demand, whether that path is the only one."""
    forced = np.empty(len(flows.share), bool)
    mark, queue = np.zeros((2, len(graph.first_out)), np.int64)
    _find_forced(graph, flows, mark, queue, forced)
    return forced
