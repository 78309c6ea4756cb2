"""No schedule changes an answer, even with all the work in one task."""

from functools import partial
from itertools import product

import numpy as np
import pytest

import nodeflow as nf
from meddling import force_cuts, lopsided, meddled
from nodeflow_apps import APPS
from nodeflow_runtime.schedule import DISPATCHES, SCHEDULES, recut_by_time


def assert_same(ours, expected):
    if isinstance(expected, nf.Result):
        assert ours.labels.tolist() == expected.labels.tolist()
        ours, expected = ours.values, expected.values
    assert np.allclose(ours, expected, rtol=0, atol=2e-6)


@pytest.mark.parametrize("name", APPS)
def test_every_schedule_and_dispatch_with_extreme_cuts(name, pools):
    graph, values = lopsided(name, weighted=False)
    app = nf.App(APPS[name])
    expected = app(graph, **values)
    for sched, dispatch in product(SCHEDULES, DISPATCHES):
        options = values | {"sched": sched, "dispatch": dispatch}
        assert_same(app(graph, **options, runtime=pools[5]), expected)
        assert_same(app(graph, **options, chunk=200, runtime=pools[2]), expected)  # more tasks than nodes
        for where in (0, 1):
            assert_same(meddled(name, partial(force_cuts, where))(graph, **options, runtime=pools[2]), expected)


@pytest.mark.parametrize("app", [nf.triangles, nf.lcc, nf.transitivity])
def test_adaptive_cuts_are_not_taken_from_the_rows_that_a_loop_builds(app, pool):
    graph = nf.Graph.from_edges(np.random.default_rng(1).integers(0, 2000, (30_000, 2)))
    expected = app(graph)
    for _ in range(10):
        assert_same(app(graph, sched="adaptive", runtime=pool), expected)


@pytest.mark.parametrize("seed", range(10))
def test_no_timing_moves_a_cut_out_of_range(seed):
    rng = np.random.default_rng(seed)
    costs = np.append(0, rng.choice([0, 0, 1, 1000], 50).cumsum())
    cuts = np.sort([0, *rng.integers(0, 41, 6), 40])
    for moves in range(5):
        cuts = recut_by_time(cuts, costs, rng.choice([0.0, 1.0, 1e9], 7), seed % 2 * 4, moves)
        assert (cuts[0], cuts[-1]) == (0, 40) and (np.diff(cuts) >= 0).all()
