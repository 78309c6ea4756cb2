"""A graph with the user's labels."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import xxhash

from nodeflow.graph import build, mirrors
from nodeflow.graph.data import NO_DATA, Data, EdgeRows
from nodeflow.graph.edges import NO_RECIPE, Edges, Recipe, direction
from nodeflow.graph.labels import Labels
from nodeflow.graph.renumber import renumber_both
from nodeflow_runtime import threads
from nodeflow_runtime.csr import NODE, Adjacency, Csr, far_share
from nodeflow_runtime.errors import Flag, InputError, Message, check_choice
from nodeflow_runtime.lazy import cached_property
from nodeflow_runtime.space import PRIVATE, Space, discard

_INHERITED = "inherited"


@dataclass(frozen=True)
class Origin:
    """Where a graph came from, and what reading it decided."""

    name: str = "graph"
    notes: tuple[str, ...] = ()
    duplicates: int = 0
    mirrored: int = 0
    self_loops: int = 0
    format: str | None = None  # of its file
    columns: tuple[str, ...] = ()
    first_edges: tuple[tuple[Any, ...], ...] = ()  # as the file has them, with any weight
    recipe: Recipe = NO_RECIPE
    period: tuple[Any, Any] | None = None  # the start and the end, if it is a slice

    def derived(self, **changes: Any) -> "Origin":
        """Of a graph that is made from this one. What was said of the file no longer holds."""
        return replace(Origin(self.name, self_loops=self.self_loops, recipe=self.recipe, period=self.period), **changes)


@dataclass(frozen=True)
class Arrangement:
    """How the nodes lie in memory."""

    node_at: np.ndarray = field(repr=False)
    order: str = "none"
    settings: str = ""  # all else that determined it
    sorted_rows: bool = True
    needless: bool = False  # the input was already local, so `auto` does not fetch this ordering from the cache

    @property
    def is_inherited(self) -> bool:
        """Whether it was computed for a graph with other edges."""
        return _INHERITED in self.settings.split()

    def inherited(self) -> "Arrangement":
        if self.order == "none":
            return self
        settings = self.settings if self.is_inherited else f"{self.settings} {_INHERITED}".strip()
        return replace(self, settings=settings, sorted_rows=True)


class GraphRecord:
    """Its rows never change, so the engine may keep a shared copy of them for as long as it lives."""

    data = NO_DATA

    def __init__(
        self,
        labels: Labels,
        out: Csr,
        directed: bool,
        origin: Origin,
        arrangement: Arrangement | None = None,
        into: Csr | None = None,
    ) -> None:
        self.labels, self.out, self.directed, self.origin = labels, out, directed, origin
        self.arrangement = arrangement or Arrangement(np.arange(len(labels), dtype=NODE))
        self.nodes = len(labels)
        self.edges = len(out.targets) if directed else (len(out.targets) + origin.self_loops) // 2
        self.weighted = len(out.weights) > 0
        if into is not None:
            self.into = into

    @cached_property
    def into(self) -> Csr:
        return build.transpose(self.out) if self.directed else self.out

    @cached_property
    def for_distances(self) -> "GraphRecord | None":
        """If repeated edges were summed: the graph with the least of each.

        A graph that keeps its rows can wait until this is needed. Any other is given it as it is made.
        """
        rows = self.data.edges
        if rows is None or len(rows) == self.edges or not self.weighted or self.origin.recipe.duplicates is not None:
            return None
        least, merged = rows.merged(self.nodes, self.directed, "min")
        return GraphRecord(self.labels, least, self.directed, self.origin) if merged.duplicates else None

    @property
    def given_twin(self) -> "GraphRecord | None":
        """`for_distances`, if it cannot be made from rows, and so must be handed on to the graph's successors."""
        return self.for_distances if self.data.edges is None else None

    @property
    def has_both_directions(self) -> bool:
        """Whether `into` is at hand, without building it."""
        return not self.directed or "into" in vars(self)

    @cached_property
    def adjacency(self) -> Adjacency:
        return self._outward._replace(into=self.into)

    @cached_property
    def _outward(self) -> Adjacency:
        node_at, renumbered = self.arrangement.node_at, self.arrangement.order != "none"
        return Adjacency(
            self.out, self.out, node_at, self.directed, self.origin.self_loops, renumbered, far_share(self.out)
        )

    def adjacency_for(self, in_edges: bool) -> Adjacency:
        """For an app that reads no `in_edges`, they are not built, and the out-edges stand in their place."""
        return self.adjacency if in_edges or self.has_both_directions else self._outward

    @cached_property
    def key(self) -> str:
        """Names the content, for the cache. A graph that was read is named after its file instead."""
        digest = xxhash.xxh3_128(bytes([self.directed]))
        for array in self.in_input_order().out:
            digest.update(array.data)
        return digest.hexdigest()

    @cached_property
    def position_of(self) -> np.ndarray:
        return threads.put(np.arange(self.nodes, dtype=NODE), self.arrangement.node_at)

    @cached_property
    def hub_share(self) -> float:
        """Of all arcs, the part in the longest row that has been built."""
        sides = [self.out.offsets, *([self.into.offsets] if self.directed and self.has_both_directions else [])]
        pieces = [offsets[p.start : p.stop + 1] for offsets in sides for p in threads.pieces(self.nodes, 1 << 18)]
        longest = max(threads.each(lambda offsets: int(np.diff(offsets).max()), pieces), default=0)
        return longest / max(len(self.out.targets), 1)

    @cached_property
    def lightest_edge(self) -> int:
        return int(self.out.weights.argmin())

    def arranged(self, arrangement: Arrangement, space: Space = PRIVATE) -> "GraphRecord":
        """The same graph, with its nodes at other positions and its rows sorted."""
        moves = arrangement.node_at
        if self.arrangement.order != "none":
            moves = threads.take(self.position_of, moves)
        position_of = threads.put(np.arange(self.nodes, dtype=NODE), moves)
        out, into = renumber_both(self.out, (lambda: self.into) if self.directed else None, moves, position_of, space)
        return self.with_rows(out, into, replace(arrangement, sorted_rows=True))

    def with_rows(self, out: Csr, into: Csr | None, arrangement: Arrangement) -> "GraphRecord":
        graph = GraphRecord(self.labels, out, self.directed, self.origin, arrangement, into)
        graph.data = self.data
        if twin := vars(self).get("for_distances"):
            graph.for_distances = twin
        if "key" in vars(self):
            graph.key = self.key
        return graph

    def build_in_edges(self, space: Space) -> None:
        """Now, and where the workers will read them. Otherwise they are built in private, once they are needed."""
        if not self.has_both_directions:
            self.into = build.transpose(self.out, space)

    def private(self) -> "GraphRecord":
        """The same graph, with no array in shared memory."""
        out, node_at = PRIVATE.take_rows(self.out), PRIVATE.take_nodes(self.arrangement.node_at)
        if out is self.out and node_at is self.arrangement.node_at:
            return self
        into = PRIVATE.take_rows(self.into) if self.directed else None
        return self.with_rows(out, into, replace(self.arrangement, node_at=node_at))

    def relabelled(self, labels: Labels, origin: Origin) -> "GraphRecord":
        graph = copy.copy(self)
        graph.labels, graph.origin = labels, origin
        if twin := vars(self).get("for_distances"):
            graph.for_distances = twin.relabelled(labels, origin)
        return graph

    def with_data(self, data: Data, notes: Iterable[str] = ()) -> "GraphRecord":
        graph = self.relabelled(self.labels, replace(self.origin, notes=(*self.origin.notes, *notes)))
        if data.edges is None:  # the last chance to make it
            graph.for_distances = self.for_distances
        graph.data = data
        vars(graph).pop("key", None)  # it may name a file, of which this is no longer the graph
        return graph

    def in_input_order(self) -> "GraphRecord":
        if self.arrangement.order == "none":
            return self
        return self.arranged(Arrangement(np.arange(self.nodes, dtype=NODE)))

    def degrees(self) -> np.ndarray:
        """By position, and counting both directions. This does not build the transpose."""
        degrees = np.diff(self.out.offsets)
        if self.directed and self.has_both_directions:
            degrees += np.diff(self.into.offsets)
        elif self.directed:
            for piece in threads.pieces(len(self.out.targets), max(threads.PIECE, self.nodes)):
                degrees += np.bincount(self.out.targets[piece], minlength=self.nodes)
        return degrees

    def info(self) -> dict[str, Any]:
        degrees = self.degrees()
        degrees.sort()
        total = max(int(degrees.sum()), 1)
        return {
            "schema": 1,
            "name": self.origin.name,
            "format": self.origin.format,
            "columns": list(self.origin.columns),
            "first_edges": list(map(list, self.origin.first_edges)),
            "nodes": self.nodes,
            "edges": self.edges,
            "directed": self.directed,
            "weighted": self.weighted,
            "self_loops": self.origin.self_loops,
            "duplicates": self.origin.duplicates,
            "mirrored": self.origin.mirrored,
            "isolated": int((degrees == 0).sum()),
            "labels": self.labels.kind,
            "order": self.arrangement.order,
            "degree": {
                "mean": float(degrees.mean()) if self.nodes else 0.0,
                "max": int(degrees.max(initial=0)),
                "skew": int(degrees.max(initial=0)) * self.nodes / total,
                "top_percent_share": int(degrees[self.nodes * 99 // 100 :].sum()) / total,
            },
            "node_attributes": self.data.node_names,
            "edge_attributes": self.data.edge_names,
            "notes": list(self.origin.notes),
        }


def graph_from(
    edges: Edges,
    directed: bool | None,
    duplicates: str | None,
    name: str = "graph",
    space: Space = PRIVATE,
    use_up: bool = False,
) -> GraphRecord:
    """Build the rows, and note each decision that this takes. `use_up` frees the edges as they are read.

    Without a rule for `duplicates`, weights add up, and the graph keeps a twin with the least of them for distances.
    """
    recipe = edges.recipe._replace(duplicates=duplicates)
    keeps_least, duplicates = duplicates is None and len(edges.weights) > 0, duplicates or "sum"
    check_choice("duplicates", duplicates, build.DUPLICATES)
    notes, ends, weights = list(edges.notes), edges.ends, edges.weights
    is_directed = direction(directed, edges.directed)
    if directed is None and edges.directed is None and len(ends):
        notes.append(Message("Edges are taken as directed (", Flag("directed", False), " changes that)."))
    if edges.has_weights and not len(weights) and len(ends):
        notes.append(
            Message("The values on the edges are not used as weights (", Flag("weighted", True), " uses them).")
        )
    # An undirected input read as directed has each edge both ways.
    mirror = not is_directed or edges.directed is False
    counts_every_row = duplicates == "sum-all"
    rule = "sum" if counts_every_row else duplicates
    build_from = partial(build.build_rows, len(edges.labels), len(ends), mirror=mirror, space=space)

    def done_with(piece: slice) -> None:
        if use_up and not len(weights) and edges.edge_columns is None:  # those with values are needed again
            discard(ends[piece])

    def lower_end_first(piece: slice) -> np.ndarray:
        """Written in this way, no row is the mirror image of another."""
        return np.sort(ends[piece])

    ends_of = lower_end_first if counts_every_row and mirror else ends.__getitem__
    rows, merged = build_from(ends_of, weights, rule=rule, done_with=done_with)
    if mirror and len(weights) and merged.example and not counts_every_row:
        may_be_symmetric = merged.mirrored or mirrors.lists_both_ways(edges, merged.example)
        if may_be_symmetric and (evened := mirrors.evened_out(edges)) is not None:
            notes.append("The weights of the two directions differ only by rounding, so they are taken as equal.")
            weights = evened
            rows, merged = build_from(ends_of, weights, rule=rule)
        elif rule == "sum" and merged.mirrored and mirrors.differs_by_direction(edges):
            # Some pairs have another weight each way, so the rows are directed counts. Then those that weigh the same
            # both ways are two counts as well, and not one edge listed twice.
            rows, merged = build_from(lower_end_first, weights, rule=rule)
    if merged.example and duplicates == "error":
        source, target = edges.labels.take(np.array(merged.example)).tolist()
        raise InputError(
            Message(
                f"{name} repeats {merged.duplicates:,} edges, such as {source!r} to {target!r}: "
                "remove them, or choose ",
                Flag("duplicates", "sum"),
                ", min or max.",
            )
        )
    if merged.duplicates:
        how = f", with the {rule} of their weights" if len(weights) else ""
        how += ", or for distances the least" * keeps_least
        notes.append(
            Message(f"Repeated edges became one{how}: {merged.duplicates:,} merged (see ", Flag("duplicates"), ").")
        )
    if merged.mirrored:
        remedy = Message(" (", Flag("duplicates", "sum-all"), " counts every row)") if len(weights) else ""
        notes.append(Message(f"An edge listed in both directions counts once: {merged.mirrored:,} such", remedy, "."))
    if merged.self_loops:
        notes.append(f"Loops are kept: {merged.self_loops:,}.")
    origin = Origin(name, tuple(notes), *merged[:3], recipe=recipe)
    graph = GraphRecord(edges.labels, rows, is_directed, origin)
    graph.data = Data(edges.node_columns)
    if edges.edge_columns is not None:
        given = EdgeRows(ends, weights, edges.edge_columns, merged.mirrored > 0)
        graph.data = Data(edges.node_columns, given.both_ways() if is_directed and mirror else given)
    if keeps_least and merged.duplicates and edges.edge_columns is None:
        least = build_from(ends.__getitem__, weights, rule="min", space=PRIVATE)[0]
        graph.for_distances = GraphRecord(edges.labels, least, is_directed, graph.origin)
    return graph
