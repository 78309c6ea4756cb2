import numpy as np
import pytest

from nodeflow_runtime.csr import offsets_from
from nodeflow_runtime.machine.placement import steal_order
from nodeflow_runtime.pool.pages import spans_of
from nodeflow_runtime.schedule import Homes, Schedule, cut_by_cost, cut_list, recut_by_time


@pytest.mark.parametrize(("sched", "loads"), [("nodes", [22, 6, 8]), ("deg", [13, 12, 11])])
def test_the_cuts_of_the_thesis(sched, loads):
    degrees = offsets_from(np.array([7, 6, 6, 2, 1, 1, 2, 1, 1, 1, 1, 1, 2, 2, 2]))
    assert np.diff(degrees[Schedule(sched, "static").cut(degrees, 3, per_node=0)]).tolist() == loads


def test_a_node_costs_something_besides_its_edges():
    hubs_then_isolated = offsets_from(np.array([96] * 4 + [0] * 100))
    assert Schedule("deg", "static").cut(hubs_then_isolated, 2).tolist() == [0, 4, 104]


@pytest.mark.parametrize("seed", range(20))
def test_each_task_ends_where_its_share_is_reached(seed):
    rng = np.random.default_rng(seed)
    degrees, tasks = rng.zipf(1.8, rng.integers(5, 50)) - (rng.random() < 0.5), int(rng.integers(1, 70))
    degrees[0] += 1
    expected = [
        0,
        *(
            next(i for i in range(len(degrees) + 1) if degrees[:i].sum() * tasks >= k * degrees.sum())
            for k in range(1, tasks)
        ),
        len(degrees),
    ]
    totals = offsets_from(degrees)
    assert cut_by_cost(totals, tasks).tolist() == expected
    cuts, edges = np.empty(tasks + 1, np.int64), np.empty(tasks, np.int64)
    cut_list(np.arange(len(degrees), dtype=np.uint32), totals, totals, False, cuts, edges)
    assert cuts.tolist() == expected and edges.sum() == degrees.sum()


def test_offsets_may_pass_32_bits():
    assert cut_by_cost(offsets_from(np.full(8, 2**31)), 4).tolist() == [0, 2, 4, 6, 8]


def test_adaptive_cuts_even_out_a_cost_that_degrees_do_not_show():
    degrees, true_cost = (offsets_from(np.full(4000, 10)), offsets_from(np.linspace(1000, 5000, 4000).astype(int)))
    cuts = cut_by_cost(degrees, 8)
    for _ in range(12):
        cuts = recut_by_time(cuts, degrees, np.diff(true_cost[cuts]))
    times = np.diff(true_cost[cuts])
    assert times.max() / times.mean() < 1.01 and (cuts[0], cuts[-1]) == (0, 4000)


@pytest.mark.parametrize("workers", [2, 9, 32, 192])
def test_a_thief_starts_at_home_and_tries_few_victims(workers):
    numa_nodes = [worker // 8 for worker in range(workers)]
    for thief in range(workers):
        victims = steal_order(numa_nodes, thief)
        assert victims[0] == thief and (thief + 1) % workers in victims and len(set(victims)) == len(victims) <= 13


def test_each_row_of_a_stacked_array_is_spread_over_the_numa_nodes():
    array, homes = np.empty((3, 1 << 18), np.float32), Homes(np.arange(5) << 16, np.arange(4))
    for worker, spans in enumerate(spans_of(array, homes, [0, 1, 2, 3])):
        parts = [array[row, worker << 16 : worker + 1 << 16] for row in range(3)]
        assert spans == [(part.ctypes.data, part.ctypes.data + part.nbytes) for part in parts]
