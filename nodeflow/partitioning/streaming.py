"""Partition an edge list by hash without ever holding its edges: memory grows only with the nodes."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from nodeflow import formats
from nodeflow.formats import edgelist, parquet
from nodeflow.formats.naming import node_list
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text import values
from nodeflow.graph.edges import direction
from nodeflow.graph.labels import Labels
from nodeflow.graph.names import KeyTable, Text, TextTable, text_from_arrow
from nodeflow.partitioning import folder, hashing, measures


class _TextAfterAll(Exception):
    """A name that is no integer has turned up after some that were."""


def can_stream(source: Source, reading: Reading) -> bool:
    name = formats.identify(source, reading)
    return reading.duplicates != "error" and (
        name == "parquet" or (name == "edgelist" and not edgelist.Scanner(source, reading).dialect.sides)
    )


class _Nodes:
    """Numbers the names, and remembers which parts each node is in."""

    def __init__(self, text: bool, parts: int) -> None:
        self.text, self._keys, self._names = text, KeyTable(), TextTable()
        self._held = np.zeros((0, -(-parts // 8)), np.uint8)  # a bit for each part

    def coerced(self, names: np.ndarray | Text) -> np.ndarray | Text:
        import pyarrow as pa

        if isinstance(names, Text) and not self.text:
            raise _TextAfterAll
        return text_from_arrow(pa.array(names)) if self.text and not isinstance(names, Text) else names

    def add(self, names: np.ndarray | Text, part: np.ndarray | None = None) -> None:
        nodes = self._names.number(names) if isinstance(names, Text) else self._keys.number(names)
        if part is not None and len(nodes):
            if (needed := int(nodes.max()) + 1) > len(self._held):
                self._held = np.concatenate((self._held, np.zeros((needed, self._held.shape[1]), np.uint8)))
            part = np.repeat(part, 2)
            np.bitwise_or.at(self._held, (nodes, part >> 3), (1 << (part & 7)).astype(np.uint8))

    def labels(self) -> Labels:
        return self._names.labels() if self.text else Labels(np.sort(self._keys.keys()))

    def replication(self) -> float:
        return int(np.bitwise_count(self._held).sum()) / max(int(self._held.any(axis=1).sum()), 1)


def _table(names: np.ndarray | Text, weights: np.ndarray, weighted: bool) -> Any:
    import pyarrow as pa

    ends = [
        values.strings(names.data, names.starts[side::2], names.ends[side::2])
        if isinstance(names, Text)
        else names[side::2].astype(np.int64)
        for side in (0, 1)
    ]
    return pa.table(dict(zip(("source", "target", "weight"), [*ends, *[weights] * weighted], strict=False)))


def partition_stream(
    source: Source,
    reading: Reading,
    method: str,
    parts: int,
    seed: int,
    target: Path,
    notes: list[str],
    text: bool = False,
) -> dict[str, Any]:
    """Write the folder `target`, and return its report. Repeated rows share a part, and merge when it is loaded."""
    started, nodes = time.perf_counter(), _Nodes(text, parts)
    scanner: Any = (parquet if formats.identify(source, reading) == "parquet" else edgelist).Scanner(source, reading)
    directed = direction(reading.directed, scanner.directed)

    def batches() -> Iterator[tuple[np.ndarray | Text, np.ndarray]]:
        yield np.empty(0, np.int64), np.empty(0)  # so that even an empty graph has its columns
        yield from (
            scanner
            if isinstance(scanner, parquet.Scanner)
            else ((batch.ends.names, batch.weights) for _, batch in scanner)
        )

    try:
        with folder.writing(target, parts) as writer:
            if node_file := edgelist.node_file(source, reading):
                for _, batch in node_list(Source(node_file), reading.encoding, scanner.notes):
                    nodes.add(nodes.coerced(batch.names))
            for names, weights in batches():
                names = nodes.coerced(names)
                part = hashing.place(method, hashing.keys_of(names).reshape(-1, 2), directed, parts, seed)
                nodes.add(names, part)
                writer.add(_table(names, weights, reading.weighted), part)
            labels = nodes.labels()
            facts = {
                "schema": folder.SCHEMA,
                "graph": source.name,
                "method": method,
                "parts": parts,
                "seed": seed,
                "nodes": len(labels),
            }
            facts |= {"directed": directed, "weighted": reading.weighted, "duplicates": reading.duplicates or "sum"}
            facts |= {"replication": nodes.replication(), "seconds": time.perf_counter() - started}
            writer.finish(facts, labels, {})
    except _TextAfterAll:
        return partition_stream(source, reading, method, parts, seed, target, notes, text=True)
    kind = f"{'' if directed else 'un'}directed edges between {'text labels' if text else 'integer ids'}"
    notes += [
        *scanner.notes,
        f"Rows are streamed, as {kind}: repeats are merged only when a part is loaded, and no walks are measured.",
    ]
    return facts | {"edges": int(writer.rows.sum()), "balance": measures.balance(writer.rows), "walk_messages": None}
