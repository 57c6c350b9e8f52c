"""A fill-reducing order for a graph's Laplacian, and with it the pattern of the factor.

This is the approximate minimum degree method on a quotient graph. An eliminated node stays on as
an "element": the clique of its remaining neighbours, which is its column of the factor.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastjrra_kernels.arrays import Graph, Ints
from fastjrra_kernels.runtime.compiling import inlined, inner, kernel

_NONE = -1  # no node: the end of a linked list
_MAX_GROWTH = 2_000_000  # entries between two returns to Python,
_MAX_VISITS = 50_000_000  # and visits to neighbours


class Elimination(NamedTuple):
    order: Ints  # (V,) the node that is eliminated in each step
    first_entry: Ints  # (V + 1,) step j's neighbours are entry[first_entry[j]:first_entry[j + 1]]
    entry: Ints


class _Quotient(NamedTuple):
    """Each node lists its neighbours: nodes as themselves, the element of step j as -1 - j."""

    first: Ints  # (V,) where its list starts; no list ever grows
    last: Ints  # (V,)
    item: Ints  # (2 E,)
    seen: Ints  # (V,) the last step whose clique held the node
    outside: Ints  # (V,) an element's nodes outside the newest clique; 0 once it is absorbed
    counted: Ints  # (V,) the step for which `outside` holds


class _Buckets(NamedTuple):
    """The remaining nodes, in one doubly linked list for each degree."""

    front: Ints  # (V + 1,)
    after: Ints  # (V,)
    before: Ints  # (V,)
    degree: Ints  # (V,)


@inlined
def _insert(buckets: _Buckets, node: int, degree: int) -> None:
    following = buckets.front[degree]
    buckets.degree[node], buckets.after[node], buckets.before[node] = degree, following, _NONE
    buckets.front[degree] = node
    if following != _NONE:
        buckets.before[following] = node


@inlined
def _remove(buckets: _Buckets, node: int) -> None:
    before, after = buckets.before[node], buckets.after[node]
    if before == _NONE:
        buckets.front[buckets.degree[node]] = after
    else:
        buckets.after[before] = after
    if after != _NONE:
        buckets.before[after] = before


@kernel
def _list_neighbours(graph: Graph, lists: _Quotient, buckets: _Buckets) -> None:
    end = 0
    for node in range(len(lists.first)):
        lists.first[node], mark = end, -2 - node
        for link in range(graph.first_out[node], graph.first_out[node + 1]):
            lists.item[end], lists.seen[graph.head[link]] = graph.head[link], mark
            end += 1
        for index in range(graph.first_in[node], graph.first_in[node + 1]):
            if lists.seen[graph.tail[graph.in_link[index]]] != mark:
                lists.item[end] = graph.tail[graph.in_link[index]]
                end += 1
        lists.last[node] = end
        _insert(buckets, node, end - lists.first[node])


@inner
def _form_clique(lists: _Quotient, step: int, out: Elimination) -> None:
    pivot, end = out.order[step], out.first_entry[step]
    lists.seen[pivot] = step
    for index in range(lists.first[pivot], lists.last[pivot]):
        item = lists.item[index]
        members, first, last = lists.item, index, index + 1
        if item < 0:
            members, first, last = out.entry, out.first_entry[-1 - item], out.first_entry[-item]
            lists.outside[-1 - item], lists.counted[-1 - item] = 0, step
        for member in range(first, last):
            if lists.seen[members[member]] != step:
                lists.seen[members[member]], out.entry[end] = step, members[member]
                end += 1
    out.first_entry[step + 1] = end


@inner
def _count_outside(lists: _Quotient, step: int, out: Elimination) -> None:
    for member in range(out.first_entry[step], out.first_entry[step + 1]):
        node = out.entry[member]
        for index in range(lists.first[node], lists.last[node]):
            element = -1 - lists.item[index]
            if element >= 0:
                if lists.counted[element] != step:
                    lists.counted[element] = step
                    lists.outside[element] = out.first_entry[element + 1] - out.first_entry[element]
                lists.outside[element] -= 1


@inner
def _prune(lists: _Quotient, node: int, step: int) -> int:
    """Replace what the newest clique covers by that clique; count the neighbours outside it."""
    end, degree = lists.first[node], 0
    for index in range(lists.first[node], lists.last[node]):
        item = lists.item[index]
        weight = lists.outside[-1 - item] if item < 0 else int(lists.seen[item] != step)
        if weight > 0:
            lists.item[end] = item
            end, degree = end + 1, degree + weight
    lists.item[end], lists.last[node] = -1 - step, end + 1
    return degree


@kernel
def _eliminate(lists: _Quotient, buckets: _Buckets, first_step: int, out: Elimination) -> int:
    """Go on until `out.entry` may be too short; return the number of steps that are done."""
    nodes, least = len(out.order), 0
    for step in range(first_step, nodes):
        if out.first_entry[step] + nodes > len(out.entry):
            return step
        while buckets.front[least] == _NONE:
            least += 1
        out.order[step] = buckets.front[least]
        _remove(buckets, out.order[step])
        _form_clique(lists, step, out)
        _count_outside(lists, step, out)
        size = out.first_entry[step + 1] - out.first_entry[step]
        for member in range(out.first_entry[step], out.first_entry[step + 1]):
            node = out.entry[member]
            degree = size - 1 + _prune(lists, node, step)
            if degree > nodes - step - 2:
                degree = nodes - step - 2
            _remove(buckets, node)
            _insert(buckets, node, degree)
            if degree < least:
                least = degree
    return nodes


def minimum_degree(graph: Graph, on_growth: Callable[[int], None]) -> Elimination:
    """`on_growth` hears how many entries the factor has so far, and may raise to stop the work."""
    nodes, links = len(graph.first_out) - 1, len(graph.head)
    first, last, seen, outside, counted, after, before, degree, order, front = np.full(
        (10, nodes), _NONE
    )
    lists = _Quotient(first, last, np.empty(2 * links, np.int64), seen, outside, counted)
    buckets = _Buckets(front, after, before, degree)
    _list_neighbours(graph, lists, buckets)
    first_entry, entry = np.zeros(nodes + 1, np.int64), np.empty(4 * links + nodes, np.int64)
    # Each new entry of the factor costs a pass over one node's neighbours.
    done, growth = 0, _MAX_VISITS // int(degree.max(initial=1) + 1)
    while done < nodes:
        used = int(first_entry[done])
        on_growth(used)
        if 2 * used > len(entry):
            entry = np.resize(entry, 2 * len(entry))
        room = entry[: used + nodes + min(growth, _MAX_GROWTH)]
        done = _eliminate(lists, buckets, done, Elimination(order, first_entry, room))
    return Elimination(order, first_entry, entry[: first_entry[-1]])
