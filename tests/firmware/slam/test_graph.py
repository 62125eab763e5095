"""The pose graph and the two layers, against plain least squares and plain sets."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

from microslam.geometry import ORIGIN, between, compose
from microslam.slam.grid.graph import FIRST, PoseGraph
from microslam.slam.grid.optimisation import Shifts, optimise
from microslam.slam.maps import layers, pages
from microslam.slam.maps.layout import FAMILIAR, FAR, UNCONNECTED, UNFAMILIAR
from microslam.slam.maps.tiles import Maps, read_cell

STIFF = (1e-4, 1e-4, 0, 1e-5, 0, 0)


def walked(corners, seed=0):
    """A graph along straight legs, whose edges differ in how wrong they may be."""
    graph, random, variances = PoseGraph(60), np.random.default_rng(seed), []
    for start, end in pairwise(corners):
        for x, y in np.linspace(start, end, round(np.hypot(*np.subtract(end, start)) / 2) + 1)[1:]:
            step = (*random.uniform(1e-4, 1e-3, 2), 0, random.uniform(1e-5, 1e-4), 0, 0)
            graph.put(graph.count, (x, y, 0))
            graph.count += 1
            graph.link(graph.count - 2, graph.count - 1, step)
            variances.append(step)
    graph.enter(graph.count - 1, (*corners[-1], 0))
    return graph, variances


def test_a_node_that_is_near_but_a_long_way_round_is_not_familiar():
    graph, _ = walked([(0, 0), (10, 0), (10, 4), (0, 4)])
    assert graph.nearest((0, 4, 0), graph.familiarity, UNFAMILIAR) == (FIRST, pytest.approx(4))
    assert graph.familiarity[graph.nearest((10, 4, 0), graph.pieces, 0)[0]] == FAMILIAR
    graph.link(FIRST, graph.here, STIFF)
    graph.enter(graph.here, graph.pose(graph.here))
    assert graph.familiarity[FIRST] == FAMILIAR


def test_a_new_piece_knows_no_node_and_may_be_anywhere():
    graph, _ = walked([(0, 0), (10, 0)])
    assert graph.covariance[0] < 0.1 and graph.begin_piece((10, 0, 0))
    assert set(graph.familiarity[FIRST : graph.here]) == {UNCONNECTED}
    assert graph.covariance[0] > 4 and graph.pieces[graph.here] == graph.here


@pytest.mark.parametrize("seed", range(3))
def test_two_loops_give_way_as_least_squares_has_it(seed):
    graph, variances = walked([(0, 0), (12, 0), (12, 8), (6, 8), (6, 2), (4, 6), (0, 2)], seed)
    graph.link(4, 14, STIFF)
    graph.enter(graph.here, graph.pose(graph.here))
    graph.link(FIRST, graph.here, STIFF)
    mismatch, moves = (0.5, -0.3, 0.06), Shifts(graph.count)
    list(optimise(graph, mismatch, Shifts(graph.edges), moves))
    old = [graph.pose(node) for node in range(graph.count)]

    def strains(values):
        poses, rows = [ORIGIN, ORIGIN, *values.reshape(-1, 3)], []
        for edge, variance in enumerate([*variances, STIFF, STIFF]):
            start, end = graph.ends[2 * edge : 2 * edge + 2]
            seen = compose(mismatch, old[end]) if edge == graph.edges - 1 else old[end]
            error = np.subtract(between(poses[start], poses[end]), between(old[start], seen))
            rows.append(error / np.sqrt([variance[0], variance[1], variance[3]]))
        return np.concatenate(rows)

    best = least_squares(strains, np.ravel(old[2:])).x.reshape(-1, 3)
    ours = [compose(moves[node], old[node]) for node in range(2, graph.count)]
    assert abs(np.subtract(best, old[2:])).max() > 0.3
    assert abs(best - ours).max() < 0.04


tiles = st.dictionaries(st.tuples(st.integers(250, 262), st.integers(506, 518)), st.integers(1, 3))


@given(tiles, st.lists(st.tuples(st.booleans(), st.booleans(), st.booleans()), max_size=4))
def test_sorting_moves_each_tile_to_its_owners_layer_and_leaks_nothing(owners, familiarities):
    maps, cells = Maps(1, 60_000), bytearray(pages.PAGE_COLUMNS * pages.PAGE_ROWS)
    empty, root, cells[9 + 24] = maps.free_blocks(), maps.own(0), 0xC5
    for (column, row), owner in owners.items():
        maps.sign(owner)
        pages.write_page(maps.pool, maps.references, cells, root, 8 * column, 4 * row, 0)
    for familiar in (
        bytearray([0, *(FAMILIAR * flag for flag in flags)]) for flags in familiarities
    ):
        assert layers.sort(maps.pool, maps.references, familiar, root, 0, 999) == pages.END
        for (column, row), owner in owners.items():
            near, far = (
                read_cell(maps.pool, root, 8 * column + x, 4 * row + 1) for x in (1, FAR + 1)
            )
            assert (near, far) == ((0xC5, 0) if familiar[owner] else (0, 0xC5))
    maps.share(0)
    assert maps.free_blocks() == empty
