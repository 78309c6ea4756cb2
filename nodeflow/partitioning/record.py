"""A partition in the user's labels: making, saving, loading and updating it."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from nodeflow.formats.files import PathLike
from nodeflow.formats.tables import save_table
from nodeflow.graph import build
from nodeflow.graph.edges import Edges, names_from_arrow
from nodeflow.graph.labels import Labels
from nodeflow.graph.names import Names
from nodeflow.graph.record import GraphRecord, graph_from
from nodeflow.graph.table import Table
from nodeflow.partitioning import MAX_PARTS, METHODS, folder, measures
from nodeflow.partitioning.block import Blocks, update_blocks
from nodeflow.partitioning.closeness import NONE
from nodeflow.partitioning.incidence import PART, EdgeSet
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


def _edges_of(graph: GraphRecord) -> tuple[EdgeSet, np.ndarray]:
    """Sorted, and an undirected edge once, with its lower node first."""
    ends, weights = build.edges_of(graph.in_input_order().out, graph.directed)
    return EdgeSet(graph.labels, ends, graph.directed), weights


def _keys(ends: np.ndarray, directed: bool) -> np.ndarray:
    ends = ends.astype(np.int64) if directed else np.sort(ends.astype(np.int64), axis=1)
    return ends[:, 0] << 32 | ends[:, 1]


class PartitionRecord:
    def __init__(
        self, edges: EdgeSet, weights: np.ndarray, part: np.ndarray, facts: dict[str, Any], blocks: Blocks | None
    ) -> None:
        self.edges, self.weights, self.part, self.blocks = edges, weights, part, blocks
        ends = {"source": NodeColumn(edges.ends[:, 0]), "target": NodeColumn(edges.ends[:, 1])}
        self.table = Table(edges.labels, {**ends, "part": part}, per_node=False, top="first")
        sizes = {"nodes": edges.nodes, "edges": len(part), "directed": edges.directed, "weighted": len(weights) > 0}
        quality = measures.measure(edges, part, facts["parts"], facts["seed"])
        self.report = {"schema": folder.SCHEMA, **facts, **sizes, **quality}

    def save(self, path: PathLike, raw_labels: bool, note: Callable[[str], None]) -> None:
        if not folder.is_folder_name(path):
            save_table(self.table, path, raw_labels, note)
            return
        table, blocks = self.table.to_arrow().drop_columns("part"), self.blocks
        if len(self.weights):
            table = table.append_column("weight", [self.weights])
        with folder.writing(Path(path), self.report["parts"]) as writer:
            writer.add(table, self.part)
            writer.finish(self.report, self.edges.labels, blocks.state() if blocks else {})

    @classmethod
    def load(cls, path: PathLike) -> "PartitionRecord":
        manifest = folder.read_manifest(Path(path))
        (labels, state), directed, parts = (folder.read_state(Path(path)), manifest["directed"], manifest["parts"])
        ends, weights, part = folder.read_parts(Path(path), list(range(parts)), labels)
        # Rows that were streamed may repeat an edge, though only within one part.
        edges, weights = _edges_of(
            graph_from(Edges(labels, ends, weights), directed, manifest.get("duplicates", "sum"))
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

    def update(self, added: GraphRecord, removed: GraphRecord) -> "PartitionRecord":
        if self.blocks is None:
            raise InputError(
                f"Only a block partition can be updated, and this one is {self.report['method']}: "
                "partition again with method block."
            )
        started, old, weighted = time.perf_counter(), self.edges, len(self.weights) > 0
        if not added.directed == removed.directed == old.directed:
            raise InputError(
                f"The partition is {'' if old.directed else 'un'}directed, so the edges of an update must be too."
            )
        new, new_weights = _edges_of(added)
        gone, _ = _edges_of(removed)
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
        weights = np.bincount(merged, np.concatenate((self.weights[kept], new_weights))) if weighted else NO_WEIGHTS
        block_of = np.concatenate((self.blocks.block_of[kept], np.full(len(new.ends), NONE, PART)))[first]
        blocks = update_blocks(self.blocks, edges, block_of, node_now)
        part, stayed = blocks.part_of[blocks.block_of], first < kept.sum()
        changes = {
            "added": int((~stayed).sum()),
            "already_there": len(merged) - len(keys),
            "removed": len(gone_keys),
            "moved": int((part[stayed] != self.part[kept][first[stayed]]).sum()),
        }
        facts = {name: self.report[name] for name in ("graph", "method", "parts", "seed")}
        return PartitionRecord(
            edges, weights, part, facts | {"seconds": time.perf_counter() - started, "update": changes}, blocks
        )


def _merged(old: Labels, new: Labels) -> tuple[Labels, np.ndarray, np.ndarray]:
    """All the labels, and the node that each old and each new label now is."""
    if "object" in (old.kind, new.kind):
        raise InputError("Only a partition with integer or text labels can be updated: relabel the nodes first.")
    names = Names()
    for labels in filter(len, (old, new)):
        names.add(names_from_arrow([labels.arrow()], "the nodes"))
    merged, nodes = names.finish()
    return merged, nodes[: len(old)], nodes[len(old) :]


def partition(graph: GraphRecord, parts: int, method: str, seed: int) -> PartitionRecord:
    edges, weights = _edges_of(graph)
    started = time.perf_counter()
    entry = METHODS[method]
    blocks = entry.blocks(edges, parts) if entry.blocks else None
    part = blocks.part_of[blocks.block_of] if blocks else entry.place(edges, parts, seed)
    seconds = time.perf_counter() - started
    facts = {"graph": graph.origin.name, "method": method, "parts": int(parts), "seed": int(seed), "seconds": seconds}
    return PartitionRecord(edges, weights, part, facts, blocks)
