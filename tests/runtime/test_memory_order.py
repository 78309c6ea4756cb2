"""The instructions that ARM gets. No emulator on x86 would show a missing fence, so they are read and not run."""

import functools
import re

import numpy as np
import pytest
from llvmlite import binding

from nodeflow_runtime.native import primitives
from nodeflow_runtime.native.jit import jit
from nodeflow_runtime.native.packing import FramePacker
from nodeflow_runtime.native.piece import Piece
from nodeflow_runtime.pool import steps
from nodeflow_runtime.pool.control import create_control

WORDS = np.zeros(1, np.int64)
# The oldest, whose atomics are loops of an exclusive load and store; and two that have one instruction for each.
CPUS = {"generic": "aarch64-linux-gnu", "neoverse-n1": "aarch64-linux-gnu", "apple-m1": "arm64-apple-macosx11"}
UPDATE = "(ldadd|ldset|ld[suf]min(nm)?|cas|swp)"
KINDS = {
    rf"{UPDATE}al[bh]?|stlxr[bh]?": "update",  # which acquires and releases
    rf"{UPDATE}[al]?[bh]?|ldxr[bh]?|stxr[bh]?|st(add|set)\w*|ldapu?r\w*": "weak",
    r"ldar[bh]?": "acquire",
    r"st(r|p|ur)[bh]?": "store",
}


@functools.cache
def optimised(piece):
    from numba.core.compiler_lock import global_compiler_lock

    from nodeflow_runtime.native.compiler import entries, objects

    with global_compiler_lock:
        module = objects.linked(entries.entry_for(piece, "entry").library)
        objects.finished(module, piece.name, "entry", "")
    return str(module).replace("llvm.x86.sse2.pause", "pause")


@pytest.fixture(params=CPUS)
def accesses(request):
    """Those of a function to memory other than its stack, and its calls of the futex, in the order of the code."""
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    machine = binding.Target.from_triple(CPUS[request.param]).create_target_machine(request.param, opt=3)

    def of(function, *args):
        module = binding.parse_assembly(optimised(Piece(function, FramePacker(None).frame(args)[0])))
        module.triple, module.data_layout = CPUS[request.param], str(machine.target_data)
        found = []
        for name, operands in re.findall(r"^\t(\w+)\t(.*)", machine.emit_assembly(module), re.MULTILINE):
            if "nodeflow_futex" in operands and "lo12" not in operands:
                found.append("futex")
            elif "[sp" not in operands:
                found += [kind for pattern, kind in KINDS.items() if re.fullmatch(pattern, name)]
        assert "weak" not in found
        return found

    return of


def test_a_step_is_written_before_it_is_raised_and_then_the_sleepers_are_counted(accesses):
    assert accesses(steps.publish, WORDS, 0, 0)[:4] == ["store", "update", "update", "acquire"]


def test_a_follower_releases_its_work_and_then_counts_the_sleepers(accesses):
    assert accesses(steps.report_done, WORDS)[:2] == ["update", "acquire"]


def test_a_waiter_acquires_and_looks_again_after_it_has_counted_itself_asleep(accesses):
    found = [each for each in accesses(steps.join, WORDS) if each in ("update", "acquire")]
    assert found[0] == "acquire" and "update acquire update" in " ".join(found)


def test_a_task_is_taken_by_one_update(accesses):
    assert "update" in accesses(steps.work, create_control(np.zeros, [0, 0], crowded=False), 0, 0, 0)


@jit
def use_every_atomic(whole, real):
    primitives.atomic_add(whole, 0, 1)
    primitives.atomic_add(real, 0, 1.0)
    primitives.atomic_or(whole, 1, 2)
    primitives.atomic_min(whole, 2, 3)
    primitives.atomic_min(real, 1, 3.0)
    primitives.compare_and_swap(whole, 3, 4, 5)
    primitives.compare_and_swap(real, 2, 4.0, 5.0)


def test_every_atomic_of_the_kernel_language_acquires_and_releases(accesses):
    assert accesses(use_every_atomic, WORDS, np.zeros(1)).count("update") >= 7
