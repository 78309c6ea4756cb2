"""What the writers that keep labels share: a graph's columns as text, a piece at a time."""

import re
from collections.abc import Callable, Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from nodeflow.formats.text import printing
from nodeflow.graph import arrow
from nodeflow.graph.build import edges_of
from nodeflow.graph.record import GraphRecord
from nodeflow.graph.table import Table
from nodeflow_runtime.errors import InputError

_XML_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}
_TAKEN = {"GML": ("id", "label"), "GDF": ("name",), "DOT": ()}
_NOT_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]"


class Attribute(NamedTuple):
    name: str
    kind: str  # long, double or string
    text: Any  # null where a node has no value


class Export:
    """A graph in input order, and what is known of its nodes."""

    def __init__(self, graph: GraphRecord, nodes: Table, raw_labels: bool, note: Callable[[str], None]) -> None:
        self.graph, self.nodes, self.raw_labels, self.note = graph, nodes, raw_labels, note
        self.ends, self.weights = edges_of(graph.out, graph.directed)

    def labels(self) -> Any:
        labels = printing.as_text(self.graph.labels.arrow())
        if self.graph.labels.kind == "object" and len(labels.unique()) < len(labels):
            raise InputError("Two different nodes have the same text, such as 1 and '1': relabel one of them.")
        return labels

    def attributes(self, escape: Callable[[Any], Any], plain_names: str = "") -> list[Attribute]:
        """Infinity and NaN are left out, since these formats do not agree on how to write them.

        `plain_names` is the format, if it allows only letters and digits in an attribute's name.
        """
        import pyarrow as pa
        import pyarrow.compute as pc

        table, found = self.nodes.to_arrow(), []
        for name in table.column_names[1:]:
            if plain_names and (not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) or name in _TAKEN[plain_names]):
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

    def write_edges(self, file: BinaryIO, names: Any, line: str, weight: str = "{}") -> None:
        """`line` has a {} for the source, the target and any weight. The ends come from `names`.

        Each node's half of a line is made once, so that an edge only copies two strings.
        """
        import pyarrow as pa

        before, between, after, end = line.split("{}")
        opening, closing = weight.split("{}")
        tail = after + (opening if self.graph.weighted else end)
        halves = pa.concat_arrays([printing.join([before, names, between]), printing.join([names, tail])])

        def render(piece: slice) -> Any:
            ends = self.ends[piece].astype(np.int64)
            ends[:, 1] += len(names)
            if not self.graph.weighted:
                return printing.content(halves.take(arrow.from_numpy(ends.ravel())))
            texts = (halves.take(arrow.from_numpy(side)) for side in ends.T)
            return printing.content(printing.join([*texts, real(self.weights[piece]), closing + end]))

        printing.write_pieces(file, len(self.ends), render)

    def numbers(self, first: int) -> Any:
        return printing.as_text(np.arange(first, first + self.graph.nodes))


def write_lines(file: BinaryIO, parts: Sequence[Any]) -> None:
    file.write(printing.content(printing.join(parts)))


def around(before: str, text: Any, after: str) -> Any:
    """Nothing at all where there is no text."""
    return where_valid(text, printing.join([before, text, after]))


def where_valid(text: Any, made_from_it: Any) -> Any:
    import pyarrow.compute as pc

    return pc.if_else(text.is_valid(), made_from_it, text)


def real(numbers: Any) -> Any:
    """With a point before any exponent, which GML needs."""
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
    """Of an Arrow array, or of one string."""
    if isinstance(text, str):
        return xml(arrow.from_strings([text]))[0].as_py()
    refuse_matching(text, _NOT_XML, "XML")
    return replaced(text, _XML_ENTITIES)


def ascii_entities(text: Any) -> Any:
    """GML is ASCII, and its strings have no other escape."""
    special = re.compile(r'[^ -~]|[&"]')
    escaped = (special.sub(lambda found: f"&#{ord(found[0])};", name or "") for name in text.to_pylist())
    return where_valid(text, arrow.from_strings(escaped))
