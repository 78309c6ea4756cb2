"""Which CPU each worker gets."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import cycle, islice

from nodeflow_runtime.machine.topology import Cpu, Machine

ALL_VICTIMS = 8  # up to this many workers, each steals from every other


def default_workers(machine: Machine) -> int:
    """One per physical core, but no more than the quota can keep running."""
    return min(machine.cores, max(1, int(machine.quota or machine.cores)))


def is_crowded(machine: Machine, workers: int) -> bool:
    """Whether workers must take turns on a CPU, so that wall time no longer measures work."""
    return workers > min(len(machine.cpus), max(1, machine.quota or workers))


def place(machine: Machine, workers: int, claim: Callable[[Cpu], bool] = lambda cpu: True) -> list[Cpu]:
    """Spread over NUMA nodes, whole cores before SMT siblings, round again if CPUs run out.

    Workers of one NUMA node are numbered consecutively, so they get neighbouring slices. CPUs that cannot be
    claimed come last.
    """
    on_core: Counter[int] = Counter()
    on_node: Counter[tuple[int, int]] = Counter()
    turn = {}
    for cpu in machine.cpus:
        thread = on_core[cpu.core]
        turn[cpu] = thread, on_node[cpu.numa_node, thread], cpu.numa_node
        on_core[cpu.core] += 1
        on_node[cpu.numa_node, thread] += 1
    in_turn = sorted(machine.cpus, key=turn.__getitem__)
    free = list(islice(filter(claim, in_turn), workers))
    chosen = islice(cycle(dict.fromkeys(free + in_turn)), workers)
    return sorted(chosen, key=lambda cpu: cpu.numa_node)


def steal_order(numa_nodes: Sequence[int], thief: int) -> list[int]:
    """The workers whose tasks `thief` takes: itself first, then some on its NUMA node, then some of the rest.

    With many workers, it looks only at those 1, 2, 4, ... places after it. If all looked at all, the cost of a step
    would grow with the square of their number.
    """
    ring = [(thief + step) % len(numa_nodes) for step in range(len(numa_nodes))]
    near = [worker for worker in ring if numa_nodes[worker] == numa_nodes[thief]]
    if len(ring) > ALL_VICTIMS:
        near = _at_powers_of_two(near)
        ring = _at_powers_of_two(ring)
    return list(dict.fromkeys(near + ring))


def _at_powers_of_two(workers: list[int]) -> list[int]:
    """Those at the places 0, 1, 2, 4, 8, ..."""
    return [worker for place, worker in enumerate(workers) if place.bit_count() <= 1]
