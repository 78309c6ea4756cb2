"""What the writers share: the graph to write, and ways to turn its columns into text, a piece at a time."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from nodeflow.attributes import naming
from nodeflow.attributes.intake import Named, named_columns, table_of
from nodeflow.formats import styles
from nodeflow.formats.collecting import HINTS
from nodeflow.formats.styles import Attribute, Style
from nodeflow.formats.text import printing
from nodeflow.graph import arrow
from nodeflow.graph.build import edges_of
from nodeflow.graph.data import EdgeRows
from nodeflow.graph.record import GraphRecord
from nodeflow.graph.table import Table, edge_table
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.lazy import cached_property

_XML_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}
_NOT_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]"


@dataclass(frozen=True)
class Export:
    """What every writer is given: the graph, how to name its nodes, and where to say what the file cannot hold."""

    graph: GraphRecord
    path: Path = Path()  # whose ending may choose among the forms of a format
    note: Callable[[str], None] = lambda text: None
    nodes: Table | None = None  # results, which become attributes of the nodes
    raw_labels: bool = False  # do not escape labels that a spreadsheet would run as formulas
    by_position: bool = False  # in a format that could hold the labels, write the nodes' positions instead

    def positions(self, both_ways: bool = False, first: int = 0) -> list[np.ndarray]:
        """The columns of sources, targets and any weights. An undirected edge has one row, unless `both_ways`."""
        ends, weights = edges_of(self.graph.out, self.graph.directed or both_ways, higher_first=True)
        return [ends[:, 0] + first, ends[:, 1] + first, *([weights] if self.graph.weighted else [])]

    def edge_table(self) -> Any:
        """An Arrow table of source, target any weight, and any attributes."""
        import pyarrow as pa

        if (rows := self.graph.data.edges) is not None:
            ends = self.graph.position_of[rows.ends] if self.by_position else rows.ends
            sides = map(arrow.from_numpy if self.by_position else self.graph.labels.arrow, ends.T)
            return table_of([*zip(("source", "target"), sides, strict=True), *self.edge_values()])
        if not self.by_position:
            return edge_table(self.graph).to_arrow()
        positions = map(arrow.from_numpy, self.positions())
        return pa.table(dict(zip(("source", "target", "weight"), positions, strict=False)))

    def edge_values(self) -> Named:
        """Beside the rows of the edges' attributes: any weights, and those attributes."""
        rows = self.graph.data.edges
        weights = [("weight", self._weights_as_given(rows))] if rows is not None and self.graph.weighted else []
        return named_columns(naming.renamed(table_of([*weights, *self._edge_columns]), (), self.note))

    def _weights_as_given(self, rows: EdgeRows) -> Any:
        """Whole numbers stay so, if they are also an attribute."""
        import pyarrow as pa

        if len(self._edge_columns) < rows.columns.num_columns:
            given = rows.columns["weight"]
            if pa.types.is_integer(given.type) and not given.null_count:
                return given
        return arrow.from_numpy(rows.weights)

    def note_lost_edge_attributes(self) -> None:
        if lost := [name for name, _ in self._edge_columns]:
            self.note(
                f"{self.path.name} has no room for the edges' {naming.listed(lost)}, so they are left out: "
                "Parquet and GraphML keep them."
            )

    def note_isolated_nodes(self) -> None:
        """For a list of edges by position. With labels, such nodes go in the table beside the file."""
        if self.by_position and (isolated := self.graph.info()["isolated"]):
            self.note(f"An edge list cannot show nodes without edges: {isolated:,} are only in the map.")

    def note_both_ways(self) -> None:
        if not self.graph.directed:
            self.note("The file cannot say that it is undirected, so it has each edge in both directions.")

    def labels(self) -> Any:
        labels = printing.as_text(self.graph.labels.arrow())
        if self.graph.labels.kind == "object" and len(labels.unique()) < len(labels):
            raise InputError("Two different nodes have the same text, such as 1 and '1': relabel one of them.")
        return labels

    def node_table(self, carried: bool = True) -> Any:
        """An Arrow table of the labels, the attributes that the graph carries, and the results."""
        return table_of([("node", self.graph.labels.arrow()), *(self._carried if carried else ()), *self._results])

    @cached_property
    def _results(self) -> Named:
        return named_columns(self.nodes.to_arrow())[1:] if self.nodes is not None and self.nodes.content else []

    @cached_property
    def _carried(self) -> Named:
        """The nodes' own attributes, except those that a result replaces."""
        results = dict(self._results)
        if again := [name for name in self.graph.data.node_names if name in results]:
            self.note(f"Attributes of the nodes that results replace: {naming.listed(again)}.")
        return [(name, column) for name, column in named_columns(self.graph.data.nodes) if name not in results]

    @property
    def _edge_columns(self) -> Named:
        """The edges' attributes, except one that is the weights under that very name."""
        rows, is_weight = self.graph.data.edges, self.graph.weighted and self.graph.origin.recipe.weight == "weight"
        columns = [] if rows is None else named_columns(rows.columns)
        return [(name, column) for name, column in columns if not (is_weight and name == "weight")]

    @property
    def repeats_edges(self) -> bool:
        """Whether `write_edges` writes some pair more than once."""
        return self.graph.data.edges is not None and len(self.graph.data.edges) > self.graph.edges

    def attributes(self, style: Style) -> list[Attribute]:
        """Of the nodes."""
        results = styles.of_results(self._results, style)
        return styles.of_data(self._carried, style, style.node_names, self.note) + results

    def edge_attributes(self, style: Style) -> list[Attribute]:
        taken = style.edge_names + ("weight",) * self.graph.weighted
        return styles.of_data(self._edge_columns, style, taken, self.note)

    def write_edges(
        self, file: BinaryIO, names: Any, line: str, weight: str = "{}", number: str = "", values: Sequence[Any] = ()
    ) -> None:
        """Write `line` for each edge, or for each row of their attributes.

        Its three {} stand for the source, the target and the edge's values, and `names` has the text for each node.
        The values are `number` with the edge's number in its {}, if it is given; `weight` with the weight, if the graph
        has weights; and then `values`, each a string or a column of text.
        """
        import pyarrow as pa

        rows = self.graph.data.edges
        all_ends, weights = edges_of(self.graph.out, self.graph.directed) if rows is None else (rows.ends, rows.weights)
        before, between, after, end = line.split("{}")
        has_values = self.graph.weighted or bool(number or values)
        # Each node's half of a line is made once, so that an edge only copies two strings.
        tail = after if has_values else after + end
        halves = pa.concat_arrays([printing.join([before, names, between]), printing.join([names, tail])])

        def filled(template: str, column: Any) -> list[Any]:
            opening, closing = template.split("{}")
            return [opening, column, closing]

        def render(piece: slice) -> Any:
            ends = all_ends[piece].astype(np.int64)
            ends[:, 1] += len(names)
            if not has_values:
                return printing.content(halves.take(arrow.from_numpy(ends.ravel())))
            parts = [halves.take(arrow.from_numpy(side)) for side in ends.T]
            if number:
                parts += filled(number, piece.start + np.arange(len(ends)))
            if self.graph.weighted:
                parts += filled(weight, styles.real(weights[piece]))
            parts += [value if isinstance(value, str) else value[piece] for value in values]
            return printing.content(printing.join([*parts, end]))

        printing.write_pieces(file, len(all_ends), render)

    def numbers(self, first: int) -> Any:
        return printing.as_text(np.arange(first, first + self.graph.nodes))


def write_lines(file: BinaryIO, parts: Sequence[Any]) -> None:
    file.write(printing.content(printing.join(parts)))


def around(before: str, text: Any, after: str) -> Any:
    """Each text between `before` and `after`. A null stays null, and so is written as nothing at all."""
    return where_valid(text, printing.join([before, text, after]))


def where_valid(text: Any, made_from_it: Any) -> Any:
    import pyarrow.compute as pc

    return pc.if_else(text.is_valid(), made_from_it, text)


def refuse_matching(text: Any, pattern: str, kind: str) -> None:
    import pyarrow.compute as pc

    if len(bad := text.filter(pc.match_substring_regex(text, pattern))):
        raise InputError(f"{kind} cannot hold the name {bad[0].as_py()!r}: save as .parquet, or change it.")


def replaced(text: Any, entities: dict[str, str]) -> Any:
    import pyarrow.compute as pc

    for character, entity in entities.items():
        text = pc.replace_substring(text, character, entity)
    return text


def xml(text: Any) -> Any:
    """Escape an Arrow array of text, or one string, for XML."""
    if isinstance(text, str):
        return xml(arrow.from_strings([text]))[0].as_py()
    refuse_matching(text, _NOT_XML, "XML")
    return replaced(text, _XML_ENTITIES)


def xml_hints(attribute: Attribute) -> str:
    """For the element that declares it: what gives it back exactly. Other programs pass over a foreign namespace."""
    hints = {"type": attribute.arrow_type, "name": attribute.true_name}
    given = "".join(f' nodeflow:{key}="{xml(value)}"' for key, value in hints.items() if value)
    return given and f' xmlns:nodeflow="{HINTS}"{given}'


def ascii_entities(text: Any) -> Any:
    """Write quotes, & and all that is not ASCII as entities such as &#233;, the only escape that GML has."""
    special = re.compile(r'[^ -~]|[&"]')
    escaped = (special.sub(lambda found: f"&#{ord(found[0])};", name or "") for name in text.to_pylist())
    return where_valid(text, arrow.from_strings(escaped))
