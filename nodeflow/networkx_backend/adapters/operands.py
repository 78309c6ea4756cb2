"""The graph of a call, as the adapters see it: nodes are numbers from 0, whoever made it."""

from collections.abc import Iterable
from itertools import chain, repeat
from typing import Any, Literal, NamedTuple

import networkx as nx
import numpy as np

from nodeflow.api.front import record_of
from nodeflow.attributes import slices
from nodeflow.graph import operations
from nodeflow.graph.data import NO_DATA
from nodeflow.graph.labels import Labels
from nodeflow.graph.record import Arrangement, GraphRecord, Origin
from nodeflow.graph.table import Table
from nodeflow.job.collect import Finished
from nodeflow.job.context import Job
from nodeflow.job.engine import DEFAULT_ENGINE
from nodeflow.job.execute import execute
from nodeflow.job.options import ScheduleOptions
from nodeflow.job.request import Request
from nodeflow.job.where import Outlook
from nodeflow.networkx_backend.calls import Unconverted, kept_with
from nodeflow.ordering.options import OrderingOptions
from nodeflow_runtime.csr import NO_WEIGHTS, NODE, Csr, offsets_from
from nodeflow_runtime.errors import warn
from nodeflow_runtime.language.algorithm import Algorithm
from nodeflow_runtime.lazy import cached_property

Merge = Literal["sum", "min"]  # how the weights of parallel edges become one
_MOST_WEIGHT = 2**40  # so that sums of integer weights stay exact
_AS_IT_IS = ScheduleOptions("none")
NO_FLOATS = np.empty(0, bool)


class OnlyNetworkX(NotImplementedError):
    """Only NetworkX can give the exact answer to this call. It is passed on with these `arguments` replaced."""

    def __init__(self, reason: str, **arguments: Any) -> None:
        super().__init__(reason)
        self.arguments = arguments


class Weighed(NamedTuple):
    record: GraphRecord
    whole: bool = True  # all weights are Python's ints, and so are sums of them
    floats: np.ndarray = NO_FLOATS  # where ints and floats are mixed: for each arc, whether its weight is a float


class Operand:
    """A graph as the adapters use it. Each row lists its neighbours in the order in which NetworkX would visit them."""

    size: int
    directed: bool
    labels: np.ndarray
    weight_name: Any = None  # the attribute name that the weights of a nodeflow graph go by
    was_chosen = False  # the call came through `should_run`; otherwise the user named the back end

    def find(self, node: Any) -> int:
        """The number of a node, or -1 if the graph has no such node."""
        raise NotImplementedError

    def weighed(self, weight: Any = None, merge: Merge = "min", reverse: bool = False) -> Weighed:
        raise NotImplementedError

    def non_edges(self) -> Iterable[tuple[Any, Any]]:
        rows, nodes = self.record().out, self.nodes
        for v in range(self.size):
            others = np.setdiff1d(np.arange(v + 1, self.size), rows.neighbors(v))
            yield from zip(repeat(nodes[v]), self.named(others))

    def has_attributes(self) -> bool:
        return False

    def node_attribute(self, name: Any) -> list[Any]:
        """Each node's value, or None where it has none."""
        raise NotImplementedError("the attributes of a nodeflow graph go to nf.assortativity")

    def record(self, weight: Any = None, merge: Merge = "min") -> GraphRecord:
        return self.weighed(weight, merge).record

    def matrix(self, weight: Any) -> GraphRecord:
        """As NetworkX makes a matrix: every weight becomes a float64, and parallel edges add up."""
        return self.record(weight, "sum")

    @cached_property
    def nodes(self) -> list[Any]:
        return self.labels.tolist()

    def named(self, indices: np.ndarray) -> list[Any]:
        return self.labels.take(indices).tolist()

    def by_node(self, values: np.ndarray | list[Any]) -> dict[Any, Any]:
        return dict(zip(self.nodes, values if isinstance(values, list) else values.tolist(), strict=True))

    def index(self, node: Any, message: str, error: type[Exception] = nx.NodeNotFound) -> int:
        if (index := self.find(node)) < 0:
            raise error(message.format(node))
        return index

    def bunch(self, nodes: Any) -> list[int]:
        """As NetworkX's `nbunch_iter`: all nodes, or one, or those of an iterable that are in the graph."""
        if nodes is None:
            return list(range(self.size))
        if self.find(nodes) >= 0:
            return [self.find(nodes)]
        if not isinstance(nodes, Iterable):
            raise nx.NetworkXError(f"Node {nodes} is not in the graph.")
        return [index for index in map(self.find, nodes) if index >= 0]

    def picked(self, values: list[Any], nodes: Any) -> Any:
        """The value of one node, or a dict of those of a bunch."""
        if nodes is None:
            return self.by_node(values)
        return (
            values[self.find(nodes)] if self.find(nodes) >= 0 else {self.nodes[v]: values[v] for v in self.bunch(nodes)}
        )

    def groups(self, group_of: np.ndarray) -> list[set[Any]]:
        members, ends = self.named(np.argsort(group_of, kind="stable")), np.bincount(group_of).cumsum().tolist()
        return [set(members[start:end]) for start, end in zip([0, *ends], ends, strict=False)]


class Listed(NamedTuple):
    """The structure of a NetworkX graph, which cannot change without NetworkX emptying its cache."""

    neighbors: list[Any]  # NetworkX's dicts, from which the weights are read anew for every call
    plain: GraphRecord


class Theirs(Operand):
    """A NetworkX graph."""

    def __init__(self, graph: Any) -> None:
        self._graph, self.nodes, self.directed = graph, list(graph), graph.is_directed()
        self.size, self.labels = len(self.nodes), np.fromiter(self.nodes, object, len(self.nodes))
        self._index_of = dict(zip(self.nodes, range(self.size), strict=True))
        self._listed: dict[bool, Listed] = {}
        self._weighed: dict[tuple[Any, Merge, bool], GraphRecord] = {}

    def find(self, node: Any) -> int:
        try:
            return self._index_of.get(node, -1)
        except TypeError:
            return -1

    def non_edges(self) -> Iterable[tuple[Any, Any]]:
        return nx.non_edges(self._graph)

    def has_attributes(self) -> bool:
        items = chain(self._graph.nodes(data=True), self._graph.edges(data=True))
        return bool(self._graph.graph) or any(item[-1] for item in items)

    def node_attribute(self, name: Any) -> list[Any]:
        attributes = dict(self._graph.nodes(data=True))
        return [attributes[node].get(name) for node in self.nodes]

    def _structure(self, reverse: bool) -> Listed:
        if reverse not in self._listed:
            adjacency = dict((nx.DiGraph.reverse(self._graph, copy=False) if reverse else self._graph).adjacency())
            # A view filters its neighbours each time that they are read.
            rows = [row if type(row) is dict else dict(row.items()) for row in map(adjacency.__getitem__, self.nodes)]
            offsets = offsets_from(np.fromiter(map(len, rows), np.int64, self.size))
            targets = np.fromiter(map(self._index_of.__getitem__, chain.from_iterable(rows)), NODE, offsets[-1])
            loops = sum(map(dict.__contains__, rows, self.nodes))
            as_listed = Arrangement(np.arange(self.size, dtype=NODE), sorted_rows=False)
            plain = Csr(offsets, targets, NO_WEIGHTS)
            labels, origin = Labels(np.arange(self.size)), Origin(self_loops=loops)
            self._listed[reverse] = Listed(rows, GraphRecord(labels, plain, self.directed, origin, as_listed))
        return self._listed[reverse]

    def matrix(self, weight: Any) -> GraphRecord:
        return self._weigh(weight, "sum", reverse=False, widen=True).record

    def weighed(self, weight: Any = None, merge: Merge = "min", reverse: bool = False) -> Weighed:
        return self._weigh(weight, merge, reverse, widen=False)

    def _weigh(self, weight: Any, merge: Merge, reverse: bool, widen: bool) -> Weighed:
        rows, plain = self._structure(reverse := reverse and self.directed)
        is_multigraph = self._graph.is_multigraph()
        if weight is None and not (is_multigraph and merge == "sum"):
            return Weighed(plain)
        data = chain.from_iterable(map(dict.values, rows))
        if is_multigraph:
            parallel = [[attributes.get(weight, 1) for attributes in edges.values()] for edges in data]
            _checked(list(chain.from_iterable(parallel)), widen)
            if widen:
                parallel = [list(map(float, weights)) for weights in parallel]
            given: list[Any] = list(map(sum if merge == "sum" else min, parallel))
        else:
            given = [attributes.get(weight, 1) for attributes in data]
        weights, are_floats = _checked(given, widen)
        floats = np.array([isinstance(w, float | np.floating) for w in given]) if len(are_floats) > 1 else NO_FLOATS
        if not is_multigraph:
            merge = "min"  # nothing is merged, so one copy serves both rules
        known = self._weighed.get((weight, merge, reverse))
        if known is None or not np.array_equal(known.out.weights, weights):
            known = plain.with_rows(plain.out._replace(weights=weights), None, plain.arrangement)
            self._weighed[weight, merge, reverse] = known
        return Weighed(
            plain if are_floats == {False} and (weights == 1).all() else known, True not in are_floats, floats
        )


def _checked(given: list[Any], widen: bool) -> tuple[np.ndarray, set[bool]]:
    """The weights as an array, and a set that holds True if any is a float, and False if any is an int."""
    kinds = set(map(type, given))
    if not all(issubclass(kind, int | float | np.integer | np.floating) for kind in kinds):
        raise NotImplementedError("weights must be ints or floats")
    # NetworkX adds such weights in their own precision, and that rounding decides which paths are the shortest.
    if not widen and any(issubclass(kind, np.floating) and kind is not np.float64 for kind in kinds):
        raise OnlyNetworkX("its answer depends on the rounding of weights that are not float64")
    try:
        return _in_range(np.array(given, float)), {issubclass(kind, float | np.floating) for kind in kinds}
    except OverflowError:
        raise NotImplementedError("weights must be from 0 to 2^40") from None


def _in_range(weights: np.ndarray) -> np.ndarray:
    if len(weights) and not 0 <= weights.min() <= weights.max() < _MOST_WEIGHT:
        raise NotImplementedError("weights must be from 0 to 2^40")
    return weights


class Ours(Operand):
    """A nodeflow graph.

    Its weights go by `weight_name`, or by the name of the column that they were read from. An attribute's name gives
    its values. Under any other name every edge weighs 1, as it does in NetworkX when the attribute is missing.
    """

    def __init__(self, graph: GraphRecord, weight_name: Any, whole: bool) -> None:
        self._graph, self.weight_name, self._whole = graph.in_input_order(), weight_name, whole
        self.size, self.directed = graph.nodes, graph.directed
        self._made: dict[tuple[bool, bool, bool], GraphRecord] = {}
        self._by_attribute: dict[str, Ours] = {}

    @cached_property
    def labels(self) -> np.ndarray:  # type: ignore[override]
        return self._graph.labels.take()

    def find(self, node: Any) -> int:
        """Unlike nodeflow, NetworkX tells 7 from "7"."""
        labels = self._graph.labels
        is_other_kind = labels.kind != "object" and isinstance(node, str) != (labels.kind == "text")
        return -1 if is_other_kind else labels.find(node)

    def node_attribute(self, name: Any) -> list[Any]:
        data = self._graph.data
        return list(data.nodes[name].to_pylist()) if name in data.node_names else super().node_attribute(name)

    def weighed(self, weight: Any = None, merge: Merge = "min", reverse: bool = False) -> Weighed:
        graph = self._graph
        is_named = weight in (self.weight_name, *graph.origin.columns[2:])
        if weight in graph.data.edge_names and not (graph.weighted and is_named):
            if weight not in self._by_attribute:
                self._by_attribute[weight] = Ours(slices.weighted_by(graph, weight, None), weight, False)
            return self._by_attribute[weight].weighed(weight, merge, reverse)
        if graph.weighted and not is_named and weight not in (None, "weight"):
            warn(f"This graph's weights are called {self.weight_name!r}, so under {weight!r} every edge weighs 1.")
        key = uses_weights, least, _ = graph.weighted and is_named, merge == "min", reverse
        if key not in self._made:
            if not uses_weights:
                graph = operations.unweighted(graph) if graph.weighted else graph
            elif least and graph.for_distances:
                graph = graph.for_distances.in_input_order()
            else:
                graph = graph.relabelled(graph.labels, graph.origin)
                graph.for_distances, graph.data = None, NO_DATA
            _in_range(graph.out.weights)
            graph = operations.reverse(graph) if reverse else graph
            self._made[key] = graph.relabelled(Labels(np.arange(self.size)), graph.origin)
        return Weighed(self._made[key], self._whole or not uses_weights)


def operand_of(graph: Any, was_chosen: bool) -> Operand:
    if not isinstance(graph, Unconverted):
        memo = DEFAULT_ENGINE.memo(record_of(graph))
        weights = getattr(graph, "weight_name", "weight"), getattr(graph, "whole_weights", False)
        if ("networkx", weights) not in memo:
            record = record_of(graph)  # the memo must not refer to the record itself, or it would never be freed
            memo["networkx", weights] = Ours(record.relabelled(record.labels, record.origin), *weights)
        return memo["networkx", weights]
    graph = graph.graph
    # NetworkX has cached the `Unconverted` wrapper, and would warn at the next call that it may be stale. Drop it: our
    # own cache holds only the structure, and weights are read anew.
    (getattr(graph, "__networkx_cache__", None) or {}).get("backends", {}).pop("nodeflow", None)
    kept = kept_with(graph)
    if kept.converted is None or kept.converted.size != len(graph):
        kept.converted = Theirs(graph)
    kept.converted.was_chosen = was_chosen
    return kept.converted


def run(app: Algorithm, graph: GraphRecord, seed: int = 0, **values: Any) -> Finished:
    job = Job(DEFAULT_ENGINE, OrderingOptions(seed=seed, cache=False), outlook=Outlook.MAYBE_NO_MORE)
    return execute(Request(app, graph, values, schedule_options=_AS_IT_IS), job)


def table_of(app: Algorithm, graph: GraphRecord, **values: Any) -> Table:
    return run(app, graph, **values).table


def values_of(app: Algorithm, graph: GraphRecord, **values: Any) -> np.ndarray:
    return table_of(app, graph, **values).value_array()


def number_of(app: Algorithm, graph: GraphRecord, **values: Any) -> Any:
    return table_of(app, graph, **values).column(app.column).item()


def zero_as_int(values: np.ndarray) -> list[Any]:
    """NetworkX starts its sums from the int 0, so where it adds nothing the result is 0 and not 0.0."""
    return [value or 0 for value in values.tolist()]
