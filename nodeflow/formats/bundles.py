"""One graph inside a zip or tar archive, or spread over a folder of part files."""

import re
import shutil
import tarfile
import zipfile
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from nodeflow_runtime.errors import InputError

_PROSE = re.compile(r"(readme|licen[cs]e|copying|citation|meta)(\..*)?|.*\.(md|html?|pdf|bib|png|jpg)", re.I)
_MOST_MEMBERS = 10_000
_LONGEST_HEADER = 1 << 16


def _is_hidden(path: PurePosixPath | Path) -> bool:
    return any(part.startswith((".", "_")) and part != ".." for part in path.parts)


def _listed(names: Sequence[object]) -> str:
    return ", ".join(map(str, names[:4])) + ", ..." * (len(names) > 4)


def _only_graph(names: Sequence[str], where: str) -> str:
    paths = {name: PurePosixPath(name) for name in names}
    found = [name for name, path in paths.items() if not _is_hidden(path) and not _PROSE.fullmatch(path.name)]
    if len(found) != 1:
        held = f"several files ({_listed(found)}): unpack the one that you want" if found else "no graph"
        raise InputError(f"{where} holds {held}.")
    return found[0]


def zip_member(file: IO[bytes], where: str) -> str | None:
    """The name of the graph in the archive. None for an .npz or a spreadsheet, which is a zip archive itself."""
    names = [name for name in zipfile.ZipFile(file).namelist() if not name.endswith("/")]
    if {"[Content_Types].xml", "mimetype"} & set(names) or (names and all(name.endswith(".npy") for name in names)):
        return None
    return _only_graph(names, where)


def open_in_zip(file: IO[bytes], member: str) -> IO[bytes]:
    try:
        return zipfile.ZipFile(file).open(member)
    except (RuntimeError, NotImplementedError):
        raise InputError(f"{member} is encrypted, or packed in an unusual way: unpack it first.") from None


def tar_member(file: IO[bytes], where: str) -> str:
    with tarfile.open(fileobj=file, mode="r|") as archive:
        entries = [entry for entry, _ in zip(archive, range(_MOST_MEMBERS), strict=False)]
    return _only_graph([entry.name for entry in entries if entry.isfile()], where)


def open_in_tar(file: IO[bytes], member: str) -> Any:
    archive = tarfile.open(fileobj=file, mode="r|")  # noqa: SIM115
    return archive.extractfile(next(entry for entry in archive if entry.name == member))


def parts_of(folder: Path) -> list[Path]:
    """The files of a folder that is one graph. Their names must all start with `part`, or differ only in digits."""
    files = sorted(path for path in folder.rglob("*") if path.is_file() and not _is_hidden(path.relative_to(folder)))
    files = [path for path in files if not _PROSE.fullmatch(path.name)]
    shapes = {
        "part" if re.match(r"part[-_.]?(r-|m-)?\d", path.name) else re.sub(r"\d+", "0", path.name) for path in files
    }
    if len(shapes) != 1 or not (shapes == {"part"} or "0" in min(shapes)):
        held = f"holds {_listed([path.name for path in files])}" if files else "is empty"
        raise InputError(f"{folder} is a directory, and not one of part files: it {held}. Give one file.")
    return files


def join_text(parts: Sequence[Callable[[], AbstractContextManager[Any]]], whole: IO[bytes]) -> bool:
    """Copy the parts into `whole`. If they repeat a header, copy it only once, and return True."""
    header, repeats = b"", False
    for part in parts:
        with part() as stream:
            start = bytes(stream.read(_LONGEST_HEADER))
            line = next(iter(start.splitlines(keepends=True)), b"")
            if header and line.strip() == header and not re.search(rb"(^|[\s,;|])[-\d]", header):
                start, repeats = start[len(line) :], True
            header = header or line.strip()
            whole.write(start)
            shutil.copyfileobj(stream, whole)
            if whole.tell():
                whole.seek(-1, 2)
                whole.write(b"" if whole.read(1) == b"\n" else b"\n")
    return repeats


def join_parquet(parts: Sequence[Path], whole: IO[bytes]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    path = parts[0]
    try:
        with pq.ParquetWriter(whole, pq.read_schema(path), compression="none") as writer:
            for path in parts:
                for batch in pq.ParquetFile(path, page_checksum_verification=True).iter_batches():
                    writer.write_batch(batch)
    except (pa.ArrowException, ValueError):
        raise InputError(f"{path} is damaged, or its columns differ from those of the other parts.") from None
