"""Names that may not be what they seem. These checks look at the labels, so a large file pays little for them."""

import re
import unicodedata

import numpy as np

from nodeflow.formats.markup import as_labels
from nodeflow.graph.edges import Edges, as_unsigned, edges_from_integers, object_labels
from nodeflow_runtime.errors import InputError

_MISSING = ("na", "n/a", "nan", "null", "none", "<na>", "\\n")
_WHOLE = re.compile(r"(0|-?[1-9]\d{0,14})(\.0+)?|[1-9]\d{15,19}")
_FIRST_FEW = 16  # labels are checked first, since one name among them spares a check of all


def _renamed(edges: Edges, names: list[str]) -> None:
    """Nodes that get the same name become one."""
    index_of: dict[str, int] = {}
    merged = np.array([index_of.setdefault(name, len(index_of)) for name in names])
    edges.labels, node_of = object_labels(as_labels(list(index_of)))
    edges.ends = node_of[merged][edges.ends]


def _are_not_text(edges: Edges) -> None:
    edges.notes[:] = [note for note in edges.notes if not note.startswith("All ids are read as text")]


def settle_hashes(edges: Edges) -> None:
    """Ids above 2^63, such as hashes, were read as text. Make them integers if all fit 64 unsigned bits."""
    if as_unsigned(edges):
        _are_not_text(edges)


def settle_numbers(edges: Edges, where: str, first_text: tuple[int, str] | None) -> None:
    """Among integer ids, NA is a missing value, and a whole column of 2.0 and 3.0 is pandas' doing."""
    if edges.labels.kind != "text":
        return
    for count in (_FIRST_FEW, len(edges.labels)):
        names = edges.labels.values[:count].to_pylist()
        if not all(_WHOLE.fullmatch(name) or name.lower() in _MISSING for name in names):
            return
    missing = [name for name in names if name.lower() in _MISSING]
    if missing and len(missing) < len(names):
        line = f", line {first_text[0]}" if first_text and first_text[1] in missing else ""
        raise InputError(
            f"{where}{line}: {missing[0]} is a missing value among integer ids: fill it in or remove the row, "
            "or list it in a --nodes file if it is a node."
        )
    is_float = np.array(["." in name for name in names])[edges.ends]
    if not missing and is_float.any() and (is_float == is_float[0]).all():
        example = next(name for name in names if "." in name)
        _are_not_text(edges)
        edges.notes.append(f"Ids such as {example} are read as integers (a --nodes file keeps them as text).")
        _renamed(edges, [name.partition(".")[0] for name in names])


def drop_counts(edges: Edges) -> None:
    """Drop the first row if it is no edge, but gives the number of nodes and the number of rows below it."""
    if edges.labels.kind != "integer" or len(edges.ends) < 3:
        return
    ids, first = edges.labels.values, edges.ends[0]
    nodes, rows = ids[first].tolist()
    if rows != len(edges.ends) - 1:
        return
    rest = ids[edges.ends[1:]]
    if not 0 <= rest.min() <= rest.max() <= nodes or nodes > 2 * len(np.unique(rest)):
        return
    if rows in rest and nodes in rest:
        edges.notes.append("The first row is read as an edge, but it may count nodes and edges (--header skips it).")
        return
    edges.notes.append("The first row counts the nodes and edges, so it is no edge (--no-header reads it as one).")
    plain = edges_from_integers(rest)
    edges.labels, edges.ends, edges.weights = plain.labels, plain.ends, edges.weights[1:]


def compare_spellings(edges: Edges) -> None:
    """Two Unicode spellings of a name are one node. Names that differ in case or a last full stop are two."""
    if edges.labels.kind != "text":
        return
    import pyarrow.compute as pc

    text = edges.labels.values
    foreign = text.filter(pc.invert(pc.string_is_ascii(text))).to_pylist()
    if not all(unicodedata.is_normalized("NFC", name) for name in foreign):
        names, first_of = text.to_pylist(), dict[str, str]()
        spelled = [first_of.setdefault(unicodedata.normalize("NFC", name), name) for name in names]
        if twins := [name for name, first in zip(names, spelled, strict=True) if name != first]:
            edges.notes.append(f"Names in two Unicode spellings became one: {len(twins):,}, such as {twins[0]!r}.")
            _renamed(edges, spelled)
            text = edges.labels.values
    folded = pc.utf8_rtrim(pc.utf8_lower(text), ".")
    if not folded.equals(text):
        kinds = folded.dictionary_encode().indices.to_numpy()
        if len(shared := np.flatnonzero(np.bincount(kinds) > 1)):
            one, other = edges.labels.take(np.flatnonzero(kinds == shared[0])[:2])
            edges.notes.append(
                f"Names that differ only in letter case or a last full stop stay apart: {len(shared):,} such, "
                f"as {one!r} and {other!r}."
            )
