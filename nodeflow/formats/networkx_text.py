"""What NetworkX's `write_edgelist` writes by default: two names, which may be tuples, and a Python dict."""

import ast
import re
from dataclasses import replace

from nodeflow.formats import columns, edgelist
from nodeflow.formats.listing import Listing
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text import dialect
from nodeflow.graph.edges import Edges

_NAME = r"(\((?:[^()]|\([^()]*+\))*+\)|\S++)"
_ROW = re.compile(rf"\s*+{_NAME}\s++{_NAME}(?:\s++(\{{.*\}}))?\s*")
_SIGN = re.compile(rb"\s*\([^()]*,.*\)\s+\(.*|[^\t]*? \{('.*)?\}\s*", re.S)
_NUMPY_NUMBER = re.compile(r"\bnp\.\w+\(([^()]*)\)")


def recognise(sample: dialect.Sample) -> bool:
    lines = sample.data_lines()[:20]
    return bool(lines) and all(_SIGN.fullmatch(line[-4096:]) for line in lines)


def _weight(listing: Listing, data: str) -> object:
    try:
        attributes = dict(ast.literal_eval(_NUMPY_NUMBER.sub(r"\1", data)))
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        raise listing.error("the edge's attributes are not a plain Python dict") from None
    return attributes.get(columns.best_weight(name for name in attributes if isinstance(name, str)))


def read(source: Source, options: Reading) -> Edges:
    starts = [line.split(None, 2) for line in dialect.Sample(source, options.encoding).data_lines()]
    are_plain = all(row[2:] and row[2].startswith(b"{") and row[0].isdigit() and row[1].isdigit() for row in starts)
    if options.columns or options.nodes or options.delimiter or (are_plain and not options.weighted):
        # The reader of edge lists knows these options, and is far faster where the dicts are not needed.
        return edgelist.read(source, replace(options, delimiter=options.delimiter or "space"))
    listing = Listing(source, options)
    for line in listing.lines():
        if line.lstrip().startswith("#"):
            continue
        if not (row := _ROW.fullmatch(line)):
            raise listing.error(
                "expected two names and a dict; if names hold spaces, write the file with delimiter='\\t'"
            )
        has_data = row[3] not in (None, "{}") and (options.weighted or "'weight'" in row[3])
        listing.edge(
            row[1], row[2], True, None if not has_data else _weight(listing, row[3]) if options.weighted else 1
        )
    edges = listing.finish(True)
    edges.directed = None  # the file does not say
    return edges
