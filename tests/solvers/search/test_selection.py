"""Which plans go on after a leg."""

from fastjrra.solvers.search.selection import successors

COSTS = [4.0, 1.0, 3.0, 2.0]


def test_the_better_plans_replace_the_worse():
    assert successors(COSTS, [0, 1, 2, 3], 4, kin=4) == [1, 3, 1, 3]


def test_one_family_cannot_take_all_places():
    assert successors(COSTS, [0, 1, 2, 1], 2, kin=1) == [1, 2]


def test_the_count_is_kept_where_all_are_of_one_family():
    assert len(successors(COSTS, [0, 0, 0, 0], 4, kin=1)) == 4
