"""GML: keys with values, where a value is a number, a string, or a list of more keys in brackets.

The parser is our own because igraph's decodes only some entities, after which the others cannot be told from text.
"""

import math
import re
from collections.abc import Iterator
from typing import Any, BinaryIO

from nodeflow.attributes.naming import listed
from nodeflow.attributes.scales import as_number
from nodeflow.formats import entities
from nodeflow.formats.exchange import Export, around, ascii_entities, write_lines
from nodeflow.formats.listing import Listing
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.styles import Attribute, Style
from nodeflow.formats.text.inference import TEXT
from nodeflow.formats.text.sample import Sample
from nodeflow.formats.text.values import shown
from nodeflow.graph.edges import Edges
from nodeflow_runtime.errors import InputError

_START = re.compile(rb'(\s*+[A-Za-z]\w*+\s++("[^"]*+"|[\d.]++))*+\s*graph\s*\[')
_GAP = r"(?:\s++|\#.*+)*+"
# A key with its value, a closing bracket, the end of the text, or else what is wrong.
_ITEM = re.compile(rf'{_GAP}(?:([^\W\d][\w.-]*+){_GAP}(\[|"[^"]*+"|[^\s\[\]"]++)|(\])|\Z|(\S++))')
_WHOLE = re.compile(r"\+?(-?)0*([0-9]+)(\.0*)?")
_NO_ID = "\0"  # starts the stand-in for a missing id, which a node without edges does not need
_READ = (["graph"], ["graph", "node"], ["graph", "edge"])  # the lists that matter, each with those around it
_STYLE = Style("GML", ascii_entities, ("id", "label"), ("key", "directed"), plain_names=True, booleans=False)

Values = dict[str, str]  # as they are written, with any quotes


def recognise(sample: Sample) -> bool:
    return bool(_START.match(b"".join(sample.data_lines())[:4096]))


def _invalid(listing: Listing, problem: str) -> InputError:
    return listing.error(f"this is not valid gml, as {problem}")


def _lists(listing: Listing) -> Iterator[tuple[str, Values]]:
    """Each node, edge and graph when its list closes, with the values that it holds directly."""
    text = listing.text()
    keys: list[str] = []  # of the open lists, outermost first
    values: list[Values] = [{}]  # of the file, and of each open list
    repeated: set[str] = set()  # NetworkX writes a Python list as one key many times
    counted = 0  # how much of the text `listing.line` accounts for
    listing.line = 1
    for item in _ITEM.finditer(text):
        key, value, closing, wrong = item.groups()
        if value == "[":
            if keys in _READ[1:]:
                listing.unread.add(key)
            keys.append(key)
            values.append({})
        elif key and not (key in values[-1] and keys in _READ[1:]):
            values[-1][key] = value
        elif key and key not in ("id", "source", "target"):
            repeated.add(key)
            values[-1][key] = value
        else:
            listing.line += text.count("\n", counted, item.end())
            counted = item.end()
            if key:
                raise _invalid(listing, f"one {keys[-1]} has {key} twice")
            if wrong or (closing and not keys):
                raise _invalid(listing, f"a key and its value should stand where {shown(wrong or closing)} does")
            if closing:
                closed = values.pop()
                if keys in _READ:
                    yield keys[-1], closed
                keys.pop()
    if keys:
        raise _invalid(listing, f"the [ after {keys[-1]} is never closed")
    if repeated:
        listing.notes.append(
            f"Where a node or an edge repeats a key, the last value holds: {listed(sorted(repeated))}."
        )


def _text(value: str) -> str:
    if value.startswith('"'):
        return entities.decoded(value[1:-1], named=True)
    whole = _WHOLE.fullmatch(value)
    return whole[1] + whole[2] if whole else value


def _as_kept(listing: Listing, values: Values) -> dict[str, Any]:
    """Text is in quotes, and numbers are not."""
    if not listing.options.attributes:
        return values
    return {key: _text(value) if value.startswith('"') else _number(value) for key, value in values.items()}


def _number(value: str) -> int | float | str:
    number = as_number(value)
    return math.nan if value.upper() == "NAN" else value if number is None else number


def read(source: Source, options: Reading) -> Edges:
    listing = Listing(source, options)
    listing.of_nodes.otherwise = listing.of_edges.otherwise = TEXT
    listing.of_edges.structure = ("directed",)
    attributes: dict[str, dict[str, str]] = {}
    links: list[tuple[int, Values]] = []  # they wait for the end, since the nodes and the direction may follow them
    lists = _lists(listing)
    for kind, values in lists:
        if kind == "node":
            _add_node(listing, values, attributes)
        elif kind == "edge":
            links.append((listing.line, values))
        else:
            directed = _says_directed(values, False)
            break
    else:
        raise _invalid(listing, "it has no graph")
    if others := sum(kind == "graph" for kind, _ in lists):
        listing.notes.append(f"The file holds {others + 1} graphs, and only the first is read.")
    for line, values in links:
        listing.line = line
        ends = _end(listing, values, "source"), _end(listing, values, "target")
        unquoted = {key: text.strip('"') for key, text in values.items()}
        listing.edge(*ends, _says_directed(values, directed), unquoted, _as_kept(listing, values))
    if any(node.startswith(_NO_ID) for node in listing.index_of):
        attributes["number"] = {node: str(index + 1) for node, index in listing.index_of.items()}
        return listing.finish(directed, attributes, prefer=("label", "name", "number"))
    return listing.finish(directed, attributes, prefer=("label", "name"))


def _says_directed(values: Values, otherwise: bool) -> bool:
    """Of a graph, or of one edge of a mixed graph, as Gephi writes it."""
    return _text(values["directed"]).lower() not in ("0", "false") if "directed" in values else otherwise


def _add_node(listing: Listing, values: Values, attributes: dict[str, dict[str, str]]) -> None:
    node = _text(values.pop("id")) if "id" in values else f"{_NO_ID}{len(listing.index_of)}"
    if node in listing.index_of:
        raise _invalid(listing, f"two nodes have the id {shown(node)}")
    listing.node(node)
    listing.of_nodes.add(node, _as_kept(listing, values))
    for key, value in values.items():
        attributes.setdefault(key, {})[node] = _text(value)


def _end(listing: Listing, values: Values, side: str) -> str:
    if side not in values:
        raise _invalid(listing, f"an edge has no {side}")
    written = values.pop(side)
    node = written if written in listing.index_of else _text(written)
    if node not in listing.index_of:
        raise _invalid(listing, f"an edge's {side} is {shown(node)}, which is no node's id")
    return node


def _pairs(attributes: list[Attribute]) -> list[Any]:
    quotes = ['"' if attribute.kind == "string" else "" for attribute in attributes]
    return [around(f" {a.name} {quote}", a.text, quote) for a, quote in zip(attributes, quotes, strict=True)]


def write(what: Export, file: BinaryIO) -> None:
    ids, of_nodes, of_edges = what.numbers(0), _pairs(what.attributes(_STYLE)), _pairs(what.edge_attributes(_STYLE))
    file.write(f"graph [\n  directed {int(what.graph.directed)}\n".encode() + b"  multigraph 1\n" * what.repeats_edges)
    write_lines(file, ["  node [ id ", ids, ' label "', ascii_entities(what.labels()), '"', *of_nodes, " ]\n"])
    what.write_edges(file, ids, "  edge [ source {} target {}{} ]\n", " weight {}", values=of_edges)
    file.write(b"]\n")
