"""What commands print. Results go to standard output; everything else goes to standard error."""

import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from nodeflow_dashboard.wording import align, printable


def say(*lines: str) -> None:
    with suppress(OSError):
        for line in lines:
            print(printable(line), file=sys.__stderr__, flush=True)


def say_notes(notes: Iterable[str]) -> None:
    say(*(f"Note: {note}" for note in notes))


def show(*lines: str) -> None:
    encoding = sys.stdout.encoding
    print(
        *(printable(line).encode(encoding, "backslashreplace").decode(encoding) for line in lines), sep="\n", flush=True
    )


def show_table(rows: Iterable[Sequence[Any]]) -> None:
    show(*align([list(map(printable, row)) for row in rows]))
