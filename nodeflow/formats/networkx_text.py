"""What NetworkX's `write_edgelist` writes by default: two names, which may be tuples, and a Python dict."""

import ast
import re
from dataclasses import replace

from nodeflow.formats import edgelist
from nodeflow.formats.listing import Listing
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text.inference import TEXT
from nodeflow.formats.text.sample import Sample
from nodeflow.graph.edges import Edges
from nodeflow_runtime.errors import InputError

_NAME = r"(\((?:[^()]|\([^()]*+\))*+\)|\S++)"
_ROW = re.compile(rf"\s*+{_NAME}\s++{_NAME}(?:\s++(\{{.*\}}))?\s*")
_DELIMITED_ROW = r" *([^{0}]+?) *{0} *([^{0}]+?) *{0}(\{{.*\}})\s*"
_SIGN = re.compile(rb"\s*\([^()]*,.*\)\s+\(.*|([^\t]*? |.*?[\t,;|])\{('.*)?\}\s*", re.S)
_DELIMITER = re.compile(rb"([\t,;|])\{")  # before the dict, if it is not the usual space
_KEY = re.compile(r"(?:^\{|, )'([^']+)': ")
_NUMPY_NUMBER = re.compile(r"\bnp\.\w+\(([^()]*)\)")


def recognise(sample: Sample) -> bool:
    lines = sample.data_lines()[:20]
    return bool(lines) and all(_SIGN.fullmatch(line[-4096:]) for line in lines)


def _attributes(listing: Listing, data: str) -> dict[str, object]:
    try:
        attributes = dict(ast.literal_eval(_NUMPY_NUMBER.sub(r"\1", data)))
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        raise listing.error("the edge's attributes are not a plain Python dict") from None
    return {name: value for name, value in attributes.items() if isinstance(name, str)}


def read(source: Source, options: Reading) -> Edges:
    lines = Sample(source, options.encoding).data_lines()
    delimiter = found[1].decode() if lines and (found := _DELIMITER.match(lines[0], lines[0].find(b"{") - 1)) else None
    starts = [line.split(delimiter.encode() if delimiter else None, 2) for line in lines]
    are_plain = all(row[2:] and row[2].startswith(b"{") and row[0].isdigit() and row[1].isdigit() for row in starts)
    needs_dicts = options.weighted or bool(options.wanted)
    keys = [key for row in starts if row[2:] for key in _KEY.findall(row[2].decode(errors="replace"))]
    if options.columns or options.nodes or options.delimiter or ((are_plain or delimiter) and not needs_dicts):
        # The reader of edge lists knows these options, and is far faster where the dicts are not needed.
        edges = edgelist.read(source, replace(options, delimiter=options.delimiter or delimiter or "space"))
        if missed := [key for key in keys if key in options.wanted]:
            raise InputError(f"The attribute {missed[0]!r} of {source.name} is read only without options for tables.")
        edges.left_out += keys
        return edges
    listing = Listing(source, options)
    listing.of_edges.otherwise = TEXT
    pattern = _ROW if delimiter is None else re.compile(_DELIMITED_ROW.format(re.escape(delimiter)))
    for line in listing.lines():
        if line.lstrip().startswith("#"):
            continue
        if not (row := pattern.fullmatch(line)):
            raise listing.error(
                "expected two names and a dict; if names hold spaces, write the file with delimiter='\\t'"
            )
        if row[3] in (None, "{}"):
            attributes = {}
        elif needs_dicts:
            attributes = _attributes(listing, row[3])
        else:  # parsing a dict is slow, and it only matters whether there are weights
            attributes = {"weight": 1} if "'weight'" in row[3] else {}
        listing.edge(row[1], row[2], True, attributes)
    edges = listing.finish(True)
    edges.left_out += [] if needs_dicts else keys
    edges.directed = None  # the file does not say
    return edges
