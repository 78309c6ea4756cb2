"""Partition an edge list without ever holding its edges. They wait on disk, beside the folder that is being written."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.graph.arrow import from_numpy
from nodeflow.graph.labels import Labels
from nodeflow.partitioning import folder, hashing, measures, two_phase
from nodeflow.partitioning.bits import high_half
from nodeflow.partitioning.incidence import keys_of_edges
from nodeflow.partitioning.intake import Intake, take_in
from nodeflow.partitioning.spool import ROWS_AT_ONCE, Spool, rows_of
from nodeflow_runtime.csr import NO_WEIGHTS
from nodeflow_runtime.system import trim_heap

Placed = Iterator[tuple[np.ndarray, np.ndarray]]  # rows, and their parts


def _by_hash(rule: str, intake: Intake, parts: int, seed: int) -> Placed:
    keys = hashing.keys_of(intake.labels)
    for rows in intake.rows:
        yield rows, hashing.place(rule, keys[rows["ends"]], intake.directed, parts, seed)


def _sorted(intake: Intake, scratch: Path, like: np.ndarray) -> Iterator[np.ndarray]:
    """In pieces that each have all rows of a range of nodes."""
    unsorted = Spool(scratch / "unsorted", like)
    piles = Spool(scratch / "ranges", like)
    directed = intake.directed
    counts = np.zeros(len(intake.labels), np.uint32)
    for rows in intake.rows:
        unsorted.add(rows)
        np.add.at(counts, high_half(keys_of_edges(rows["ends"], directed)), np.uint32(1))
    cuts = counts.cumsum(dtype=np.int64).searchsorted(np.arange(ROWS_AT_ONCE, intake.size, ROWS_AT_ONCE))
    del counts
    for rows in unsorted.read(last_time=True):
        piles.add(rows, cuts.searchsorted(high_half(keys_of_edges(rows["ends"], directed))))
    for pile in range(len(cuts) + 1):
        rows = np.concatenate(list(piles.read(pile, last_time=True)))
        yield rows[np.argsort(keys_of_edges(rows["ends"], directed), kind="stable")]


def _in_two_phases(intake: Intake, parts: int, scratch: Path, like: np.ndarray) -> Placed:
    spool = Spool(scratch / "sorted", like)
    degree = np.zeros(len(intake.labels), np.uint32)
    edges = 0
    pieces = 0
    for rows in _sorted(intake, scratch, like):
        distinct = rows["ends"][two_phase.firsts(rows["ends"], intake.directed)]
        np.add.at(degree, distinct.ravel(), np.uint32(1))
        spool.add(rows, np.full(len(rows), pieces))
        edges += len(distinct)
        pieces += 1
    trim_heap()

    def read(last_time: bool = False) -> Iterator[np.ndarray]:
        return (np.concatenate(list(spool.read(piece, last_time))) for piece in range(pieces))

    placed = two_phase.place_all(lambda: (rows["ends"] for rows in read()), degree, edges, parts, intake.directed)
    for part, rows in zip(placed, read(last_time=True), strict=True):
        yield rows, part


def _table(rows: np.ndarray, labels: Labels, weighted: bool) -> Any:
    import pyarrow as pa

    columns = [*map(labels.arrow, rows["ends"].T), *([from_numpy(rows["weight"])] if weighted else [])]
    return pa.Table.from_arrays(columns, ["source", "target", "weight"][: len(columns)])


def partition_stream(
    source: Source, reading: Reading, method: str, parts: int, seed: int, target: Path, notes: list[str]
) -> dict[str, Any]:
    """Write the folder `target`, and return its report. Repeated rows share a part, and merge when it is loaded."""
    started = time.perf_counter()
    like = rows_of(np.empty((0, 2)), NO_WEIGHTS, reading.weighted)
    with folder.writing(target, parts) as writer:
        intake = take_in(source, reading, writer.scratch, notes)
        by_part = Spool(writer.scratch / "parts", like)
        labels = intake.labels
        is_hash = method in hashing.RULES
        trim_heap()
        placed = (
            _by_hash(method, intake, parts, seed) if is_hash else _in_two_phases(intake, parts, writer.scratch, like)
        )
        for rows, part_of in placed:
            by_part.add(rows, part_of.astype(np.int16))
        last_part = np.full(len(labels), -1, np.int16)
        replicas = 0
        for part in range(parts):
            for rows in by_part.read(part):
                last_part[rows["ends"]] = part
            replicas += int(np.count_nonzero(last_part == part))
            writer.write(part, (_table(rows, labels, reading.weighted) for rows in by_part.read(part, last_time=True)))
        facts = {"schema": measures.REPORT_SCHEMA, "graph": source.name, "method": method, "parts": parts, "seed": seed}
        facts |= {"nodes": len(labels), "directed": intake.directed, "weighted": reading.weighted}
        facts |= {"duplicates": reading.duplicates, "replication": replicas / max(int((last_part >= 0).sum()), 1)}
        facts["seconds"] = time.perf_counter() - started
        writer.finish(facts, labels, {})
    names = "text labels" if labels.kind == "text" else "integer ids"
    kind = f"{'' if intake.directed else 'un'}directed edges between {names}"
    notes.append(
        f"Rows are streamed, as {kind}: repeats are merged only when a part is loaded, and no walks are measured."
    )
    return facts | {"edges": int(writer.rows.sum()), "balance": measures.balance(writer.rows), "walk_messages": None}
