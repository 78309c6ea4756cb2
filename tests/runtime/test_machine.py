import errno
import mmap
import os
from collections import Counter

import psutil
import pytest

from nodeflow_runtime.machine import counters, limits, topology
from nodeflow_runtime.machine.placement import default_workers, is_crowded, place, steal_order


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")


def sysfs(root, numa_nodes, cores, threads):
    """Made up. As on Intel machines, a core's second thread has its id plus the number of cores."""
    per_node, files = cores // numa_nodes, {}
    for node in range(numa_nodes):
        spans = (f"{t * cores + node * per_node}-{t * cores + (node + 1) * per_node - 1}" for t in range(threads))
        files[f"node/node{node}/cpulist"] = ",".join(spans)
    for cpu in range(cores * threads):
        files[f"cpu/cpu{cpu}/topology/thread_siblings_list"] = ",".join(
            str(cpu % cores + t * cores) for t in range(threads)
        )
    for i, (level, kind, size, shared) in enumerate(
        [(1, "Data", "32K", 0), (1, "Instruction", "64K", 0), (2, "Unified", "256K", 0), (3, "Unified", "24M", "0-7")]
    ):
        files |= {
            f"cpu/cpu0/cache/index{i}/{name}": value
            for name, value in {"level": level, "type": kind, "size": size, "shared_cpu_list": shared}.items()
        }
    write(root / "sys/devices/system", files)
    return range(cores * threads)


def test_numa4_gets_one_worker_per_core_and_neighbours_share_a_node(tmp_path):
    machine = topology.detect(tmp_path, sysfs(tmp_path, 4, 32, 1))
    assert default_workers(machine) == 32
    assert [(cpu.id, cpu.numa_node) for cpu in place(machine, 32)] == [(i, i // 8) for i in range(32)]
    assert [cpu.numa_node for cpu in place(machine, 6)] == [0, 0, 1, 1, 2, 3]
    assert [cache.size for cache in machine.caches] == [32 << 10, 256 << 10, 24 << 20]
    assert machine.private_cache.level == 2


def test_numa24_uses_smt_siblings_last(tmp_path):
    machine = topology.detect(tmp_path, sysfs(tmp_path, 24, 192, 2))
    assert machine.cpus == topology.MACHINES["numa24"].cpus
    assert {cpu.id for cpu in place(machine, default_workers(machine))} == set(range(192))
    assert Counter(cpu.numa_node for cpu in place(machine, 216) if cpu.id >= 192) == dict.fromkeys(range(24), 1)


def test_a_restricted_cpuset_is_respected(tmp_path):
    sysfs(tmp_path, 2, 8, 2)
    machine = topology.detect(tmp_path, {1, 9, 10, 6})
    assert [cpu.id for cpu in place(machine, default_workers(machine))] == [1, 10, 6]
    assert {cpu.id for cpu in place(machine, 9)} == {1, 9, 10, 6}
    assert is_crowded(machine, 5) and not is_crowded(machine, 4)


def test_without_sysfs_every_cpu_is_a_core(tmp_path):
    machine = topology.detect(tmp_path, range(3))
    assert (machine.cores, machine.numa_nodes, machine.caches_assumed) == (3, 1, True)


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/a/b",
            "sys/fs/cgroup/a/b/cpu.max": "max 100000",
            "sys/fs/cgroup/a/cpu.max": "250000 100000",
        },
        {
            "proc/self/cgroup": "1:cpu,cpuacct:/",
            "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us": 250000,
            "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us": 100000,
        },
    ],
)
def test_a_cgroup_quota_caps_the_workers(tmp_path, files):
    write(tmp_path, files)
    machine = topology.detect(tmp_path, sysfs(tmp_path, 1, 8, 1))
    assert default_workers(machine) == 2 and is_crowded(machine, 3)


def test_a_cgroup_limits_memory(tmp_path):
    write(
        tmp_path,
        {
            "proc/self/cgroup": "0::/",
            "sys/fs/cgroup/memory.max": 1000,
            "sys/fs/cgroup/memory.stat": "anon 300\nfile 500\nshmem 100",
        },
    )
    assert limits.available_memory(tmp_path) == 600


def test_under_cgroup_v1_a_parents_limit_is_shared_with_its_other_children(tmp_path):
    job = "sys/fs/cgroup/memory/job"
    files = {
        "proc/self/cgroup": "4:memory:/job/step",
        f"{job}/memory.limit_in_bytes": 1000,
        f"{job}/memory.stat": "rss 0\nshmem 0\ntotal_cache 150\ntotal_rss 700\ntotal_shmem 50",
        f"{job}/step/memory.limit_in_bytes": 2**63 - 4096,
        f"{job}/step/memory.stat": "rss 100\nshmem 0\ntotal_rss 100\ntotal_shmem 0",
    }
    write(tmp_path, files)
    assert limits.available_memory(tmp_path) == 250


def test_under_cgroup_v1_a_container_obeys_a_parent_that_it_cannot_see(tmp_path):
    stat = "hierarchical_memory_limit 500\ntotal_rss 100"
    write(tmp_path, {"proc/self/cgroup": "4:memory:/pod/ours", "sys/fs/cgroup/memory/memory.stat": stat})
    assert limits.available_memory(tmp_path) == 400


def test_counters_that_run_out_of_descriptors_give_back_those_they_took(monkeypatch):
    """Simulated, since virtual machines seldom offer the events: the sixth descriptor is refused."""
    open_before = psutil.Process().num_fds()

    def open_event(*_):
        if psutil.Process().num_fds() >= open_before + 5:
            raise OSError(errno.EMFILE, "Too many open files")
        return os.open(os.devnull, os.O_RDONLY)

    monkeypatch.setattr(counters, "_open", open_event)
    with counters.counting([os.getpid()] * 4) as counts:
        assert psutil.Process().num_fds() == open_before
    assert "Too many open files" in counts.unavailable and not counts.per_process


def test_a_thief_tries_its_own_numa_node_first():
    assert steal_order([0, 0, 0, 1, 1], 2) == [2, 0, 1, 3, 4]


def test_perf_events_are_read():
    """With the kernel's page-fault event, since virtual machines seldom offer hardware ones."""
    size = 64 << 20
    # A new mapping, since the heap may hand back pages that are already there.
    with mmap.mmap(-1, size) as fresh, counters.counting([os.getpid()], {"faults": (1, 2)}) as counts:
        fresh.write(bytes(size))
    if counts.unavailable:
        pytest.skip(counts.unavailable)
    assert counts.per_process[0]["faults"] >= size >> 21
