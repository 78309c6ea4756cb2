"""The elements of an XML file, one at a time, for GraphML and GEXF."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from nodeflow.formats.listing import Listing, utf8_blocks
from nodeflow_runtime.errors import InputError

_STANDARD = re.compile(r"graphml\.graphdrawing\.org/xmlns(/graphml)?/?$|gexf\.net/[^/]*/?$")
_HOLD_ANYTHING = ("data", "default", "desc", "meta")  # what is inside them is no part of the graph, whatever its name


def _events(listing: Listing, kind: str) -> Iterator[tuple[str, Any]]:
    parser: Any = ElementTree.XMLPullParser(("start", "end"))
    try:
        for block in utf8_blocks(listing.source, listing.options, listing.notes):
            parser.feed(block)
            yield from parser.read_events()
        parser.close()
        yield from parser.read_events()
    except ElementTree.ParseError as error:
        raise InputError(f"{listing.source.name} is not valid {kind}: {error}.") from None


def elements(listing: Listing, kind: str) -> Iterator[tuple[str, str, Any]]:
    """The start and the end of each of the format's own elements, with its name.

    Programs add elements of their own namespaces, which may also be called node or edge. Those are left out, with all
    that they hold. The format's namespace is the standard one, that of the root, or none, as in Cytoscape's files.
    """
    is_own: dict[str, bool] = {}  # by namespace
    skipped = None  # the element whose end is awaited
    for event, element in _events(listing, kind):
        if skipped is not None and element is not skipped:
            continue
        namespace, _, name = element.tag.rpartition("}")
        if namespace not in is_own:
            is_own[namespace] = not is_own or not namespace or bool(_STANDARD.search(namespace))
        is_part_of_graph = is_own[namespace] and name not in _HOLD_ANYTHING
        skipped = element if event == "start" and not is_part_of_graph else None
        if is_own[namespace]:
            yield event, name, element
