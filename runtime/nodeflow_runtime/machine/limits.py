"""The CPU time and memory that this process's control groups allow."""

from collections.abc import Iterator
from pathlib import Path

from nodeflow_runtime.errors import RunError, format_bytes

ROOT = Path("/")
# Sizes up to this are not checked, since reading the limits would take longer than a small job does.
_ALWAYS_FITS = 16 << 20


def read_text(path: Path) -> str:
    """The content of a kernel file; empty where this system has none."""
    try:
        return path.read_text().strip()
    except OSError:
        return ""


def _cgroups(controller: str, root: Path) -> Iterator[Path]:
    """Our group's folder and its ancestors, since a limit on any of them binds us (v1 and v2)."""
    for line in read_text(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            relative = Path(group.lstrip("/"))
            for folder in (relative, *relative.parents):
                yield root / "sys/fs/cgroup" / controllers / folder


def cpu_quota(root: Path = ROOT) -> float | None:
    """How many CPUs' worth of time we may use, or None without a quota."""
    quotas = []
    for folder in _cgroups("cpu", root):
        fields = read_text(folder / "cpu.max").split() or [
            read_text(folder / "cpu.cfs_quota_us"),
            read_text(folder / "cpu.cfs_period_us"),
        ]
        if all(field.isdigit() for field in fields):
            quotas.append(int(fields[0]) / int(fields[1]))
    return min(quotas, default=None)


def available_memory(root: Path = ROOT) -> int:
    """Bytes that can still be allocated. Cached files count as free: the kernel evicts them."""
    import psutil

    room = [psutil.virtual_memory().available]
    for folder in _cgroups("memory", root):
        stat = dict(line.split() for line in read_text(folder / "memory.stat").splitlines())
        limits = (
            read_text(folder / "memory.max"),
            read_text(folder / "memory.limit_in_bytes"),
            stat.get("hierarchical_memory_limit", ""),  # in v1, this shows the limit of a parent that we cannot see
        )
        room += [int(limit) - _memory_held(stat) for limit in limits if limit.isdigit()]
    return max(min(room), 0)


def _memory_held(stat: dict[str, str]) -> int:
    """What a group and all groups below it hold. In v1, only the figures named `total_` include those below."""
    kinds = ("total_rss", "total_shmem") if "total_rss" in stat else ("anon", "rss", "shmem")
    return sum(int(stat.get(kind, 0)) for kind in kinds)


def require_memory(size: float, what: str, remedy: str = "use a machine with more memory") -> None:
    if size > _ALWAYS_FITS and size > (available := available_memory()):
        raise RunError(
            f"{what} needs about {format_bytes(size)} of memory, but {format_bytes(available)} is available: {remedy}."
        )
