"""Splitting a graph's edges into parts, for a cluster."""

import os
import warnings
from typing import Any

from nodeflow.api.front import record_of
from nodeflow.api.graph import Graph, read
from nodeflow.api.result import Result
from nodeflow.formats.files import PathLike
from nodeflow.partitioning import DEFAULT_METHOD, record
from nodeflow.partitioning.record import PartitionRecord


class Partition(Result):
    """The part of every edge, as rows of source, target and part.

    `report` has the replication factor, the balance, the messages of random walks and the seconds taken.
    """

    def __init__(self, _record: PartitionRecord) -> None:
        super().__init__(_record.table)
        self._record, self.report = _record, _record.report

    def save(self, path: PathLike, *, raw_labels: bool = False) -> None:
        """To .csv, .tsv or .jsonl; or to a folder of Parquet, which `load`, Spark, Dask and `--cluster` read."""
        self._record.save(path, raw_labels, warnings.warn)

    @classmethod
    def load(cls, path: PathLike) -> "Partition":
        return cls(PartitionRecord.load(path))

    def update(self, added: Any = (), removed: Any = ()) -> "Partition":
        """A new block partition with these edges: each a Graph, a file, or pairs of labels.

        Removing comes first. Edges stay where they are unless their block is split, dissolved or moved.
        """
        return Partition(self._record.update(self._edges(added, self.report["weighted"]), self._edges(removed, False)))

    def _edges(self, given: Any, weighted: bool) -> Any:
        if isinstance(given, str | os.PathLike):
            given = read(given, cache=False, directed=self.report["directed"], weighted=weighted)
        return record_of(
            given if isinstance(given, Graph) else Graph.from_edges(given, directed=self.report["directed"])
        )


def partition(graph: Graph | PathLike, parts: int, method: str = DEFAULT_METHOD, *, seed: int = 0) -> Partition:
    """Give every edge to one of `parts` parts. Methods: ne, block, greedy, random, canonical, 1d and 2d."""
    record.check_request(parts, method, seed)
    return Partition(
        record.partition(record_of(graph if isinstance(graph, Graph) else read(graph)), parts, method, seed)
    )
