"""A hook for MkDocs, which fills the pages of the reference from the code."""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import nodeflow as nf
from nodeflow import api
from nodeflow.cli import COMMANDS
from nodeflow.networkx_backend.table import FUNCTIONS, limits_of
from nodeflow_runtime import language


def _entries(names: list[str]) -> str:
    return "\n".join(f"::: nodeflow.{'api.' * hasattr(api, name)}{name}\n" for name in sorted(names, key=str.lower))


def _apps() -> list[str]:
    return [name for name in nf.__all__ if isinstance(getattr(nf, name), nf.App)]


def _language() -> list[str]:
    return [name for name in nf.__all__ if hasattr(language, name) and not name.endswith("Error")]


def _help(command: str) -> str:
    program, plain = Path(sys.executable).with_name("nodeflow"), {"COLUMNS": "100", "NO_COLOR": "1"}
    shown = subprocess.run([program, command, "--help"], env=os.environ | plain, capture_output=True, check=True)
    return f"## {command}\n\n```text\n{shown.stdout.decode().strip()}\n```\n"


def _networkx() -> str:
    rows = (f"| `{name}` | {'Yes' if f.cost else 'No'} | {limits_of(f)} |" for name, f in sorted(FUNCTIONS.items()))
    return "\n".join(["| Function | Chosen | |", "| --- | --- | --- |", *rows])


PAGES = {
    "python": lambda: _entries([name for name in nf.__all__ if name not in (*_apps(), *_language())]),
    "apps": lambda: _entries(_apps()),
    "kernels": lambda: _entries(_language()),
    "commands": lambda: "\n".join(map(_help, COMMANDS)),
    "networkx": _networkx,
}


def on_page_markdown(markdown: str, **_: Any) -> str:
    markdown = re.sub(r"`make docs` fills this page from", "This page comes from", markdown)
    return re.sub(r"<!-- generated: (\w+) -->", lambda match: PAGES[match[1]](), markdown)
