"""Nothing built in is left out of the catalog, and so out of the wheel. After a failure here, run `make generate`."""

import importlib
import inspect
import pkgutil

import pytest

import nodeflow as nf
from nodeflow.ordering import ORDERINGS
from nodeflow.precompile import catalog
from nodeflow_apps import APPS
from nodeflow_runtime.native.jit import Compiled, reachable
from nodeflow_runtime.native.piece import piece_named
from nodeflow_runtime.native.stamp import PACKAGES


def compiled_functions_in(value):
    if isinstance(value, Compiled):
        yield value.__wrapped__
    elif isinstance(value, tuple):
        for item in value:
            yield from compiled_functions_in(item)


def all_globals():
    for package in map(importlib.import_module, PACKAGES):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not found.name.endswith("__main__"):
                yield from vars(importlib.import_module(found.name)).values()


@pytest.mark.parametrize("step", [*(f"run {app}" for app in APPS), *(f"order {name}" for name in ORDERINGS)])
def test_every_app_and_ordering_has_its_pieces(step):
    assert catalog.all_pieces([step]) or step in ("order none", "order random")


def test_the_common_steps_exist():
    assert all(catalog.all_pieces([step]) for step in catalog.COMMON_STEPS)


def test_every_name_stands_for_a_piece_of_today():
    for name in catalog.all_pieces():
        assert piece_named(name).name == name


def test_every_compiled_function_is_part_of_some_piece():
    everything = tuple(all_globals())
    pieces = compiled_functions_in(tuple(map(piece_named, catalog.all_pieces())))
    # These are compiled into users' kernels, so they need no piece of their own.
    public = compiled_functions_in(tuple(getattr(nf, name) for name in nf.__all__))
    classes = [each for each in everything if isinstance(each, type) and hasattr(each, "_has_compiled_methods")]
    methods = [each for owner in classes for each in vars(owner).values() if inspect.isfunction(each)]
    covered = {function for entry in {*pieces, *public, *methods} for function in reachable(entry)}
    left_out = {f"{each.__module__}.{each.__name__}" for each in set(compiled_functions_in(everything)) - covered}
    assert not left_out, ", ".join(sorted(left_out))
