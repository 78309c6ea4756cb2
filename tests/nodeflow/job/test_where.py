"""Where a job runs."""

import pytest

import nodeflow as nf
from nodeflow.job.options import WorkerOptions
from nodeflow.job.where import Outlook, workers_for
from nodeflow.planning.machines import find

MORE, LAST, DASK = Outlook.MORE_JOBS, Outlook.MAYBE_NO_MORE, Outlook.NO_SPARE_CORES


@pytest.mark.parametrize(
    ("visits", "options", "outlook", "running", "is_users_code", "expected"),
    [
        (1e3, {}, MORE, "all", False, 0),
        (1e7, {}, MORE, 0, False, "all"),
        (1e7, {}, LAST, 0, False, 0),
        (1e7, {}, LAST, "all", False, "all"),
        (1e9, {}, LAST, 0, False, "all"),
        (1e12, {}, DASK, 0, False, 0),
        (1e3, {"workers": 3}, DASK, 0, False, 3),
        (1e3, {}, MORE, 0, True, 1),
        (1e3, {}, MORE, 3, True, 1),
        (1e3, {}, MORE, "all", True, "all"),
        (1e3, {"check_bounds": True}, MORE, 0, False, 1),
    ],
)
def test_the_rule(visits, options, outlook, running, is_users_code, expected):
    machine = find("numa4")
    running, expected = (machine.cores if count == "all" else count for count in (running, expected))
    assert workers_for(visits, WorkerOptions(**options), machine, outlook, running, is_users_code) == expected


@pytest.mark.parametrize(
    ("method", "args", "nodes"), [("largest_component", (), 34), ("k_core", (), 10), ("ego", (0,), 17)]
)
def test_operations_run_on_the_runtime_that_they_are_given(pool, method, args, nodes):
    operation = getattr(nf.read("karate"), method)
    assert operation(*args, runtime=pool).nodes == nodes
    with nf.Runtime() as closed:
        pass
    with pytest.raises(nf.InputError, match="closed"):
        operation(*args, runtime=closed)
