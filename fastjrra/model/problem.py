"""A network with its traffic and budgets."""

import hashlib
import json
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import InitVar, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fastjrra.errors import InputError, InputWarning
from fastjrra.support.arguments import check_number
from fastjrra.support.options import from_keywords
from fastjrra_kernels.arrays import Floats, Ints

from . import physics
from .options import ModelKeywords, ModelOptions

# The options of `load` that set the loss at a distance, with their defaults.
PATH_LOSS_LAW = {
    "pathloss_intercept_db": physics.PATHLOSS_INTERCEPT_DB,
    "pathloss_exponent": physics.PATHLOSS_EXPONENT,
}


class Removed(NamedTuple):
    """What a what-if took out of a problem. Nodes have their numbers in the whole network."""

    nodes: tuple[str, ...]  # of the whole network
    max_power_w: Floats  # of those
    positions: Floats | None
    kept_nodes: Ints
    links_before: Ints  # for each removed link, how many of the remaining ones precede it
    link_source: Ints
    link_target: Ints
    gain: Floats
    distance_m: Floats | None
    demands_before: Ints  # likewise
    demand_source: Ints
    demand_target: Ints
    demand_mbit: Floats


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Problem(ModelOptions):
    """A network with its traffic and budgets. Its arrays are read-only copies.

    `dataclasses.replace(problem, bandwidth_mhz=50)` makes a checked variant. With a new
    `distance_m`, gains that came from the old distances follow it, and measured ones stay. Pass
    `gain=problem.gain.copy()` to keep them all, or `gain=None` to compute them all again. A
    variant of a what-if has the default scales of the same variant of the whole network, unless
    its `nodes` change.

    The options of the model, such as `snr_gap_db` and `queueing`, are keywords and attributes too.
    `queueing` is None unless it is set, and then only a deadline is planned with it.

    Attributes:
        nodes: The names. Links and demands refer to a node by its index here.
        link_source: The sender of each directed link.
        link_target: The receiver of each link.
        gain: Each link's linear power gain; by default, the paper's path loss at `distance_m`.
        distance_m: Each link's length. Without it, shortest paths count hops.
        demand_source: The node at which each demand starts.
        demand_target: The node at which each demand ends.
        demand_mbit: The size of each demand, with the stress factor applied.
        bandwidth_mhz: The bandwidth that all links share.
        max_power_w: Each node's cap on the power that it sends. One number sets them all.
        noise_dbm_hz: The noise density.
        positions: (nodes, 2 or 3) coordinates in metres, for maps and for interference.
        origin: The options that made the problem, such as stress, for the solution file. With
            channels, its `pathloss_intercept_db` and `pathloss_exponent` give the gain between
            nodes that have no link.
        lost_mbit: The traffic that a what-if dropped or cut off. It is not among the demands.
    """

    nodes: tuple[str, ...]
    link_source: Ints
    link_target: Ints
    gain: Floats
    distance_m: Floats | None
    demand_source: Ints
    demand_target: Ints
    demand_mbit: Floats
    bandwidth_mhz: float
    max_power_w: Floats
    noise_dbm_hz: float
    positions: Floats | None
    origin: Mapping[str, Any]
    lost_mbit: float
    # Not a field, since only the default scales depend on it. `dataclasses.replace` passes it on.
    if TYPE_CHECKING:
        _removed: Removed | None
    else:
        _removed: InitVar[Any] = None
    # `dataclasses.replace` passes this on, which shows `__init__` the problem that it copies.
    _replaced: InitVar[Any] = property(lambda self: self)  # noqa: RUF009

    def __init__(
        self,
        *,
        nodes: Iterable[object],
        link_source: ArrayLike,
        link_target: ArrayLike,
        gain: ArrayLike | None = None,
        distance_m: ArrayLike | None = None,
        demand_source: ArrayLike,
        demand_target: ArrayLike,
        demand_mbit: ArrayLike,
        bandwidth_mhz: float = physics.BANDWIDTH_MHZ,
        max_power_w: ArrayLike = physics.MAX_POWER_W,
        noise_dbm_hz: float = physics.NOISE_DBM_HZ,
        positions: ArrayLike | None = None,
        origin: Mapping[str, Any] | None = None,
        lost_mbit: float = 0.0,
        _removed: Removed | None = None,
        _replaced: "Problem | None" = None,
        **model: Unpack[ModelKeywords],
    ) -> None:
        vars(self).update(vars(from_keywords(ModelOptions, model)))
        names = _names(nodes)
        tails, heads = _ends("link", link_source, link_target, names)
        _refuse_repeated_links(tails, heads, names)
        sources, targets = _ends("demand", demand_source, demand_target, names)
        lost_mbit = check_number("lost_mbit", lost_mbit, 0)
        for kind, ends in (("links", tails), ("demands", sources)):
            if len(ends) == 0 and not lost_mbit:  # a what-if may leave nothing
                raise InputError(f"there are no {kind}")
        if _replaced and _replaced._removed is _removed and names != _replaced.nodes:
            _removed = None
        if distance_m is not None:
            distance_m = checked_numbers(
                "distance_m", distance_m, len(tails), physics.DISTANCE_RANGE_M
            )
            if gain is None:
                gain = _modelled_gain(distance_m, _replaced.origin if _replaced else {})
            elif _replaced and gain is _replaced.gain:
                gain = _gain_at(distance_m, _replaced)
        if gain is None:
            raise InputError("links need gain or distance_m")
        least_gain, most_gain = physics.gain_from_loss(physics.LOSS_RANGE_DB[::-1])
        if np.ndim(max_power_w) == 0:
            watts = check_number(
                "max_power_w", np.asarray(max_power_w).item(), *physics.POWER_RANGE_W
            )
            max_power_w = np.full(len(names), watts)
            if _removed is not None:
                _removed = _removed._replace(max_power_w=np.full(len(_removed.nodes), watts))
        vars(self).update(
            nodes=names,
            link_source=tails,
            link_target=heads,
            gain=checked_numbers("gain", gain, len(tails), (least_gain, most_gain)),
            distance_m=distance_m,
            demand_source=sources,
            demand_target=targets,
            demand_mbit=checked_numbers(
                "demand_mbit", demand_mbit, len(sources), physics.DEMAND_RANGE_MBIT, zero=True
            ),
            bandwidth_mhz=check_number(
                "bandwidth_mhz", bandwidth_mhz, *physics.BANDWIDTH_RANGE_MHZ
            ),
            max_power_w=checked_numbers(
                "max_power_w", max_power_w, len(names), physics.POWER_RANGE_W
            ),
            noise_dbm_hz=check_number("noise_dbm_hz", noise_dbm_hz, *physics.NOISE_RANGE_DBM_HZ),
            positions=None if positions is None else _positions(positions, len(names)),
            origin=dict(origin or {}),
            lost_mbit=lost_mbit,
            _removed=_removed,
        )
        if self.channels is not None and positions is None:
            raise InputError(
                "channels need a position for every node, since interference depends on distance: "
                "give positions (--positions FILE)"
            )

    def __repr__(self) -> str:
        return (
            f"<Problem: {len(self.nodes)} nodes, {len(self.gain)} links, "
            f"{len(self.demand_mbit)} demands>"
        )

    @cached_property
    def _node_numbers(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.nodes)}

    @cached_property
    def _network_hash(self) -> str:
        digest = hashlib.sha256(json.dumps(self.nodes).encode())
        for values in (self.link_source, self.link_target, self.gain, self.distance_m):
            if values is not None:
                digest.update(values.tobytes())
        return digest.hexdigest()


def path_loss_law(origin: Mapping[str, Any]) -> tuple[float, float]:
    """The loss at 1 km in dB, and the exponent, of the problem that has this `origin`."""
    intercept_db, exponent = (origin.get(name, usual) for name, usual in PATH_LOSS_LAW.items())
    return intercept_db, exponent


def without_channels(problem: Problem) -> Problem:
    return replace(problem, channels=None) if problem.channels else problem


def _modelled_gain(distance_m: Floats, origin: Mapping[str, Any]) -> Floats:
    return physics.gain_from_loss(physics.path_loss_db(distance_m, *path_loss_law(origin)))


def _gain_at(distance_m: Floats, old: Problem) -> Floats:
    """The gains of `old` at new distances. One that fits its old distance came from it."""
    if old.distance_m is None or np.array_equal(distance_m, old.distance_m):
        return old.gain
    modelled = np.isclose(old.gain, _modelled_gain(old.distance_m, old.origin), rtol=1e-12, atol=0)
    if len(distance_m) != len(old.gain):
        return _modelled_gain(distance_m, old.origin) if modelled.all() else old.gain
    moved = distance_m != old.distance_m
    # `load` always records a stress, and the losses that it reads are measured.
    if "stress" not in old.origin and (moved & ~modelled).any():
        advice = "pass gain as well, or gain=None for the path loss at the new distances"
        warnings.warn(f"given gains do not follow distance_m; {advice}", InputWarning, stacklevel=4)
    return np.where(moved & modelled, _modelled_gain(distance_m, old.origin), old.gain)


def _names(nodes: Iterable[object]) -> tuple[str, ...]:
    if not isinstance(nodes, Iterable):
        raise InputError(f"nodes must be a list of names, such as range(10), not {nodes!r}")
    names = tuple(map(str, nodes))
    if len(set(names)) < len(names):
        seen: set[str] = set()
        for name in names:
            if name in seen:
                raise InputError(f"node {name!r} is listed twice")
            seen.add(name)
    return names


def _frozen_floats(name: str, values: ArrayLike) -> Floats:
    try:
        array = np.array(values, np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as fault:
        raise InputError(f"{name} must hold numbers: {fault}") from None
    array.flags.writeable = False
    return array


def checked_numbers(
    name: str, values: ArrayLike, count: int, limits: tuple[float, float], *, zero: bool = False
) -> Floats:
    array = _frozen_floats(name, values)
    if array.shape != (count,):
        raise InputError(f"{name} must hold {count} values, but has shape {array.shape}")
    valid = ((array >= limits[0]) & (array <= limits[1])) | (zero & (array == 0))
    if not valid.all():
        index = int(np.argmin(valid))
        wanted = f"{'0 or ' if zero else ''}a number in [{limits[0]:g}, {limits[1]:g}]"
        raise InputError(f"{name}[{index}] must be {wanted}, not {array[index]:g}")
    return array


def _indices(name: str, values: ArrayLike, node_count: int) -> Ints:
    array = _frozen_floats(name, values)
    if array.ndim != 1:
        raise InputError(f"{name} must be a list of node indices, but has shape {array.shape}")
    valid = (array >= 0) & (array < node_count) & (array == np.floor(array))
    if not valid.all():
        index = int(np.argmin(valid))
        raise InputError(
            f"{name}[{index}] must be a node index below {node_count}, not {array[index]:g}"
        )
    indices = array.astype(np.int64)
    indices.flags.writeable = False
    return indices


def _ends(
    kind: str, source: ArrayLike, target: ArrayLike, names: tuple[str, ...]
) -> tuple[Ints, Ints]:
    sources = _indices(f"{kind}_source", source, len(names))
    targets = _indices(f"{kind}_target", target, len(names))
    if len(sources) != len(targets):
        raise InputError(f"{len(sources)} {kind} sources do not match {len(targets)} targets")
    if (loops := sources == targets).any():
        index = loops.argmax()
        raise InputError(f"{kind} {index} has {names[sources[index]]!r} as source and as target")
    return sources, targets


def _refuse_repeated_links(tails: Ints, heads: Ints, names: tuple[str, ...]) -> None:
    pairs = np.sort(tails * len(names) + heads)
    if len(repeated := pairs[1:][pairs[1:] == pairs[:-1]]):
        tail, head = divmod(int(repeated[0]), len(names))
        raise InputError(f"the link from {names[tail]!r} to {names[head]!r} is listed twice")


def _positions(values: ArrayLike, node_count: int) -> Floats:
    array = _frozen_floats("positions", values)
    if array.shape not in ((node_count, 2), (node_count, 3)) or not np.isfinite(array).all():
        raise InputError(f"positions must be {node_count} rows of 2 or 3 finite numbers")
    return array


class Route(NamedTuple):
    """One path of a demand, by node names, and the share of the demand that takes it."""

    nodes: Sequence[str]
    share: float = 1.0


Routes = list[list[Route]]
Queues = Mapping[tuple[str, str], Sequence[int]]  # by link, its demands in sending order


def under_deadline(problem: Problem) -> Problem:
    """A deadline counts the waiting in queues, unless the problem has queueing=False."""
    return replace(problem, queueing=True) if problem.queueing is None else problem


def describe_demand(problem: Problem, demand: int) -> str:
    source, target = problem.demand_source[demand], problem.demand_target[demand]
    return f"demand {demand} ({problem.nodes[source]!r} to {problem.nodes[target]!r})"
