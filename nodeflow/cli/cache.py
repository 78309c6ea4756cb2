"""nodeflow cache"""

import time
from pathlib import Path
from typing import Annotated

import typer

from nodeflow.cli.output import say, show, show_table
from nodeflow.formats.nfg import NFG
from nodeflow.job import cache as stored
from nodeflow.precompile import catalog, compilers
from nodeflow_dashboard.wording import counted
from nodeflow_runtime.errors import InputError, check_choice, format_bytes
from nodeflow_runtime.native import store


def cache(
    action: Annotated[str, typer.Argument(metavar="[list|clear|warm]")] = "list",
    clear: Annotated[bool, typer.Option("--clear", help="The same as the action clear.")] = False,
) -> None:
    check_choice("action", action, ("list", "clear", "warm"))
    if action == "warm":
        _warm()
        return
    entries = stored.entries()
    size = format_bytes(sum(status.st_size for _, status in entries))
    if clear or action == "clear":
        for path, _ in entries:
            path.unlink(missing_ok=True)
        show(f"Removed {len(entries)} entries, {size}, from {stored.folder()}.")
        return
    if entries:
        rows = [
            (
                *_facts(path),
                format_bytes(status.st_size),
                time.strftime("%Y-%m-%d %H:%M", time.localtime(status.st_mtime)),
            )
            for path, status in entries
        ]
        show_table([("graph", "order", "nodes", "edges", "size", "last used"), *rows])
    show(f"{len(entries)} entries, {size} of at most {format_bytes(stored.limit())}, in {stored.folder()}.")


def _warm() -> None:
    names = catalog.all_pieces()
    if missing := compilers.missing(names):
        if not store.is_writable():
            raise InputError(f"Machine code cannot be kept in {store.folder()}: set NUMBA_CACHE_DIR to another.")
        say(f"Compiling {counted(len(missing), 'piece')} of machine code, on all cores.")
        compilers.compile_all(missing)
    show(f"All {len(names):,} pieces of built-in machine code are ready.")


def _facts(path: Path) -> tuple[str, ...]:
    try:
        with path.open("rb") as file:
            header = NFG.read_header(file, path.name)
    except (OSError, InputError):
        return "(damaged)", "-", "-", "-"
    return (header["origin"]["name"], header["ordering"]["name"], f"{header['nodes']:,}", f"{header['edges']:,}")
