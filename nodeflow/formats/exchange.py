"""What the writers share: the graph to write, and ways to turn its columns into text, a piece at a time."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from nodeflow.formats.text import printing
from nodeflow.graph import arrow
from nodeflow.graph.build import edges_of
from nodeflow.graph.record import GraphRecord
from nodeflow.graph.table import Table, edge_table
from nodeflow_runtime.errors import InputError

_XML_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}
_RESERVED_NAMES = {"GML": ("id", "label"), "GDF": ("name",), "DOT": ()}
_NOT_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]"


class Attribute(NamedTuple):
    name: str
    kind: str  # long, double or string
    text: Any  # null where a node has no value


@dataclass(frozen=True)
class Export:
    """What every writer is given: the graph, how to name its nodes, and where to say what the file cannot hold."""

    graph: GraphRecord
    path: Path  # whose ending may choose among the forms of a format
    note: Callable[[str], None] = lambda text: None
    nodes: Table | None = None  # the attributes of the nodes
    raw_labels: bool = False  # do not escape labels that a spreadsheet would run as formulas
    by_position: bool = False  # in a format that could hold the labels, write the nodes' positions instead

    def positions(self, both_ways: bool = False, first: int = 0) -> list[np.ndarray]:
        """The columns of sources, targets and any weights. An undirected edge has one row, unless `both_ways`."""
        ends, weights = edges_of(self.graph.out, self.graph.directed or both_ways, higher_first=True)
        return [ends[:, 0] + first, ends[:, 1] + first, *([weights] if self.graph.weighted else [])]

    def edge_table(self) -> Any:
        """An Arrow table of source, target and any weight."""
        import pyarrow as pa

        if not self.by_position:
            return edge_table(self.graph).to_arrow()
        columns = map(arrow.from_numpy, self.positions())
        return pa.table(dict(zip(("source", "target", "weight"), columns, strict=False)))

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

    def attributes(self, escape: Callable[[Any], Any], plain_names: str = "") -> list[Attribute]:
        """The nodes' attributes as text. Infinity and NaN are left out, as programs disagree on how to write them.

        `plain_names` is the name of the format, if it allows only letters and digits in an attribute's name.
        """
        import pyarrow as pa
        import pyarrow.compute as pc

        if self.nodes is None:
            return []
        table, found = self.nodes.to_arrow(), []
        for name in table.column_names[1:]:
            if plain_names and (
                not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) or name in _RESERVED_NAMES[plain_names]
            ):
                raise InputError(
                    f"{plain_names} cannot call an attribute {name!r}: give it another name, in letters and digits."
                )
            column = table[name].combine_chunks()
            if pa.types.is_floating(column.type):
                finite = pc.if_else(pc.is_finite(column), column, pa.nulls(len(column), column.type))
                found.append(Attribute(name, "double", real(finite)))
            elif pa.types.is_large_string(column.type):
                found.append(Attribute(name, "string", escape(column)))
            else:
                found.append(Attribute(name, "long", printing.as_text(column.cast(pa.int64()))))
        return found

    def write_edges(self, file: BinaryIO, names: Any, line: str, weight: str = "{}", number: str = "") -> None:
        """Write `line` for each edge. Its three {} stand for the source, the target and the edge's values.

        `names` has the text for each node. The values are `number` with the edge's number in its {}, if it is given,
        and `weight` with the weight, if the graph has weights.
        """
        import pyarrow as pa

        all_ends, weights = edges_of(self.graph.out, self.graph.directed)
        before, between, after, end = line.split("{}")
        has_values = self.graph.weighted or bool(number)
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
                parts += filled(weight, real(weights[piece]))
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


def real(numbers: Any) -> Any:
    """Numbers as text that always has a decimal point, without which GML takes 1e-7 for an integer."""
    import pyarrow.compute as pc

    return pc.replace_substring_regex(printing.as_text(numbers), r"^(-?\d+)(e|$)", r"\1.0\2")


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


def ascii_entities(text: Any) -> Any:
    """Write quotes, & and all that is not ASCII as entities such as &#233;, the only escape that GML has."""
    special = re.compile(r'[^ -~]|[&"]')
    escaped = (special.sub(lambda found: f"&#{ord(found[0])};", name or "") for name in text.to_pylist())
    return where_valid(text, arrow.from_strings(escaped))
