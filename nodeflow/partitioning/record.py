"""A partition in the user's labels: making, saving, loading and updating it."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from nodeflow.formats.files import PathLike
from nodeflow.formats.tables import save_table
from nodeflow.graph import build
from nodeflow.graph.arrow import from_numpy
from nodeflow.graph.edges import Edges, names_from_arrow
from nodeflow.graph.labels import Labels
from nodeflow.graph.names import Names
from nodeflow.graph.record import GraphRecord, graph_from
from nodeflow.graph.table import Table
from nodeflow.partitioning import MAX_PARTS, METHODS, folder, measures
from nodeflow.partitioning.bits import high_half, low_half
from nodeflow.partitioning.incidence import NOWHERE, PART, Change, EdgeSet, Placement, keys_of_edges
from nodeflow_runtime.errors import InputError, check_choice
from nodeflow_runtime.language.parameters import REQUIRED, Option, Parameter
from nodeflow_runtime.language.results import NodeColumn

_PARTS = Parameter("parts", int, REQUIRED, Option(at_least=1, at_most=MAX_PARTS))
_SEED = Parameter("seed", int, REQUIRED, Option(at_least=0))


def check_request(parts: int, method: str, seed: int) -> None:
    _PARTS.check(parts)
    _SEED.check(seed)
    check_choice("method", method, METHODS)


Numbers = dict[str, np.ndarray]  # of the edges: `weight`, and `least` if some weights are sums


def _edges_of(graph: GraphRecord) -> tuple[EdgeSet, Numbers]:
    """Sorted, and an undirected edge once, with its lower node first."""
    ends, weights = build.edges_of(graph.in_input_order().out, graph.directed)
    numbers = {"weight": weights} if len(weights) else {}
    if graph.for_distances:
        numbers["least"] = _edges_of(graph.for_distances)[1]["weight"]
    return EdgeSet(graph.labels, ends, graph.directed), numbers


def _joined(old: Numbers, new: Numbers, kept: np.ndarray, edge_of: np.ndarray) -> Numbers:
    """The kept rows and then the new ones are merged into `edge_of`."""
    if not old:
        return {}
    weights = np.append(old["weight"][kept], new.get("weight", ()))
    lengths = np.append(old.get("least", old["weight"])[kept], new.get("least", new.get("weight", ())))
    total = np.bincount(edge_of, weights)
    np.minimum.at(least := np.full(len(total), np.inf), edge_of, lengths)
    return {"weight": total} | ({} if np.array_equal(total, least) else {"least": least})


class PartitionRecord:
    def __init__(self, edges: EdgeSet, numbers: Numbers, placement: Placement, facts: dict[str, Any]) -> None:
        self.edges = edges
        self.numbers = numbers
        self.placement = placement
        part = placement.part
        ends = {"source": NodeColumn(edges.ends[:, 0]), "target": NodeColumn(edges.ends[:, 1])}
        self.table = Table(edges.labels, {**ends, "part": part}, per_node=False, top="first")
        sizes = {"nodes": edges.nodes, "edges": len(part), "directed": edges.directed, "weighted": bool(numbers)}
        quality = measures.measure(edges, part, facts["parts"], facts["seed"])
        self.report = {"schema": measures.REPORT_SCHEMA, **facts, **sizes, **quality}

    def save(self, path: PathLike, raw_labels: bool, note: Callable[[str], None]) -> None:
        if not folder.is_folder_name(path):
            save_table(self.table, path, raw_labels, note)
            return
        table = self.table.to_arrow().drop_columns("part")
        parts = self.report["parts"]
        part_of = self.placement.part
        for name, values in self.numbers.items():
            table = table.append_column(name, from_numpy(values))
        cuts = np.bincount(part_of, minlength=parts).cumsum()[:-1]
        with folder.writing(Path(path), parts) as writer:
            for part, rows in enumerate(np.split(np.argsort(part_of, kind="stable"), cuts)):
                writer.write(part, [table.take(from_numpy(rows))])
            writer.finish(self.report, self.edges.labels, self.placement.state)

    @classmethod
    def load(cls, path: PathLike) -> "PartitionRecord":
        manifest = folder.read_manifest(Path(path))
        labels = folder.read_labels(Path(path))
        directed = manifest["directed"]
        parts = manifest["parts"]
        state = folder.read_state(Path(path))
        rows = folder.read_parts(Path(path), list(range(parts)), labels)
        # Rows that were streamed may repeat an edge, though only within one part.
        edges, numbers = _edges_of(
            graph_from(Edges(labels, rows.ends, rows.weights), directed, manifest.get("duplicates"))
        )
        first = np.unique(keys_of_edges(rows.ends, directed), return_index=True)[1]
        part = np.repeat(np.arange(parts, dtype=PART), rows.sizes)[first]
        if len(rows.least):
            numbers["least"] = rows.least[first]
        facts = {name: manifest[name] for name in ("graph", "method", "parts", "seed", "seconds")}
        if "block_of" in state:
            facts["method"] = "block-paper"  # which version 1 calls block
            if not np.array_equal(state["part_of"][state["block_of"]], part):
                raise InputError(
                    f"The parts of {path} have been changed since it was saved: partition the graph again."
                )
        return cls(edges, numbers, Placement(part, state), facts)

    def update(self, added: GraphRecord, removed: GraphRecord) -> "PartitionRecord":
        facts = {name: self.report[name] for name in ("graph", "method", "parts", "seed")}
        if (update := METHODS[facts["method"]].update) is None:
            raise InputError(
                f"Only a block partition can be updated, and this one is {facts['method']}: "
                "partition again with method block."
            )
        started = time.perf_counter()
        old = self.edges
        if not added.directed == removed.directed == old.directed:
            raise InputError(
                f"The partition is {'' if old.directed else 'un'}directed, so the edges of an update must be too."
            )
        new, new_numbers = _edges_of(added)
        gone, _ = _edges_of(removed)
        if self.numbers and len(new.ends) and not new_numbers:
            raise InputError(
                "The partition is weighted, so the added edges need weights: pass a weighted Graph or a file."
            )
        labels, node_now, new_node_now = _merged(old.labels, new.labels)
        keys = keys_of_edges(node_now[old.ends], old.directed)
        gone_keys = keys_of_edges(labels.indices(gone.labels.take(), "the removed edges")[gone.ends], old.directed)
        if not (present := np.isin(gone_keys, keys)).all():
            source, target = gone.labels.take(gone.ends[present.argmin()]).tolist()
            raise InputError(f"Cannot remove the edge from {source!r} to {target!r}: the partition does not have it.")
        kept = np.flatnonzero(~np.isin(keys, gone_keys))
        keys = np.concatenate((keys[kept], keys_of_edges(new_node_now[new.ends], old.directed)))
        keys, first, edge_of = np.unique(keys, return_index=True, return_inverse=True)
        edges = EdgeSet(labels, np.column_stack((high_half(keys), low_half(keys))).astype(np.uint32), old.directed)
        change = Change(edges, np.append(kept, np.full(len(new.ends), NOWHERE))[first], node_now)
        placement = update(self.placement, change, facts["parts"], facts["seed"])
        was = change.carried(self.placement.part)
        facts["seconds"] = time.perf_counter() - started
        facts["update"] = {
            "added": len(keys) - len(kept),
            "already_there": len(edge_of) - len(keys),
            "removed": len(gone_keys),
            "moved": int(((was != NOWHERE) & (was != placement.part)).sum()),
        }
        return PartitionRecord(edges, _joined(self.numbers, new_numbers, kept, edge_of), placement, facts)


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
    edges, numbers = _edges_of(graph)
    started = time.perf_counter()
    placed = METHODS[method].place(edges, parts, seed)
    seconds = time.perf_counter() - started
    facts = {"graph": graph.origin.name, "method": method, "parts": int(parts), "seed": int(seed), "seconds": seconds}
    return PartitionRecord(edges, numbers, placed if isinstance(placed, Placement) else Placement(placed, {}), facts)
