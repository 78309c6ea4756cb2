"""A partition on disk: Parquet partitioned by part, and two files that Spark and Dask pass over.

part=0/edges.parquet ...    source, target and perhaps weight and least, in the user's labels
_partition.json             what it is, and how many rows each part has
_state.bin                  the labels in node order; for `block`, what an update needs
"""

import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nodeflow.formats import files
from nodeflow.formats.container import Container, label_arrays, labels_from
from nodeflow.graph.labels import Labels
from nodeflow_runtime.errors import InputError, RunError

SCHEMA = 2
MANIFEST = "_partition.json"
STATE_FILE = "_state.bin"
STATE = Container("the state of a partition", magic=b"\x89NFP\r\n\x1a\n", version=2)
_ROWS_AT_ONCE = 1 << 17


def is_folder_name(path: files.PathLike) -> bool:
    return (
        str(path) != files.STDIO
        and not str(path).startswith("/dev/")
        and (Path(path).suffix.lower() in ("", ".parquet") or Path(path).is_dir())
    )


def check_target(path: Path) -> None:
    if not path.exists():
        files.check_output(path)
    elif not path.is_dir():
        raise InputError(f"Cannot make the folder {path}: a file has that name.")
    elif others := [
        entry.name
        for entry in path.iterdir()
        if not (
            (path / MANIFEST).is_file() and (entry.name in (MANIFEST, STATE_FILE) or entry.name.startswith("part="))
        )
    ]:
        raise InputError(f"Will not replace the folder {path}, which holds {others[0]}: choose a new or empty one.")


class FolderWriter:
    def __init__(self, draft: Path, parts: int) -> None:
        self._draft = draft
        self.rows = np.zeros(parts, np.int64)
        self.scratch = draft.parent  # for temporary files, which go when the folder is done

    def write(self, part: int, tables: Iterable[Any]) -> None:
        """There must be at least one table, even if it is empty."""
        import pyarrow.parquet as pq

        (folder := self._draft / f"part={part}").mkdir()
        first = next(tables := iter(tables))
        settings = {"use_dictionary": False, "write_page_checksum": True}
        with pq.ParquetWriter(folder / "edges-00000.parquet", first.schema, **settings) as file:
            for table in chain([first], tables):
                file.write_table(table)
                self.rows[part] += len(table)

    def finish(self, facts: Mapping[str, Any], labels: Labels, state: Mapping[str, np.ndarray]) -> None:
        with (self._draft / STATE_FILE).open("wb") as file:
            STATE.write(file, {}, {**label_arrays(labels), **state})
        (self._draft / MANIFEST).write_text(
            json.dumps({**facts, "schema": SCHEMA, "rows": self.rows.tolist()}, indent=1)
        )


@contextmanager
def writing(path: Path, parts: int) -> Iterator[FolderWriter]:
    """The folder appears whole, in place of any earlier partition, or not at all."""
    check_target(path)
    target = path.resolve()
    work = Path(tempfile.mkdtemp(prefix=".nodeflow-", dir=target.parent))
    files.unfinished.add(work)
    try:
        (work / "new").mkdir()
        yield FolderWriter(work / "new", parts)
        files.unfinished.discard(work)  # for a moment it holds the only copies
        if target.exists():
            target.rename(work / "old")
        (work / "new").rename(target)
    except OSError as error:
        raise RunError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        shutil.rmtree(work, ignore_errors=True)
        files.unfinished.discard(work)


def read_manifest(path: Path) -> dict[str, Any]:
    """Also checks that every part is there."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        manifest: dict[str, Any] = json.loads((path / MANIFEST).read_text())
        newer = manifest["schema"] > SCHEMA
        rows = manifest["rows"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is not a saved partition, or its {MANIFEST} is damaged: "
            "make one with nodeflow partition GRAPH --parts P -o FOLDER."
        ) from None
    if newer:
        raise InputError(
            f"{path} has partition schema {manifest['schema']}, "
            f"newer than the {SCHEMA} that this nodeflow reads: upgrade nodeflow."
        )
    for part, expected in enumerate(rows):
        try:
            found = [pq.read_metadata(file).num_rows for file in part_files(path, part)]
        except (OSError, pa.ArrowException):
            found = []
        if not found or sum(found) != expected:
            raise InputError(
                f"Part {part} of {path} is missing or damaged: it should have {expected:,} rows; "
                "partition the graph again."
            )
    return manifest


def part_files(path: Path, part: int) -> list[Path]:
    return sorted((path / f"part={part}").glob("*.parquet"))


def _state_file(path: Path) -> Path:
    if not (path / STATE_FILE).is_file():
        raise InputError(f"{path / STATE_FILE} is missing: partition the graph again.")
    return path / STATE_FILE


def read_state(path: Path) -> dict[str, np.ndarray]:
    with STATE.open(_state_file(path), str(path / STATE_FILE)) as stored:
        return {key: stored.array(key) for key in stored.table if not key.startswith("label")}


def read_labels(path: Path) -> Labels:
    with STATE.open(_state_file(path), str(path / STATE_FILE)) as stored:
        return labels_from({key: stored.array(key) for key in stored.table if key.startswith("label")})


class Rows(NamedTuple):
    ends: np.ndarray  # as nodes
    weights: np.ndarray
    least: np.ndarray  # of the repeated edges that a weight is the sum of; empty if there were none
    sizes: list[int]  # of the parts


def _nodes_of(column: Any, labels: Labels, path: Path) -> np.ndarray:
    import pyarrow.compute as pc

    if labels.kind == "integer":
        return labels.indices(column.to_numpy(), str(path))
    found = pc.index_in(column, labels.values)
    if found.null_count:
        raise InputError(f"{path} has edges at nodes that its {STATE_FILE} does not list: partition the graph again.")
    return np.asarray(found.to_numpy())


def read_parts(path: Path, parts: list[int], labels: Labels) -> Rows:
    import pyarrow.parquet as pq

    files = [part_files(path, part) for part in parts]
    sizes = [sum(pq.read_metadata(file).num_rows for file in own) for own in files]
    names = pq.read_schema(files[0][0]).names
    at = 0
    numbers = {name: np.empty(sum(sizes) * (name in names)) for name in ("weight", "least")}
    ends = np.empty((sum(sizes), 2), np.uint32)
    # Each look-up of text makes a table of all labels, so it had better be for many rows.
    at_once = _ROWS_AT_ONCE if labels.kind == "integer" else max(len(labels), _ROWS_AT_ONCE)
    for file in chain.from_iterable(files):
        with pq.ParquetFile(file, page_checksum_verification=True) as opened:
            for batch in opened.iter_batches(at_once, use_threads=False):
                rows = slice(at, at + len(batch))
                at += len(batch)
                ends[rows, 0], ends[rows, 1] = (_nodes_of(batch[end], labels, path) for end in ("source", "target"))
                for name in numbers.keys() & names:
                    numbers[name][rows] = batch[name].to_numpy()
    return Rows(ends, numbers["weight"], numbers["least"], sizes)
