"""The pieces of machine code that each built-in step uses. `make generate` records them in catalog.txt.

A step is `read`, `order cn` or `run pagerank`, for example. Its section lists what it uses on a large graph with its
default options, and a second section lists what only its other forms use.
"""

import functools
from collections.abc import Iterable
from pathlib import Path

FILE = Path(__file__).with_name("catalog.txt")
OTHER_FORMS = ", other forms"

# What every install comes with. The wheel of `make wheel` has all steps.
COMMON_STEPS = (
    "start", "read", "subgraph", "write", "order cn", "run pagerank", "run components", "run bfs", "run sssp",
    "run communities", "run core-number", "run lcc",
)  # fmt: skip


@functools.cache
def sections() -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for line in FILE.read_text().splitlines():
        if line.startswith("["):
            section = found.setdefault(line.strip("[]"), [])
        elif line and not line.startswith("#"):
            section.append(line)
    return found


def usual_pieces(steps: Iterable[str]) -> list[str]:
    """By name, in the order in which they are first used."""
    return list(dict.fromkeys(name for step in steps for name in sections().get(step, ())))


def all_pieces(steps: Iterable[str] | None = None) -> list[str]:
    """Of these steps in all their forms; by default, of every step."""
    if steps is None:
        return usual_pieces(sections())
    return usual_pieces(section for step in steps for section in (step, step + OTHER_FORMS))
