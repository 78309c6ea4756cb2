"""igraph's parsers, in a process of their own.

On a bad file, igraph aborts the whole process unless it runs in the very thread that first imported it.
"""

import os
import pickle
import re
import subprocess
import sys
import tempfile
import warnings
from typing import Any, NamedTuple

from nodeflow_runtime.system import end_with_parent


class Parsed(NamedTuple):
    graph: Any  # None if the text is not valid
    messages: list[str]  # igraph's warnings, or its one error


def parse(kind: str, text: bytes) -> Parsed:
    with tempfile.TemporaryFile() as file:
        file.write(text)
        file.seek(0)
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        child = subprocess.run([sys.executable, "-P", __file__, kind], stdin=file, capture_output=True, env=environment)
    if child.returncode:
        last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        return Parsed(None, [f"igraph stopped ({last_words or f'status {child.returncode}'})"])
    return Parsed(*pickle.loads(child.stdout))


def _parse_standard_input(kind: str) -> tuple[Any, list[str]]:
    import igraph

    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            graph = igraph.Graph.Read(sys.stdin.buffer, kind)
        except igraph.InternalError as error:
            return None, [re.sub(r"^Error at \S+ | -- .*", "", str(error)).strip().rstrip(".")]
    return graph, [str(warning.message).partition(" Location:")[0] for warning in caught or ()]


if __name__ == "__main__":
    end_with_parent()
    sys.modules["matplotlib"] = None  # type: ignore[assignment]  # igraph would take a second to import it
    pickle.dump(_parse_standard_input(sys.argv[1]), sys.stdout.buffer)
