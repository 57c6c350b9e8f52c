"""Random demands, the paper's and others, on any network."""

import itertools

import numpy as np

from fastjrra.errors import InputError, note
from fastjrra.support import limits
from fastjrra.support.arguments import check_choice, check_integer
from fastjrra_kernels.arrays import Floats, Ints

from .connectivity import Reach

PATTERNS = ("random", "sink", "all-pairs")
SIZES = ("paper", "heavy-tailed")
FAR_SHARE = 0.3  # of the network's extent

_LIGHT_MBIT, _HEAVY_MBIT, _HEAVY_SHARE = (0.1, 0.5), (1.0, 2.0), 0.2
_PARETO_INDEX, _PARETO_MBIT = 1.1, (0.05, 5000.0)  # near the paper's mean; infinite variance
_SINK_CANDIDATES = 16
_MOST_FAILURES = 1000  # the search ends after so many sources in a row without a far target


def random_demands(
    node_count: int,
    link_source: Ints,
    link_target: Ints,
    positions: Floats | None,
    count: int,
    seed: int,
    pattern: str = "random",
    *,
    far_m: float | None = None,
    sizes: str = "paper",
) -> tuple[Ints, Ints, Floats]:
    """Sources, targets and Mbit of `count` demands, each of which has a route.

    Their ends are `far_m` apart (by default 0.3 of the extent), or two hops without positions.
    No pair repeats until all have been drawn. The pattern "all-pairs" ignores `count`.
    """
    check_choice("pattern", pattern, PATTERNS)
    count = check_integer("random_demands", count, 1, limits.DEMANDS)
    random = np.random.default_rng([check_integer("demand_seed", seed, 0), 1])
    if len(link_source) == 0:
        raise InputError("there are no links, so no demand has a route")
    if pattern == "sink":
        against_links = _Partners(node_count, link_target, link_source, positions, far_m)
        pairs = _pairs_to_one_sink(against_links, random)
    elif pattern == "all-pairs":
        pairs = _all_pairs(_Partners(node_count, link_source, link_target, positions, far_m))
        count = len(pairs)
    else:
        along_links = _Partners(node_count, link_source, link_target, positions, far_m)
        pairs = _far_or_any_pairs(along_links, count, random)
    sources, targets = np.resize(pairs, (count, 2)).T.copy()
    return sources, targets, _sizes_mbit(sizes, count, random).round(4)


def _sizes_mbit(sizes: str, count: int, random: np.random.Generator) -> Floats:
    if sizes == "heavy-tailed":
        least, most = _PARETO_MBIT
        return np.asarray(
            np.minimum(least * (1 - random.random(count)) ** (-1 / _PARETO_INDEX), most)
        )
    heavy = random.random((count, 1)) < _HEAVY_SHARE
    low, high = np.where(heavy, _HEAVY_MBIT, _LIGHT_MBIT).T
    return np.asarray(random.uniform(low, high))


class _Partners(Reach):
    """Which nodes a node can reach, and which of them count as far from it."""

    def __init__(
        self, nodes: int, tails: Ints, heads: Ints, positions: Floats | None, far_m: float | None
    ) -> None:
        super().__init__(nodes, tails, heads)
        self._positions = positions
        if far_m is None and positions is not None:
            far_m = FAR_SHARE * float(np.ptp(positions, axis=0).max())
        self._far_m = far_m
        # Nodes of one strong component reach the same nodes, so one search serves them all.
        component, weak = self.components(strong=True), self.components()
        self._leader = np.unique(component, return_index=True)[1][component]
        sends = np.diff(self.graph.indptr) > 0
        self.partners: Floats = sends * (np.bincount(weak)[weak] - 1.0)  # an upper bound

    @property
    def rule(self) -> str:
        return "two hops" if self._far_m is None else f"{self._far_m:.4g} m"

    def reached(self, node: int) -> Ints:
        """In no fixed order, and with `node` itself."""
        nodes: Ints = self.search(self._leader[node])
        return nodes

    def others(self, node: int, among: Ints, *, far: bool) -> Ints:
        among = np.asarray(among[among != node])
        if not far:
            return among
        if self._positions is None:
            first, last = self.graph.indptr[node : node + 2]
            return np.asarray(among[~np.isin(among, self.graph.indices[first:last])])
        apart = np.linalg.norm(self._positions[among] - self._positions[node], axis=1)
        return np.asarray(among[apart >= self._far_m])


def _all_pairs(reach: _Partners) -> Ints:
    """Each ordered pair with a route, sorted."""
    limits.check_count(
        "the pattern all-pairs", "demands", int(reach.partners.sum()), limits.DEMANDS
    )
    pairs = [
        (source, target)
        for source in np.flatnonzero(reach.partners).tolist()
        for target in np.sort(reach.others(source, reach.reached(source), far=False)).tolist()
    ]
    return np.array(pairs, np.int64)


def _far_or_any_pairs(reach: _Partners, count: int, random: np.random.Generator) -> Ints:
    pairs = _distinct_pairs(reach, count, random, far=True)
    if not pairs:
        note(f"found no connected nodes {reach.rule} apart, so the demands join nearer ones")
        pairs = _distinct_pairs(reach, count, random, far=False)
    return random.permutation(np.array(pairs, np.int64))


def _distinct_pairs(
    reach: _Partners, count: int, random: np.random.Generator, *, far: bool
) -> list[tuple[int, int]]:
    """`count` pairs, or all that were found. Sources are drawn by their component's size."""
    weights = reach.partners.copy()
    taken: dict[int, list[int]] = {}
    missing, failures = count, 0
    while missing and weights.any() and failures < _MOST_FAILURES:
        drawn = random.choice(len(weights), missing, p=weights / weights.sum())
        for source, wanted in zip(*np.unique(drawn, return_counts=True), strict=True):
            own = taken.setdefault(source, [])
            new = _new_targets(reach, source, wanted, own, random, far=far)
            own += new
            missing -= len(new)
            failures = 0 if own else failures + 1
            if len(new) < wanted:
                weights[source] = 0
    return [pair for source, own in taken.items() for pair in zip(itertools.repeat(source), own)]


def _new_targets(
    reach: _Partners,
    source: int,
    wanted: int,
    taken: list[int],
    random: np.random.Generator,
    *,
    far: bool,
) -> list[int]:
    """On a large network a small sample nearly always holds enough, and spares a full scan."""
    reached = reach.reached(source)
    for size in (min(32 * wanted, len(reached)), len(reached)):
        targets = reach.others(source, random.choice(reached, size, replace=False), far=far)
        targets = targets[~np.isin(targets, taken)]
        if len(targets) >= wanted:
            break
    return list(targets[:wanted].tolist())


def _pairs_to_one_sink(against_links: _Partners, random: np.random.Generator) -> Ints:
    """A pair for each node that reaches the sink, far ones first. The sink is the best of a few."""
    weights = against_links.partners
    candidates = random.choice(len(weights), _SINK_CANDIDATES, p=weights / weights.sum())
    sink = max(candidates, key=lambda node: len(against_links.reached(node)))
    sources = against_links.others(sink, random.permutation(against_links.reached(sink)), far=False)
    near = ~np.isin(sources, against_links.others(sink, sources, far=True))
    sources = sources[np.argsort(near, kind="stable")]
    return np.column_stack([sources, np.full(len(sources), sink)]).astype(np.int64)
