"""Errors whose message is meant for the user: one sentence with the cause and the remedy."""

from collections.abc import Collection


class NodeflowError(Exception):
    """Base of every error that nodeflow raises on purpose."""


class InputError(NodeflowError, ValueError):
    """A file, option or parameter is wrong. The command exits with status 2."""


class RunError(NodeflowError, RuntimeError):
    """The input was fine but the run failed. The command exits with status 1."""


def check_choice(what: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {what} {value!r}: choose from {', '.join(choices)}.")


def format_bytes(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"
