"""Random one-way rings for new plans to grow around.

On a large network the best plans often send most traffic round one wide ring. Neither insertion nor
annealing opens one, since no single demand gains by the detour.
"""

import numpy as np

from fastjrra_kernels.arrays import Demands

from .arcs import Arcs


def ring_demands(
    arcs: Arcs, demands: Demands, count: int, share: float, random: np.random.Generator
) -> Demands:
    """Made-up demands along a short tour through `count` ends of the real ones.

    Each is `share` of all traffic. The tour is built by cheapest insertion, on distances that the
    landmarks estimate.
    """
    corners = random.permutation(np.union1d(demands.source, demands.target))[:count]
    seen = arcs.from_landmark[:, corners]
    apart = np.abs(seen[:, :, None] - seen[:, None, :]).max(axis=0).tolist()
    tour = [0]
    for new in range(1, len(corners)):
        sides = zip(tour, tour[1:] + tour[:1], strict=True)
        detours = [apart[one][new] + apart[new][other] - apart[one][other] for one, other in sides]
        tour.insert(detours.index(min(detours)) + 1, new)
    corners = corners[tour[:: random.choice((-1, 1))]]
    mbit = np.full(len(corners), share * demands.mbit.sum())
    return Demands(corners, np.roll(corners, -1), mbit)
