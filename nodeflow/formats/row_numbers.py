"""Whether the first column of a table only numbers its rows.

It is not enough that the column counts up, since the nodes in a list of each node's parent do so too.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from nodeflow.formats import columns
from nodeflow.graph.labels import INTEGER
from nodeflow_runtime.errors import Doubt, Flag, Message

ROWS_TO_JUDGE_BY = 5000
COLUMNS_TO_JUDGE_BY = 8
_LEAST_UNDER_HEADER = 3  # rows that must count up
_LEAST_WITHOUT_HEADER = 8  # more, as any short list of edges may start with 1, 2 and 3

Rows = Sequence[Sequence[str]]
Naming = Callable[[Sequence[str], int, int], Message]  # how the user would choose two columns of a header


def counts_up(rows: Rows, gaps: bool = False) -> bool:
    """Whether the first cells are integers that rise by one; or with `gaps`, by any amount."""
    if len(rows) < _LEAST_UNDER_HEADER or not all(_is_integer(row[0]) for row in rows):
        return False
    steps = {int(after[0]) - int(before[0]) for before, after in pairwise(rows)}
    return min(steps) > 0 if gaps else steps == {1}


def without_row_numbers(
    header: Sequence[str], rows: Rows, is_all: bool, where: str, notes: list[str], naming: Naming = columns.by_columns
) -> list[str]:
    """The header, with no name for a first column of row numbers. It is then taken for neither a node nor a weight.

    `rows` are the first of the table, and `is_all` says that it has no others.
    """
    if len(header) < 3 or columns.is_index(header[0]) or columns.is_weight(header[0]):
        return list(header)
    if ends := columns.named_ends(header):
        is_numbering = 0 not in ends and (columns.is_row_number(header[0]) or counts_up(rows))
        return ["", *header[1:]] if is_numbering else list(header)
    others = [i for i, name in enumerate(header) if i and not columns.is_index(name) and not columns.is_measure(name)]
    verdict = _numbers_rows_under(header, others, rows, is_all)
    if verdict is None:
        notes.append(
            Doubt(
                f"Column {header[0]!r} of {where} is read as the source, but it counts up, "
                "so it may only number the rows: give ",
                naming(header, 0, others[0]),
                " to confirm it, or else ",
                naming(header, *others[:2]),
                ".",
            )
        )
    elif verdict:
        notes.append(
            Message(
                f"Column {header[0]!r} only numbers the rows, so it is not the source (",
                naming(header, 0, others[0]),
                " makes it that).",
            )
        )
    return ["", *header[1:]] if verdict else list(header)


def cells_of(arrow_columns: Sequence[Any]) -> Rows:
    """The rows as a table of text would have them, with nothing for a value that has no such form."""
    import pyarrow as pa

    def cells(column: Any) -> list[str]:
        try:
            return list(column.cast(pa.string()).fill_null("").to_pylist())
        except pa.ArrowException:
            return [""] * len(column)

    return list(zip(*map(cells, arrow_columns), strict=True))


def _numbers_rows_under(header: Sequence[str], others: list[int], rows: Rows, is_all: bool) -> bool | None:
    """None if both readings fit. `others` are the later columns that may hold nodes."""
    if len(others) < 2 or columns.is_parent(header[others[0]]):
        return False
    if columns.is_row_number(header[0]):
        return True
    if not counts_up(rows, gaps=True) or any(len(row) <= others[1] for row in rows):
        return False
    first, second, third = ([row[column] for row in rows] for column in (0, *others[:2]))
    if kind_of(second) != kind_of(third) or kind_of(second) == "fractions":
        return False
    if not counts_up(rows):
        return (
            len(rows) >= _LEAST_WITHOUT_HEADER
            and _are_alike(second, third)
            and not _may_be_parents(first, second, is_all)
        )
    titles = [header[column] for column in others[:2]]
    if all(map(columns.is_role, titles)):
        return True
    if kind_of(second) == "text":  # "id,name,city" may as well link each id to its name
        return None if set(second).isdisjoint(third) else True
    if _may_be_parents(first, second, is_all):
        # Edges that are sorted by their source also look like a tree, but have titles such as u and v, or n1 and n2.
        is_tree = _parents_come_first(first, second) and len(titles[0]) != len(titles[1])
        return False if is_tree or (is_all and not _are_alike(second, third)) else None
    return True if _are_alike(second, third) else None


def starts_with_row_numbers(rows: Rows, is_all: bool, needs_weight: bool, where: str, notes: list[str]) -> bool:
    """For a table without a header, where the second and third columns must be seen to hold the same nodes."""
    if not counts_up(rows) or min(map(len, rows)) < 3:
        return False
    first, second, third = ([row[column] for row in rows] for column in range(3))
    if kind_of(second) != kind_of(third) or kind_of(second) == "fractions":
        return False
    if kind_of(second) == "text":
        is_numbering = not set(second).isdisjoint(third)
    elif len(rows) < _LEAST_WITHOUT_HEADER or (needs_weight and len(rows[0]) == 3):
        return False
    else:
        is_numbering = _are_alike(second, third)
        if is_numbering and _may_be_parents(first, second, is_all):
            if not _parents_come_first(first, second):
                notes.append(
                    Doubt(
                        f"The first column of {where} is read as the source, but it counts up, "
                        "so it may only number the rows: give ",
                        Flag("columns", "1,2"),
                        " to confirm it, or else ",
                        Flag("columns", "2,3"),
                        ".",
                    )
                )
                return False
            is_numbering = False
    notes.append(
        Message(
            "The first column only numbers the rows, so it is not the source (",
            Flag("columns", "1,2"),
            " makes it that).",
        )
        if is_numbering
        else Message(
            "The first column counts up, and is read as the source (",
            Flag("columns", "2,3"),
            " if it only numbers the rows).",
        )
    )
    return is_numbering


def _is_integer(cell: str) -> bool:
    return len(cell) <= len(str(2**64)) and bool(INTEGER.fullmatch(cell))


def kind_of(cells: list[str]) -> str:
    """Whether a column holds "integers", "fractions" or "text"."""
    filled = [cell for cell in cells if cell]
    if all(map(_is_integer, filled)):
        return "integers"
    return "fractions" if all(cell.strip("-+0123456789eE") in ("", ".", ",") for cell in filled) else "text"


def _are_alike(one: list[str], other: list[str]) -> bool:
    """Whether two columns share at least half of their values, as sources and targets do, but not nodes and weights."""
    return 2 * len(set(one) & set(other)) >= max(len(set(one)), len(set(other)))


def _parents_come_first(nodes: list[str], parents: list[str]) -> bool:
    """Whether no node has a lower number than its parent, and at most a root is its own, as in most trees."""
    gaps = [int(node) - int(parent) for node, parent in zip(nodes, parents, strict=True) if parent]
    return min(gaps, default=0) >= 0 and gaps.count(0) <= 1


def _may_be_parents(nodes: list[str], values: list[str], is_all: bool) -> bool:
    """Whether most values lie among the nodes. A root's parent may be just below them, and later rows above."""
    if kind_of(values) != "integers":
        return False
    inside = [value for value in values if value and int(value) >= int(nodes[0]) - 1]
    if is_all:
        inside = [value for value in inside if int(value) <= int(nodes[-1]) + 1]
    return 2 * len(inside) > len(values)
