import numpy as np

from microga_ray.search.designs import seen
from microga_ray.search.designs.points import KEY, VIOLATION, Layout

LAYOUT = Layout(2, 1, 0)


def points(genes):
    return LAYOUT.points(np.array(genes, float))


def found(table, wanted):
    seen.recall_all(table, wanted, flags := np.zeros(len(wanted), bool))
    return flags


def test_equal_designs_have_one_key_and_others_do_not():
    keys = points([[0.0, 1], [-0.0, 1], [1, 0], [0, np.nextafter(1, 2)]])[:, KEY]
    assert (keys[0] == keys[1], len(set(keys))) == (True, 3)


def test_a_countable_space_is_remembered_whole_also_in_a_copy():
    grid = points(np.indices((256, 256)).reshape(2, -1).T)
    table, copy = (seen.make_table(seen.COUNTABLE, 0) for _ in range(2))
    seen.remember_all(table, grid[1:])
    seen.restore(copy, seen.contents(table))
    for each in (table, copy):
        assert np.flatnonzero(~found(each, grid)).tolist() == [0]


def test_a_full_table_forgets_but_never_invents():
    table, many = seen.make_table(4, 0), points(np.arange(4000).reshape(-1, 2))
    seen.remember_all(table, many[:1000])
    flags = found(table, many)
    assert (flags[:1000].sum(), flags[999], flags[1000:].any()) == (len(table), True, False)


def test_results_come_back_where_the_table_keeps_them():
    table, known, again = seen.make_table(4, 4), points([[1, 2]]), points([[1, 2]])
    known[0, LAYOUT.genes : VIOLATION + 1] = 5, 1, 17, 0
    seen.remember_all(table, known)
    assert found(table, again).all()
    assert again.tolist() == known.tolist()


def test_without_a_cache_nothing_is_known():
    seen.remember_all(table := seen.make_table(0, 0), points([[1, 2]]))
    assert not found(table, points([[1, 2]])).any()
