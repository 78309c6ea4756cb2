"""Machines as JSON, so that a plan for a server can be made on a laptop."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from nodeflow.formats.source import Source
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.machine.topology import MACHINES, Cache, Cpu, Machine, detect

SCHEMA = 1


def describe(machine: Machine, placed: list[Cpu]) -> dict[str, Any]:
    workers = [{"cpu": cpu.id, "numa_node": cpu.numa_node} for cpu in placed]
    return {
        "schema": SCHEMA,
        **asdict(machine),
        "cores": machine.cores,
        "numa_nodes": machine.numa_nodes,
        "workers": workers,
    }


def find(name: str | None) -> Machine:
    if name is None or name in MACHINES:
        return MACHINES[name] if name else detect()
    if not Path(name).exists():
        raise InputError(
            f"Unknown machine {name!r}: choose from {', '.join(MACHINES)}, or give a file from nodeflow machine --json."
        )
    try:
        with Source(name).open() as file:
            saved = json.load(file)
        if saved["schema"] > SCHEMA:
            raise InputError(
                f"{name} has schema {saved['schema']}, newer than the {SCHEMA} that this nodeflow reads: "
                "upgrade nodeflow."
            )
        cpus = tuple(Cpu(int(cpu["id"]), int(cpu["core"]), int(cpu["numa_node"])) for cpu in saved["cpus"])
        caches = tuple(
            Cache(int(c["level"]), int(c["size"]), bool(c["private"]), int(c["ways"]), int(c["line"]))
            for c in saved["caches"]
        )
        if not cpus or not caches:
            raise ValueError("it has no CPUs or no caches")
        return Machine(
            Path(name).stem, cpus, caches, saved["quota"] and float(saved["quota"]), bool(saved["caches_assumed"])
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{name} is not a machine's description ({error}): write it with nodeflow machine --json."
        ) from None
