"""Partitions in the user's labels: making, saving, loading and updating them."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from nodeflow import build, interop, loading
from nodeflow.edges import Edges, names_from_arrow
from nodeflow.files import PathLike
from nodeflow.graph import Graph
from nodeflow.labels import Labels
from nodeflow.monitor import Monitor
from nodeflow.names import Names
from nodeflow.options import Reading
from nodeflow.partition import DEFAULT_METHOD, MAX_PARTS, METHODS, folder, measures
from nodeflow.partition.block import Blocks, grow_blocks, update_blocks
from nodeflow.partition.closeness import NONE
from nodeflow.partition.incidence import PART, EdgeSet
from nodeflow.result import Result
from nodeflow_runtime.csr import NO_WEIGHTS
from nodeflow_runtime.errors import InputError, check_choice
from nodeflow_runtime.language.parameters import REQUIRED, Option, Parameter
from nodeflow_runtime.language.results import NodeColumn

_PARTS = Parameter("parts", int, REQUIRED, Option(at_least=1, at_most=MAX_PARTS))
_SEED = Parameter("seed", int, REQUIRED, Option(at_least=0))


def check_request(parts: int, method: str, seed: int) -> None:
    _PARTS.check(parts)
    _SEED.check(seed)
    check_choice("method", method, METHODS)


def _edges_of(graph: Graph) -> tuple[EdgeSet, np.ndarray]:
    """Sorted, and an undirected edge once, with its lower node first."""
    ends, weights = build.edges_of(graph._in_input_order()._out, graph.directed)
    return EdgeSet(graph._labels, ends, graph.directed), weights


def _keys(ends: np.ndarray, directed: bool) -> np.ndarray:
    ends = ends.astype(np.int64) if directed else np.sort(ends.astype(np.int64), axis=1)
    return ends[:, 0] << 32 | ends[:, 1]


class Partition(Result):
    """The part of every edge, as rows of source, target and part.

    `report` has the replication factor, the balance, the messages of random walks and the seconds taken.
    """

    def __init__(
        self, _edges: EdgeSet, _weights: np.ndarray, _part: np.ndarray, _facts: dict[str, Any], _blocks: Blocks | None
    ) -> None:
        ends = {"source": NodeColumn(_edges.ends[:, 0]), "target": NodeColumn(_edges.ends[:, 1])}
        super().__init__(_edges.labels, {**ends, "part": _part}, False, "first")
        self._edges, self._weights, self._blocks = _edges, _weights, _blocks
        sizes = {"nodes": _edges.nodes, "edges": len(_part), "directed": _edges.directed, "weighted": len(_weights) > 0}
        self.report = {
            "schema": folder.SCHEMA,
            **_facts,
            **sizes,
            **measures.measure(_edges, _part, _facts["parts"], _facts["seed"]),
        }

    def save(self, path: PathLike, *, raw_labels: bool = False) -> None:
        """To .csv, .tsv or .jsonl; or to a folder of Parquet, which `load`, Spark, Dask and `--cluster` read."""
        super().save(path, raw_labels=raw_labels)

    def _save(self, path: PathLike, raw_labels: bool, note: Callable[[str], None]) -> None:
        if not folder.is_folder_name(path):
            super()._save(path, raw_labels, note)
            return
        table, blocks = self.to_arrow().drop_columns("part"), self._blocks
        if len(self._weights):
            table = table.append_column("weight", [self._weights])
        with folder.writing(Path(path), self.report["parts"]) as writer:
            writer.add(table, self.values)
            writer.finish(self.report, self._labels, blocks.state() if blocks else {})

    @classmethod
    def load(cls, path: PathLike) -> "Partition":
        manifest = folder.read_manifest(Path(path))
        (labels, state), directed, parts = (folder.read_state(Path(path)), manifest["directed"], manifest["parts"])
        ends, weights, part = folder.read_parts(Path(path), list(range(parts)), labels)
        # Rows that were streamed may repeat an edge, though only within one part.
        edges, weights = _edges_of(
            Graph._build(Edges(labels, ends, weights), directed, manifest.get("duplicates", "sum"))
        )
        part = part[np.unique(_keys(ends, directed), return_index=True)[1]]
        blocks = None
        if "block_of" in state:
            blocks = Blocks.restored(edges, parts, state)
            if not np.array_equal(blocks.part_of[blocks.block_of], part):
                raise InputError(
                    f"The parts of {path} have been changed since it was saved: partition the graph again."
                )
        facts = {name: manifest[name] for name in ("graph", "method", "parts", "seed", "seconds")}
        return cls(edges, weights, part, facts, blocks)

    def update(self, added: Any = (), removed: Any = ()) -> "Partition":
        """A new block partition with these edges: each a Graph, a file, or pairs of labels.

        Removing comes first. Edges stay where they are unless their block is split, dissolved or moved.
        """
        if self._blocks is None:
            raise InputError(
                f"Only a block partition can be updated, and this one is {self.report['method']}: "
                "partition again with method block."
            )
        started, old, weighted = time.perf_counter(), self._edges, len(self._weights) > 0
        new, new_weights = _edges_of(self._as_graph(added, weighted))
        gone, _ = _edges_of(self._as_graph(removed, False))
        if weighted and len(new.ends) and not len(new_weights):
            raise InputError(
                "The partition is weighted, so the added edges need weights: pass a weighted Graph or a file."
            )
        labels, node_now, new_node_now = _merged(old.labels, new.labels)
        keys = _keys(node_now[old.ends], old.directed)
        gone_keys = _keys(labels.indices(gone.labels.take(), "the removed edges")[gone.ends], old.directed)
        if not (present := np.isin(gone_keys, keys)).all():
            source, target = gone.labels.take(gone.ends[present.argmin()]).tolist()
            raise InputError(f"Cannot remove the edge from {source!r} to {target!r}: the partition does not have it.")
        kept = ~np.isin(keys, gone_keys)
        keys = np.concatenate((keys[kept], _keys(new_node_now[new.ends], old.directed)))
        keys, first, merged = np.unique(keys, return_index=True, return_inverse=True)
        edges = EdgeSet(labels, np.column_stack((keys >> 32, keys & 0xFFFFFFFF)).astype(np.uint32), old.directed)
        weights = np.bincount(merged, np.concatenate((self._weights[kept], new_weights))) if weighted else NO_WEIGHTS
        block_of = np.concatenate((self._blocks.block_of[kept], np.full(len(new.ends), NONE, PART)))[first]
        blocks = update_blocks(self._blocks, edges, block_of, node_now)
        part, stayed = blocks.part_of[blocks.block_of], first < kept.sum()
        changes = {
            "added": int((~stayed).sum()),
            "already_there": len(merged) - len(keys),
            "removed": len(gone_keys),
            "moved": int((part[stayed] != self.values[kept][first[stayed]]).sum()),
        }
        facts = {name: self.report[name] for name in ("graph", "method", "parts", "seed")}
        return Partition(
            edges, weights, part, facts | {"seconds": time.perf_counter() - started, "update": changes}, blocks
        )

    def _as_graph(self, edges: Any, weighted: bool) -> Graph:
        directed = self._edges.directed
        if isinstance(edges, str | os.PathLike):
            return loading.load(edges, Reading(directed, weighted), False, Monitor())
        graph = (
            edges if isinstance(edges, Graph) else Graph._build(interop.from_pairs(edges, None, None), directed, "sum")
        )
        if graph.directed != directed:
            raise InputError(
                f"The partition is {'un' * (not directed)}directed, so the edges of an update must be too."
            )
        return graph


def _merged(old: Labels, new: Labels) -> tuple[Labels, np.ndarray, np.ndarray]:
    """All the labels, and the node that each old and each new label now is."""
    if "object" in (old.kind, new.kind):
        raise InputError("Only a partition with integer or text labels can be updated: relabel the nodes first.")
    names = Names()
    for labels in filter(len, (old, new)):
        names.add(names_from_arrow([labels.arrow()], "the nodes"))
    merged, nodes = names.finish()
    return merged, nodes[: len(old)], nodes[len(old) :]


def partition(graph: Graph | PathLike, parts: int, method: str = DEFAULT_METHOD, *, seed: int = 0) -> Partition:
    """Give every edge to one of `parts` parts. Methods: ne, block, greedy, random, canonical, 1d and 2d."""
    check_request(parts, method, seed)
    graph = graph if isinstance(graph, Graph) else loading.load(graph, Reading(), True, Monitor())
    edges, weights = _edges_of(graph)
    started = time.perf_counter()
    blocks = grow_blocks(edges, parts) if method == "block" else None
    part = blocks.part_of[blocks.block_of] if blocks else METHODS[method](edges, parts, seed)
    seconds = time.perf_counter() - started
    facts = {"graph": graph._origin.name, "method": method, "parts": int(parts), "seed": int(seed), "seconds": seconds}
    return Partition(edges, weights, part, facts, blocks)
