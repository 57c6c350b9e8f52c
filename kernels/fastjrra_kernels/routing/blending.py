"""Moves flow from the paths in use to one other path a demand."""

from fastjrra_kernels.arrays import Floats, Flows, new_flows, trimmed
from fastjrra_kernels.runtime.compiling import inner, kernel


@inner
def _same_path(one: Flows, path: int, other: Flows, other_path: int) -> bool:
    first, other_first = one.first_hop[path], other.first_hop[other_path]
    hops = one.first_hop[path + 1] - first
    if hops != other.first_hop[other_path + 1] - other_first:
        return False
    for hop in range(hops):
        if one.link[first + hop] != other.link[other_first + hop]:
            return False
    return True


@inner
def _append(flows: Flows, path: int, share: float, out: Flows, count: int) -> int:
    if share <= 0.0:
        return count
    end = out.first_hop[count]
    for hop in range(flows.first_hop[path], flows.first_hop[path + 1]):
        out.link[end] = flows.link[hop]
        end += 1
    out.first_hop[count + 1] = end
    out.share[count] = share
    return count + 1


@kernel
def _blend(flows: Flows, single: Flows, step: Floats, out: Flows) -> None:
    count = 0
    for demand in range(len(step)):
        moved = step[demand]
        for path in range(flows.first_path[demand], flows.first_path[demand + 1]):
            share = (1.0 - step[demand]) * flows.share[path]
            if _same_path(flows, path, single, demand):
                share, moved = share + moved, 0.0
            count = _append(flows, path, share, out, count)
        count = _append(single, demand, moved, out, count)
        out.first_path[demand + 1] = count


def blend(flows: Flows, single: Flows, step: Floats) -> Flows:
    """(1 - step) flows + step single, with a step for each demand."""
    demands = len(step)
    out = new_flows(demands, len(flows.share) + demands, len(flows.link) + len(single.link))
    _blend(flows, single, step, out)
    return trimmed(out)
