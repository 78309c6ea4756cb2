"""The `nodeflow` command. Each subcommand has its own file."""

import os
import shutil
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from nodeflow import __version__, files
from nodeflow.cli.arguments import algorithm_in, expand
from nodeflow.cli.output import say
from nodeflow.cli.progress import Terminated, terminate
from nodeflow_runtime.errors import InputError, NodeflowError

# Each is a function of this name, in a file of this name. Only the one that is asked for is imported.
_COMMANDS = ("run", "watch", "replay", "info", "order", "convert", "plan", "partition", "bench", "machine", "cache")


def _root(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False
) -> None:
    """Graph analytics that uses every core of one machine well, and shows you that it does.

    Start with: nodeflow run pagerank --order cn --sched deg
    """
    if context.invoked_subcommand is None:
        print(f"nodeflow {__version__}" if version else context.get_help())


def _dispatch(args: Sequence[str]) -> int:
    cli = typer.Typer(
        add_completion=False, rich_markup_mode="markdown", context_settings={"help_option_names": ["-h", "--help"]}
    )
    cli.callback(invoke_without_command=True)(_root)
    algorithm = algorithm_in(args[1:]) if args and args[0] in ("run", "watch") else None
    for name in [name for name in _COMMANDS if name in args[:1]] or _COMMANDS:
        cli.command()(expand(getattr(import_module(f"nodeflow.cli.{name}"), name), algorithm))
    return typer.main.get_command(cli).main(args, "nodeflow", standalone_mode=False) or 0


def exit_status(args: Sequence[str]) -> int:
    """Run a command, and turn whatever stops it into a sentence."""
    try:
        status = _dispatch(args)
    except KeyboardInterrupt:
        status = 130
    except Terminated as stop:
        say("Terminated.")
        return 128 + stop.signal
    except typer.TyperException as error:
        sentence = getattr(error, "format_message", error.__str__)().rstrip(".")
        say(
            f"Error: {sentence}{'' if sentence.endswith(('?', ')')) else '.'} See "
            f"nodeflow {' '.join([*args[:1], '--help'])}."
        )
        return 2
    except NodeflowError as error:
        if os.environ.get("NODEFLOW_DEBUG"):
            raise
        say(f"Error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except MemoryError as error:
        say(f"Error: Out of memory ({error}): use a machine with more.")
        return 1
    except OSError as error:
        say(f"Error: {error.strerror or error}{f': {error.filename}' if error.filename else ''}.")
        return 1
    if status == 130:
        say("Interrupted.")
    return status


def main() -> NoReturn:
    signal.signal(signal.SIGTERM, terminate)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        signal.signal(signal.SIGHUP, terminate)
    # Arrow's own allocator measured no faster, and keeps some 13 MB for each thread.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    status = exit_status(sys.argv[1:])
    for draft in list(files.unfinished):
        shutil.rmtree(draft, ignore_errors=True) if draft.is_dir() else draft.unlink(missing_ok=True)
    # After an interrupt, the thread that does the work may be blocked in a write, holding the stream.
    if status <= 2:
        with suppress(OSError):
            sys.stdout.flush()
    # That thread may also be deep in machine code, where nothing else could stop it.
    os._exit(status)
