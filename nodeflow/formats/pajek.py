"""Pajek's networks (.net) and projects (.paj): sections that each start with a line such as `*Arcs`.

The parser is our own because igraph's stops without an error at the first section that it does not know.
"""

import io
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO, NamedTuple

import numpy as np

from nodeflow.formats import entities
from nodeflow.formats.exchange import Export, refuse_matching, replaced, write_lines
from nodeflow.formats.listing import as_weight, use_weights, whole_text, with_both_ways
from nodeflow.formats.naming import as_labels
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text.fields import BadLine, located
from nodeflow.formats.text.sample import Sample
from nodeflow.formats.text.values import shown
from nodeflow.graph.edges import Edges, check_declared_size, numbered_edges, object_labels
from nodeflow_runtime.errors import Doubt, InputError, message_of

_EDGE_SECTIONS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_OTHER_OBJECTS = ("partition", "vector", "permutation", "cluster", "hierarchy")  # that a project may hold
_FIRST_LINE = re.compile(rb"\s*\*(vertices|network|%s)\b" % "|".join(_OTHER_OBJECTS).encode(), re.I)
_VERTICES_LINE = re.compile(rb"\s*\*vertices\s+\d+[\s\d]*", re.I)
_HEADING = re.compile(r"\n[ \t]*\*[ \t]*([A-Za-z]*)(.*)")
_SIZES = re.compile(r"\s*([0-9]{1,30})(?:\s+([0-9]{1,30}))?\s*(?:%.*)?")
# A label ends at a quote that a space follows, since real files have quotes inside labels, and some lack the last one.
_VERTEX = re.compile(r'(\S+)(?:\s+(?:"(.*?)(?:"(?!\S)|$)|(\S+)))?(.*)')
_RELATION = re.compile(r"^[0-9]+\s*:")
_TIMES = re.compile(r"\s\[[-\d,* ]+\]")
_ESCAPES = {"&#": "&#38;#", '"': "&#34;", "\n": "&#10;", "\r": "&#13;"}
_GROWTH = 12  # bytes of memory for each byte of text


class _Section(NamedTuple):
    keyword: str  # in lower case, without its star
    argument: str  # the rest of that line
    line: int
    body: str  # starts with the line feed that ends that line

    def rows(self) -> Iterator[tuple[int, str]]:
        """The lines that are neither empty nor comments, with their numbers."""
        for number, line in enumerate(self.body.split("\n"), self.line):
            if (row := line.strip()) and not row.startswith(("%", "#")):
                yield number, row


class _Object(NamedTuple):
    """A network, or another part of a project."""

    kind: str
    name: str
    sections: list[_Section]


def recognise(sample: Sample) -> bool:
    """Pajek ignores any text above the first section."""
    lines = sample.data_lines()
    return bool(lines and _FIRST_LINE.match(lines[0])) or any(map(_VERTICES_LINE.fullmatch, lines))


def _sections(text: str, notes: list[str]) -> Iterator[_Section]:
    text = "\n" + text
    headings = list(_HEADING.finditer(text))
    above = _Section("", "", 0, text[: headings[0].start()] if headings else "")
    if title := next(above.rows(), None):
        notes.append(f"The text above the first section is skipped, from line {title[0]}: {shown(title[1])}.")
    line = above.body.count("\n") + 1
    starts = [*(heading.start() for heading in headings), len(text)]
    for heading, end in zip(headings, starts[1:], strict=True):
        body = text[heading.end() : end]
        yield _Section(heading[1].lower(), heading[2], line, body)
        line += body.count("\n") + 1


def _objects(sections: Iterator[_Section]) -> list[_Object]:
    """An object has one `*Vertices` at most, so another one starts a network that has no `*Network` line."""
    objects: list[_Object] = []
    for section in sections:
        if section.keyword in ("network", *_OTHER_OBJECTS):
            objects.append(_Object(section.keyword, section.argument.strip(), []))
        elif not objects or (section.keyword == "vertices" and not _awaits_vertices(objects[-1])):
            objects.append(_Object("network", "", []))
        if section.keyword in _EDGE_SECTIONS and objects[-1].kind != "network":
            raise BadLine(section.line, f"these edges follow a {objects[-1].kind}: move them into their network")
        objects[-1].sections.append(section)
    return objects


def _awaits_vertices(part: _Object) -> bool:
    return part.kind != "cluster" and all(section.keyword != "vertices" for section in part.sections)


def _first_network(objects: list[_Object], where: str, notes: list[str]) -> _Object:
    networks = [part for part in objects if part.kind == "network"]
    if not networks:
        raise InputError(f"{where} holds no Pajek network, which starts with *Network or *Vertices: check the file.")
    if _awaits_vertices(networks[0]):
        raise BadLine(networks[0].sections[0].line, "this is not valid Pajek, as the network has no *Vertices line")
    first, *others = (
        shown(part.name) if part.name else f"the one at line {part.sections[0].line}" for part in networks
    )
    if others:
        note = (
            f"Of the file's {len(networks)} networks, only the first is read: {first}. "
            f"To read another, copy it to a file of its own: {', '.join(others)}."
        )
        # One without vertices may be a stray heading among the edges of the first.
        notes.append(Doubt(note) if any(map(_awaits_vertices, networks)) else note)
    return networks[0]


class _Network:
    """The vertices of a network, against which its sections of edges are read."""

    def __init__(self, vertices: _Section, options: Reading, where: str, notes: list[str]) -> None:
        sizes = _SIZES.fullmatch(vertices.argument)
        if not sizes or int(sizes[2] or 0) > int(sizes[1]):
            raise BadLine(vertices.line, "*Vertices takes the number of vertices, and perhaps that of the first mode")
        self.nodes = int(sizes[1])
        self._first_mode = int(sizes[2] or 0)  # in a two-mode network, how many vertices are of the first kind
        self._options = options
        self._notes = notes
        self.extras: dict[str, str] = {}  # for "vertices" and for "edges", the first fields that are not read
        check_declared_size(where, self.nodes, 0)
        self.names = self._names(vertices)

    def _vertex(self, word: str, line: int) -> int:
        if not (word.isdecimal() and len(word) < 20 and 1 <= int(word) <= self.nodes):
            raise BadLine(line, f"{shown(word)} is not valid as a vertex, since they go from 1 to {self.nodes:,}")
        return int(word)

    def _weight(self, word: str, line: int) -> float:
        try:
            return as_weight(word, self._options.decimal)
        except ValueError as error:
            raise BadLine(line, message_of(error)) from None

    def _skip(self, rest: str, owners: str) -> None:
        """The end of a line may hold a place, a shape, a colour or a label."""
        if owners not in self.extras and rest.strip() and not rest.lstrip().startswith("%"):
            self.extras[owners] = rest.strip()

    def _names(self, vertices: _Section) -> dict[int, str]:
        names: dict[int, str] = {}
        for line, row in vertices.rows():
            number, quoted, bare, rest = _VERTEX.findall(row)[0]
            vertex = self._vertex(number, line)
            self._skip(rest, "vertices")
            name = entities.decoded(quoted or bare, named=False)
            if names.setdefault(vertex, name) != name:
                raise BadLine(line, f"vertex {vertex} is listed again: is a line such as *Arcs missing above it?")
        return names

    def edges(self, section: _Section) -> np.ndarray:
        """Rows of source, target and weight, with NaN where the file gives no weight."""
        if section.keyword == "matrix":
            return self._matrix(section)
        return self._lists(section) if section.keyword.endswith("list") else self._pairs(section)

    def _pairs(self, section: _Section) -> np.ndarray:
        """A line is `[relation:] source target [weight]`, and then perhaps how to draw the edge, or when it exists."""
        if (plain := self._plain_pairs(section)) is not None:
            return plain
        rows = []
        for line, row in section.rows():
            words = _RELATION.sub("", row).split(None, 3)
            if len(words) < 2:
                raise BadLine(line, f"an edge needs two vertices, but the line is {shown(row)}")
            has_weight = len(words) > 2 and (words[2][0] in "0123456789+-.," or words[2].lower() in ("nan", "inf"))
            weight = math.nan
            if has_weight:
                weight = self._weight(words[2], line) if self._options.weighted else 1.0
            self._skip(" ".join(words[2 + has_weight :]), "edges")
            rows.append((self._vertex(words[0], line), self._vertex(words[1], line), weight))
        return np.array(rows, float).reshape(-1, 3)

    def _plain_pairs(self, section: _Section) -> np.ndarray | None:
        """NumPy reads rows of two or three numbers much faster. None for anything else, right or wrong."""
        if re.match(r"\s*[0-9]", section.body):
            with suppress(ValueError):
                table = np.loadtxt(io.BytesIO(section.body.encode()), comments="%", ndmin=2)
                ends = table[:, :2]
                are_vertices = ((ends >= 1) & (ends <= self.nodes) & (ends == ends.round())).all()
                if table.shape[1] in (2, 3) and are_vertices and np.isfinite(table).all():
                    return table if table.shape[1] == 3 else np.column_stack((ends, np.full(len(ends), np.nan)))
        return None

    def _lists(self, section: _Section) -> np.ndarray:
        """A line is a vertex and its neighbours. A minus before a number only changes how Pajek draws the edge."""
        rows = []
        for line, row in section.rows():
            source, *targets = (self._vertex(word.removeprefix("-"), line) for word in row.split())
            rows += [(source, target, math.nan) for target in targets]
        return np.array(rows, float).reshape(-1, 3)

    def _matrix(self, section: _Section) -> np.ndarray:
        """In a two-mode network, the rows are the vertices of the first kind, and the columns are the others."""
        height = self._first_mode or self.nodes
        width = self.nodes - self._first_mode
        rows = []
        cells = 0
        for line, row in section.rows():
            for word in row.split():  # a long row may go on in the next line
                weight = self._weight(word, line)
                if weight and width:
                    rows.append((cells // width + 1, cells % width + 1 + self._first_mode, weight))
                cells += 1
        if cells != height * width:
            problem = f"the matrix should have {height:,} x {width:,} numbers, but has {cells:,}"
            if cells > height * width or any(len(row.split()) != width for _, row in section.rows()):
                raise BadLine(section.line, problem)
            self._notes.append(Doubt(f"In line {section.line}, {problem}: its last rows are taken as empty."))
        return np.array(rows, float).reshape(-1, 3)

    def is_directed(self, section: _Section) -> bool:
        return section.keyword.startswith("arcs") or (section.keyword == "matrix" and not self._first_mode)


def _edge_sections(sections: list[_Section], notes: list[str]) -> list[_Section]:
    """Rows under an unknown heading are skipped, unless they look like edges that a stray line has cut off."""
    for section in sections:
        if section.keyword == "network" and (row := next(section.rows(), None)):
            notes.append(f"The text between *Network and *Vertices is skipped, from line {row[0]}: {shown(row[1])}.")
        elif section.keyword not in ("network", "vertices", *_EDGE_SECTIONS):
            heading = shown(f"*{section.keyword}{section.argument}")
            if any(re.match(r"\s*[0-9]+\s+[0-9]+(\s|$)", _RELATION.sub("", row)) for _, row in section.rows()):
                raise BadLine(section.line, f"{heading} starts no known section: put % before it if it is a comment")
            if any(section.rows()):
                notes.append(
                    Doubt(f"Line {section.line}, {heading}, starts no known section, so its rows are skipped.")
                )
            else:
                notes.append(f"Line {section.line}, {heading}, is skipped.")
    found = [section for section in sections if section.keyword in _EDGE_SECTIONS]
    if any(":" in section.argument or re.match(r"\s*[0-9]+\s*:", section.body) for section in found):
        notes.append("The edges of all relations are read as one graph.")
    if any("[" in section.body and _TIMES.search(section.body) for section in found):
        notes.append("The graph changes over time; it is read with all the edges it ever has.")
    return found


def _note_unread(network: _Network, objects: list[_Object], notes: list[str]) -> None:
    unread = [f"further fields of {owners} (such as {shown(first)})" for owners, first in network.extras.items()]
    unread += dict.fromkeys(f"*{part.kind.title()}" for part in objects if part.kind != "network")
    if unread:
        notes.append(f"These are not read: {', '.join(unread)}.")


def _read(source: Source, options: Reading) -> Edges:
    notes: list[str] = []
    objects = _objects(_sections(whole_text(source, options, notes, _GROWTH), notes))
    sections = _first_network(objects, source.name, notes).sections
    network = _Network(
        next(section for section in sections if section.keyword == "vertices"), options, source.name, notes
    )
    sections = _edge_sections(sections, notes)
    parts = [network.edges(section) for section in sections]
    _note_unread(network, objects, notes)
    rows = np.concatenate([np.empty((0, 3)), *parts])
    directions = np.array([network.is_directed(section) for section in sections], bool)
    are_arcs = directions.repeat([len(part) for part in parts])

    edges = numbered_edges(source.name, network.nodes, 1, rows[:, 0], rows[:, 1])
    edges.notes = notes
    edges.directed = bool(are_arcs.any() if len(rows) else len(directions) and directions.all())
    edges.has_weights = not np.isnan(rows[:, 2]).all()
    if options.weighted:
        use_weights(edges, rows[:, 2], source.name)
    _name_nodes(edges, network.names)
    return with_both_ways(edges, ~are_arcs) if edges.directed else edges


def _name_nodes(edges: Edges, names: dict[int, str]) -> None:
    distinct = set(names.values()) - {""}
    if distinct and len(distinct) == len(edges.labels):
        edges.labels, node_of = object_labels(as_labels([names[vertex] for vertex in sorted(names)]))
        edges.ends = node_of[edges.ends]
    elif distinct:
        edges.notes.append("Some vertices' labels are missing or repeated, so their numbers name the nodes.")


def read(source: Source, options: Reading) -> Edges:
    try:
        return _read(source, options)
    except BadLine as error:
        raise located(source, 0, error) from None


def write(what: Export, file: BinaryIO) -> None:
    ids, labels = what.numbers(1), what.labels()
    refuse_matching(labels, r"^$|\x00", "Pajek")
    file.write(f"*Vertices {what.graph.nodes}\n".encode())
    write_lines(file, [ids, ' "', replaced(labels, _ESCAPES), '"\n'])
    file.write(b"*Arcs\n" if what.graph.directed else b"*Edges\n")
    what.write_edges(file, ids, "{} {}{}\n", " {}")
