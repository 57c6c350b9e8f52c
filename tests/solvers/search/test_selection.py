"""Which plans go on to the next generation."""

from fastjrra.solvers.search.selection import select

COSTS = [4.0, 1.0, 3.0, 2.0]


def test_the_better_plans_replace_the_worse():
    assert select(COSTS, [0, 1, 2, 3], 4, per_lineage=4) == [1, 3, 1, 3]


def test_one_lineage_cannot_take_all_places():
    assert select(COSTS, [0, 1, 2, 1], 2, per_lineage=1) == [1, 2]


def test_the_count_is_kept_where_all_are_of_one_lineage():
    assert len(select(COSTS, [0, 0, 0, 0], 4, per_lineage=1)) == 4
