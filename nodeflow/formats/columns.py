"""Which columns of a table hold the source, the target and the weight."""

import re
from collections.abc import Iterable, Sequence

from nodeflow_runtime.errors import Flag, InputError, Message, did_you_mean

_SUFFIX = r"(node|vertex|user)?(id|name|label)?"
_THINGS = "node|vertex|user|id|protein|gene|person|author|interactor"
_SIDES = {"from": "to", "source": "target", "src": "dst", "origin": "destination", "start": "end"}
_NOT_NODES = {"time", "date", "timestamp", "ts", "year", "at", "lat", "lon", "lng", "port"}
_ID_SPACE = re.compile(r":(?:START|END)_ID(?:\((.*)\))?$")  # Neo4j's header, as in :START_ID(Person)
_ENDS = [
    (re.compile(source), re.compile(target))
    for source, target in (
        (f"(source|src|from){_SUFFIX}", f"(target|tgt|dst|dest|destination|to){_SUFFIX}"),
        (f"follower{_SUFFIX}", f"(followee|followed|following){_SUFFIX}"),
        (f"sender{_SUFFIX}", f"(receiver|recipient){_SUFFIX}"),
        ("startid", "endid"),
        ("subject|subj", "object|obj"),
        (f"({_THINGS})[1a]", f"({_THINGS})[2b]"),
    )
]
_WEIGHTS = ("weight", "weights", "edgeweight", "w", "cost", "length", "distance", "value")
_INDEX = re.compile(r"|unnamed\d+|indexlevel\d+|nulldaskindex")  # as pandas and Dask write an index without a name
_ROW_NUMBER = re.compile(r"index|idx|level0|(row|line|edge|link|record)(id|no|nr|num|number|index)|row")
_PARENT = re.compile(
    r".*(parent|father|mother|manager|boss|supervisor|reportsto|replyto|predecessor|successor).*|next(id)?"
)
_MEASURE = re.compile(r"amount|count|score|rating|depth|level|size|age|time|timestamp|date|year|(branch|edge)length")
# Words that often head a column of nodes, though they do not say which end it is.
_ROLE = re.compile(
    rf"({_THINGS}|name|who|whom|parent|child|employee|manager|boss|reportsto|payer|payee|buyer|seller|caller|callee|customer|product|item|actor"
    "|movie|paper|citing|cited|head|tail|winner|loser|ego|alter|friend|package|dependency|lender|borrower|student"
    r"|teacher|origin|destination|von|nach|quelle|ziel|origen|destino|origine|cible)(id|name)?[12]?"
)


def plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def is_weight(name: str) -> bool:
    return plain(name) in _WEIGHTS


def best_weight(names: Iterable[str]) -> str | None:
    """The name that most surely means a weight: `weight` itself, and then `cost`, `length` and the like."""
    return min(filter(is_weight, names), key=lambda name: (_WEIGHTS.index(plain(name)), name != "weight"), default=None)


def is_index(name: str) -> bool:
    return bool(_INDEX.fullmatch(plain(name)))


def is_row_number(name: str) -> bool:
    return bool(_ROW_NUMBER.fullmatch(plain(name)))


def is_parent(name: str) -> bool:
    return bool(_PARENT.fullmatch(plain(name)))


def is_measure(name: str) -> bool:
    """A number about an edge or a node, which is no node itself."""
    return is_weight(name) or bool(_MEASURE.fullmatch(plain(name)))


def is_role(name: str) -> bool:
    return bool(_ROLE.fullmatch(plain(name)))


def named_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """The columns whose names say that they are the source and the target."""
    header = [found[0].partition("(")[0] if (found := _ID_SPACE.search(name)) else name for name in header]
    for patterns in _ENDS:
        sources, targets = ([i for i, name in enumerate(header) if p.fullmatch(plain(name))] for p in patterns)
        if sources and targets:
            return sources[0], targets[0]
    return _paired(header)


def _paired(header: Sequence[str]) -> tuple[int, int] | None:
    """Names that differ only in their side, such as from_address and to_address."""
    words = [re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", name) for name in header]
    words = [[word.lower() for word in name] for name in words]
    for first, name in enumerate(words):
        other = [_SIDES.get(word, word) for word in name]
        if other != name and other in words and name != ["start"] and _NOT_NODES.isdisjoint(name):
            return first, words.index(other)
    return None


def id_spaces(header: Sequence[str], ends: Sequence[int]) -> tuple[str, str] | None:
    """Prefixes for the sources and the targets, if Neo4j's header says that they are different kinds of node."""
    first, second = ((found[1] if (found := _ID_SPACE.search(header[end])) else None) for end in ends)
    return (f"{first}:", f"{second}:") if first and second and first != second else None


def by_columns(header: Sequence[str], source: int, target: int) -> Message:
    """The option that chooses these two columns of a file."""
    return Message(Flag("columns", f"{source + 1},{target + 1}"))


def by_keywords(header: Sequence[str], source: int, target: int) -> Message:
    """The same for a data frame."""
    return Message(Flag("source", header[source]), ", ", Flag("target", header[target]))


def find_ends(header: Sequence[str], where: str, notes: list[str], option: str = "columns") -> tuple[int, int]:
    if ends := named_ends(header):
        return ends
    others = [i for i, name in enumerate(header) if not is_index(name) and (len(header) == 2 or not is_weight(name))]
    if len(others) < 2:
        raise InputError(f"{where} needs a source and a target column, but has {', '.join(map(repr, header))}.")
    notes.append(
        Message(f"Edges go from column {header[others[0]]!r} to column {header[others[1]]!r} (see ", Flag(option), ").")
    )
    return others[0], others[1]


def find_weight(header: Sequence[str], ends: Sequence[int]) -> int | None:
    """The column that is named as a weight, or else the only one left."""
    others = [i for i, name in enumerate(header) if i not in ends and not is_index(name)]
    named = sorted((i for i in others if is_weight(header[i])), key=lambda i: _WEIGHTS.index(plain(header[i])))
    return named[0] if named else others[0] if len(others) == 1 else None


def chosen(wanted: Sequence[str | int], header: Sequence[str] | None, where: str) -> list[int]:
    """The columns of `--columns`: each a name in any letter case, or a number from 1."""
    if len(wanted) not in (2, 3):
        raise InputError(
            Message(Flag("columns"), " takes the source, the target and perhaps the weight, such as from,to or 1,2,4.")
        )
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
            near = did_you_mean(column, header or ())
            raise InputError(f"{where} has no column {column!r}: {offered}, and numbers count from 1.{near}")
    if len(set(found)) < len(found):
        raise InputError(Message(Flag("columns"), " names the same column twice."))
    return found


def find(
    header: Sequence[str], wanted: Sequence[str], where: str, notes: list[str]
) -> tuple[tuple[int, int], int | None]:
    """The columns of the ends and of the weight: those `wanted`, or else by their names."""
    source, target, *rest = chosen(wanted, header, where) if wanted else find_ends(header, where, notes)
    return (source, target), rest[0] if rest else find_weight(header, (source, target))
