"""NetworkX's ways to make a graph, by its rules, but into arrays.

Ids are text unless `nodetype` is int, and of repeated edges the last one counts.
"""

import bz2
import gzip
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from nodeflow.api import Graph
from nodeflow.formats import interop
from nodeflow.graph.edges import Edges, edges_from_columns
from nodeflow.graph.labels import Labels
from nodeflow.graph.names import Names
from nodeflow.graph.record import Arrangement, GraphRecord, graph_from
from nodeflow.networkx_backend.adapters.operands import Operand
from nodeflow_runtime.csr import NODE
from nodeflow_runtime.errors import InputError

_OPENERS: dict[str, Any] = {".gz": gzip.open, ".gzip": gzip.open, ".bz2": bz2.open}
_LINES_BYTES = 1 << 24
_ONE_WEIGHT = r"^\{['\"]weight['\"]: *(?P<number>[-+.\deE]+)\}$"


class MadeForNetworkX(Graph):
    """A nodeflow graph with the commonest methods of a NetworkX graph: its size, its nodes, and `in`."""

    def __init__(self, _record: GraphRecord, weight_name: Any, whole_weights: bool) -> None:
        super().__init__(_record)
        self.weight_name, self.whole_weights = weight_name, whole_weights

    def number_of_nodes(self) -> int:
        return self.nodes

    def number_of_edges(self) -> int:
        return self.edges

    def __len__(self) -> int:
        return self.nodes

    def __iter__(self) -> Iterator[Any]:
        return iter(self.labels.tolist())

    def __contains__(self, node: Any) -> bool:
        labels = self._record.labels
        return isinstance(node, str) == (labels.kind == "text") and labels.find(node) >= 0

    def to_networkx(self, *results: Any, **attributes: Any) -> Any:
        made = super().to_networkx(*results, **attributes)
        for *_, data in made.edges(data=True) if self.weighted else ():
            data[self.weight_name] = (int if self.whole_weights else float)(data.pop("weight"))
        return made


def _is_directed(create_using: Any) -> bool:
    if create_using not in (None, nx.Graph, nx.DiGraph):  # an instance would have to be filled in
        raise NotImplementedError("create_using must be the class Graph or DiGraph")
    return create_using is nx.DiGraph


def _graph(edges: Edges, directed: bool, weight_name: Any, whole: bool) -> MadeForNetworkX:
    if len(edges.weights):
        ends = (edges.ends if directed else np.sort(edges.ends)).astype(np.int64)[::-1]
        last = len(ends) - 1 - np.unique(ends[:, 0] << 32 | ends[:, 1], return_index=True)[1]
        edges.ends, edges.weights = edges.ends[last], edges.weights[last]
    return MadeForNetworkX(graph_from(edges, directed, "max"), weight_name, whole)


def convert_node_labels_to_integers(G: Operand, first_label: int, ordering: str) -> Graph:
    if G.has_attributes() or ordering not in ("default", "sorted"):
        raise NotImplementedError("the graph must have no attributes, and the ordering be default or sorted")
    graph, whole, _ = G.weighed(G.weight_name, "sum")
    node_at = sorted(range(G.size), key=G.nodes.__getitem__) if ordering == "sorted" else np.arange(G.size)
    rows = graph.arranged(Arrangement(np.array(node_at, NODE))).out
    made = GraphRecord(Labels(np.arange(G.size) + first_label), rows, G.directed, graph.origin)
    return MadeForNetworkX(made, G.weight_name, whole)


def from_pandas_edgelist(df: Any, source: Any, target: Any, edge_attr: Any, create_using: Any) -> Graph:
    directed, names = _is_directed(create_using), edge_attr if isinstance(edge_attr, list | tuple) else [edge_attr]
    if edge_attr is True:
        names = [name for name in df.columns if name not in (source, target)]
    kind = df[names[0]].dtype.kind if len(names) == 1 and names[0] in df.columns else ""
    if (edge_attr is not None and kind not in ("i", "u", "f")) or not {
        df[source].dtype.kind,
        df[target].dtype.kind,
    } <= {*"iuO"}:
        raise NotImplementedError("nodes must be integers or text, and edge_attr one column of numbers")
    try:
        edges = interop.from_table(df, source, target, names[0], None)
    except InputError as error:
        raise NotImplementedError(str(error)) from None
    if edges.labels.kind == "text" and not all(isinstance(df[end].iloc[0], str) for end in (source, target)):
        raise NotImplementedError("nodes must be all integers or all text")
    return _graph(edges, directed, names[0], kind != "f")


def _rows(file: Any, comments: str | None, delimiter: str | None, encoding: str) -> Iterator[Any]:
    """The lines that have two fields or more, as Arrow lists of a source, a target and perhaps the rest."""
    import pyarrow as pa
    import pyarrow.compute as pc

    while block := file.read(_LINES_BYTES):
        block += file.readline()
        text = pa.array([block if isinstance(block, str) else block.decode(encoding)], pa.large_string())
        lines = pc.split_pattern(text, "\n").flatten()
        if comments and pc.match_substring(text, comments)[0].as_py():
            lines = pc.list_element(pc.split_pattern(lines, comments, max_splits=1), 0)
        if delimiter is None:
            rows = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines), max_splits=2)
        else:
            rows = pc.split_pattern(lines, delimiter, max_splits=2)
        yield rows.filter(pc.greater(pc.list_value_length(rows), 1))


def _weights(rest: Any, rows: int, data: Any) -> tuple[np.ndarray, bool]:
    """The weights, and whether they are ints. `rest` holds the third field of each row that has one."""
    import pyarrow as pa
    import pyarrow.compute as pc

    rest = pc.utf8_trim_whitespace(rest)
    if data is False or not len(rest) or (data is True and pc.all(pc.equal(rest, "{}")).as_py()):
        return np.empty(0), True
    if data is True:
        rest = pc.struct_field(pc.extract_regex(rest, _ONE_WEIGHT), "number")
    whole = not pc.any(pc.match_substring_regex(rest, "[.eE]")).as_py() if data is True else data[0][1] is int
    if len(rest) < rows or rest.null_count:
        raise NotImplementedError("either every edge has just a weight, or none has any data")
    weights = rest.cast(pa.int64() if whole else pa.float64()).to_numpy().astype(float)
    if not np.isfinite(weights).all():
        raise NotImplementedError("weights must be finite")
    return weights, whole


def read_edgelist(
    path: Any, comments: Any, delimiter: Any, create_using: Any, nodetype: Any, data: Any, encoding: str
) -> Graph:
    import pyarrow as pa
    import pyarrow.compute as pc

    directed = _is_directed(create_using)
    has_one_number = isinstance(data, bool) or (len(data) == 1 and data[0][1] in (int, float))
    if nodetype not in (None, str, int) or not has_one_number:
        raise NotImplementedError("nodetype must be str or int, and data at most one number")
    with _opened(path) as file:
        start = file.tell() if file.seekable() else None
        try:
            rows = pa.chunked_array(list(_rows(file, comments, delimiter, encoding)), pa.list_(pa.large_string()))
            ends = [pc.list_element(rows, side) for side in (0, 1)]
            ends = [pc.utf8_trim_whitespace(end).cast(pa.int64()) for end in ends] if nodetype is int else ends
            weights, whole = _weights(pc.list_flatten(pc.list_slice(rows, 2)), len(rows), data)
        except (pa.ArrowInvalid, NotImplementedError) as error:
            if start is not None:  # rewind, since NetworkX may now read the file itself
                file.seek(start)
            raise NotImplementedError(str(error)) from None
    edges = edges_from_columns(ends[0], ends[1], "the file", Names())
    edges.weights = weights
    return _graph(edges, directed, "weight" if isinstance(data, bool) else data[0][0], whole)


def read_weighted_edgelist(
    path: Any, comments: Any, delimiter: Any, create_using: Any, nodetype: Any, encoding: str
) -> Graph:
    return read_edgelist(path, comments, delimiter, create_using, nodetype, [("weight", float)], encoding)


def _opened(path: Any) -> Any:
    """NetworkX opens the file of `read_edgelist` itself, but not that of `read_weighted_edgelist`."""
    if hasattr(path, "read"):
        return nullcontext(path)
    return _OPENERS.get(Path(path).suffix, open)(path, "rb")
