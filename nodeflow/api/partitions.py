"""Splitting a graph's edges into parts, for a cluster."""

import os
from typing import Any

from nodeflow.api.front import record_of
from nodeflow.api.graph import Graph
from nodeflow.api.reading import read
from nodeflow.api.result import Result
from nodeflow.formats.files import PathLike
from nodeflow.partitioning import DEFAULT_METHOD, record
from nodeflow.partitioning.record import PartitionRecord
from nodeflow_runtime.errors import warn


class Partition(Result):
    """The part of every edge, as rows of source, target and part.

    `report` has the replication factor, the balance, the messages of random walks and the seconds taken.

    Examples:
        >>> parts = nf.partition("karate", 2, "block-paper")
        >>> len(parts), len(parts.update(added=[(0, 33)]))
        (78, 79)
    """

    def __init__(self, _record: PartitionRecord) -> None:
        super().__init__(_record.table)
        self._record, self.report = _record, _record.report

    def save(self, path: PathLike, *, raw_labels: bool = False) -> None:
        """To .csv, .tsv or .jsonl; or to a folder of Parquet, which `load`, Spark, Dask and `--cluster` read."""
        self._record.save(path, raw_labels, warn)

    @classmethod
    def load(cls, path: PathLike) -> "Partition":
        """Read a folder that `save` or `nodeflow partition` wrote."""
        return cls(PartitionRecord.load(path))

    def update(self, added: Any = (), removed: Any = ()) -> "Partition":
        """A new block partition, with the edges `added` and without those `removed`.

        Each is a Graph, a file, or pairs of labels. Removing comes first. Most edges stay where they are.
        """
        return Partition(self._record.update(self._edges(added, self.report["weighted"]), self._edges(removed, False)))

    def _remarks(self) -> list[str]:
        return [
            "{parts:,} parts by {method}: replication {replication:.2f}, balance {balance:.3f}.".format(**self.report)
        ]

    def _edges(self, given: Any, weighted: bool) -> Any:
        if isinstance(given, str | os.PathLike):
            given = read(given, cache=False, directed=self.report["directed"], weighted=weighted)
        return record_of(
            given if isinstance(given, Graph) else Graph.from_edges(given, directed=self.report["directed"])
        )


def partition(graph: Graph | PathLike, parts: int, method: str = DEFAULT_METHOD, *, seed: int = 0) -> Partition:
    """Give every edge to one part, so that few nodes have edges in several.

    Cost: a few passes over the edges, on one core; for block, some hundreds.

    Args:
        graph: A graph, or the path of one.
        parts: How many.
        method: "ne", "block", "block-paper", "greedy", "2ps", or a hash: "random", "canonical", "1d" or "2d".
        seed: Of every random choice.

    Returns:
        The part of each edge.

    Examples:
        >>> nf.partition("karate", 2).report["balance"]
        1.0
    """
    record.check_request(parts, method, seed)
    return Partition(
        record.partition(record_of(graph if isinstance(graph, Graph) else read(graph)), parts, method, seed)
    )
