"""Which columns of a table hold the source, the target and the weight."""

import re
from collections.abc import Sequence

from nodeflow_runtime.errors import InputError

_SUFFIX = r"(node|vertex|user)?(id|name|label)?"
_ENDS = [
    (re.compile(source), re.compile(target))
    for source, target in (
        (f"(source|src|from){_SUFFIX}", f"(target|tgt|dst|dest|destination|to){_SUFFIX}"),
        (f"follower{_SUFFIX}", f"(followee|followed|following){_SUFFIX}"),
        (f"sender{_SUFFIX}", f"(receiver|recipient){_SUFFIX}"),
        ("startid", "endid"),
    )
]
_WEIGHTS = ("weight", "weights", "edgeweight", "w", "cost", "length", "distance", "value")
_INDEX = ("", "unnamed0", "indexlevel0")  # as pandas writes its index


def plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def is_weight(name: str) -> bool:
    return plain(name) in _WEIGHTS


def is_index(name: str) -> bool:
    return plain(name) in _INDEX


def named_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """The columns whose names say that they are the source and the target."""
    for patterns in _ENDS:
        sources, targets = ([i for i, name in enumerate(header) if p.fullmatch(plain(name))] for p in patterns)
        if sources and targets:
            return sources[0], targets[0]
    return None


def find_ends(header: Sequence[str], where: str, notes: list[str]) -> tuple[int, int]:
    if ends := named_ends(header):
        return ends
    others = [i for i, name in enumerate(header) if not is_index(name) and (len(header) == 2 or not is_weight(name))]
    if len(others) < 2:
        raise InputError(f"{where} needs a source and a target column, but has {', '.join(map(repr, header))}.")
    notes.append(f"Edges go from column {header[others[0]]!r} to column {header[others[1]]!r} (see --columns).")
    return others[0], others[1]


def find_weight(header: Sequence[str], ends: Sequence[int]) -> int | None:
    """The column that is named as a weight, or else the only one left."""
    others = [i for i, name in enumerate(header) if i not in ends and not is_index(name)]
    named = sorted((i for i in others if is_weight(header[i])), key=lambda i: _WEIGHTS.index(plain(header[i])))
    return named[0] if named else others[0] if len(others) == 1 else None


def chosen(wanted: Sequence[str | int], header: Sequence[str] | None, where: str) -> list[int]:
    """The columns of `--columns`: each a name in any letter case, or a number from 1."""
    if len(wanted) not in (2, 3):
        raise InputError("--columns takes the source, the target and perhaps the weight, such as from,to or 1,2,4.")
    found = []
    for column in map(str, wanted):
        exact = [i for i, name in enumerate(header or ()) if name == column and not column.isdigit()]
        loose = [i for i, name in enumerate(header or ()) if plain(name) == plain(column)]
        if column.isdecimal() and int(column) >= 1 and (header is None or int(column) <= len(header)):
            found.append(int(column) - 1)
        elif exact or (loose and not column.isdigit()):
            found.append((exact or loose)[0])
        else:
            offered = f"it has {', '.join(map(repr, header))}" if header else "it has no header"
            raise InputError(f"{where} has no column {column!r}: {offered}, and numbers count from 1.")
    if len(set(found)) < len(found):
        raise InputError("--columns names the same column twice.")
    return found


def find(
    header: Sequence[str], wanted: Sequence[str], where: str, notes: list[str]
) -> tuple[tuple[int, int], int | None]:
    """The columns of the ends and of the weight: those `wanted`, or else by their names."""
    source, target, *rest = chosen(wanted, header, where) if wanted else find_ends(header, where, notes)
    return (source, target), rest[0] if rest else find_weight(header, (source, target))
