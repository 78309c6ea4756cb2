"""A partition on disk: Parquet partitioned by part, and two files that Spark and Dask pass over.

part=0/edges.parquet ...    source, target and perhaps weight, in the user's labels
_partition.json             what it is, and how many rows each part has
_state.bin                  the labels in node order; for `block`, what an update needs
"""

import json
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from nodeflow.formats import files
from nodeflow.formats.container import Container, label_arrays, labels_from
from nodeflow.graph.labels import Labels
from nodeflow_runtime.errors import InputError, RunError

SCHEMA = 1
MANIFEST, STATE_FILE = "_partition.json", "_state.bin"
STATE = Container("the state of a partition", magic=b"\x89NFP\r\n\x1a\n", version=1)
_ROWS_BUFFERED = 1 << 23  # over all parts, before they are written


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
        self._draft, self._held, self._rounds = draft, list[Any](), 0
        self.rows = np.zeros(parts, np.int64)

    def add(self, table: Any, part: np.ndarray) -> None:
        self._held.append((table, part))
        if sum(len(part) for _, part in self._held) >= _ROWS_BUFFERED:
            self._flush()

    def _flush(self) -> None:
        """Each flush adds a file to every part, so no file stays open, however many parts there are."""
        import pyarrow as pa
        import pyarrow.parquet as pq

        tables, parts = zip(*self._held, strict=True)
        part = np.concatenate(parts).astype(np.int16)
        table, counts = (
            pa.concat_tables(tables).take(np.argsort(part, kind="stable")),
            np.bincount(part, minlength=len(self.rows)),
        )
        for p, (end, count) in enumerate(zip(counts.cumsum(), counts, strict=True)):
            (self._draft / f"part={p}").mkdir(exist_ok=True)
            if count or not self._rounds:
                pq.write_table(
                    table[end - count : end],
                    self._draft / f"part={p}" / f"edges-{self._rounds:05}.parquet",
                    use_dictionary=False,
                    write_page_checksum=True,
                )
        self.rows += counts
        self._held, self._rounds = [], self._rounds + 1

    def finish(self, facts: Mapping[str, Any], labels: Labels, state: Mapping[str, np.ndarray]) -> None:
        if self._held:
            self._flush()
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
        newer, rows = manifest["schema"] > SCHEMA, manifest["rows"]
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


def read_state(path: Path) -> tuple[Labels, dict[str, np.ndarray]]:
    if not (path / STATE_FILE).is_file():
        raise InputError(f"{path / STATE_FILE} is missing: partition the graph again.")
    _, arrays = STATE.read(path / STATE_FILE, str(path / STATE_FILE))
    return labels_from(arrays), arrays


def read_parts(path: Path, parts: list[int], labels: Labels) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows of some parts: their ends as nodes, their weights, and their parts."""
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    tables = [
        pa.concat_tables(
            pq.ParquetFile(file, page_checksum_verification=True).read() for file in part_files(path, part)
        )
        for part in parts
    ]
    table = pa.concat_tables(tables)

    def nodes(column: Any) -> np.ndarray:
        if labels.kind == "integer":
            return labels.indices(column.to_numpy(), str(path))
        found = pc.index_in(column, labels.values)
        if found.null_count:
            raise InputError(
                f"{path} has edges at nodes that its {STATE_FILE} does not list: partition the graph again."
            )
        return np.asarray(found.to_numpy())

    ends = np.column_stack((nodes(table["source"]), nodes(table["target"]))).astype(np.uint32)
    weights = np.array(table["weight"].to_numpy()) if "weight" in table.column_names else np.empty(0)
    return ends, weights, np.repeat(np.array(parts, np.int32), list(map(len, tables)))
