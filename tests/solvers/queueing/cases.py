"""Small problems whose schedules can be worked by hand."""

import fastjrra
from fastjrra import Route

UNIT = {"delay_scale": 1, "energy_scale": 1}


def at_unit_rate(links, paths, mbit, **options):
    """A problem, its routes, and the resources at which each link sends 1 Mbit/s.

    Nodes are letters, so that "ab" is a link and "abc" a path.
    """
    nodes = sorted(set("".join(links)))
    problem = fastjrra.Problem(
        nodes=nodes,
        link_source=[nodes.index(link[0]) for link in links],
        link_target=[nodes.index(link[1]) for link in links],
        gain=[1e-10] * len(links),
        demand_source=[nodes.index(path[0]) for path in paths],
        demand_target=[nodes.index(path[-1]) for path in paths],
        demand_mbit=mbit,
        noise_dbm_hz=-160,
        **{"queueing": True, **options},
    )
    routes = [[Route(list(path))] if size else [] for path, size in zip(paths, mbit, strict=True)]
    return problem, routes, [1] * len(links), [1e-3] * len(links)


def line(**options):
    """Demand 0 crosses only the first link, 1 is zero, and 2 crosses all three."""
    return at_unit_rate(["ab", "bc", "cd"], ["ab", "ab", "abcd"], [3, 0, 1], **options)


def ring():
    """Two demands that cross the same two links in opposite order."""
    return at_unit_rate(["ab", "bc", "cd", "da"], ["abcd", "cdab"], [1, 1])


CIRCLE = {("a", "b"): [1, 0], ("c", "d"): [0, 1]}
