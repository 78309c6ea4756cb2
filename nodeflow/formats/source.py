"""An input file as bytes: unpacked, and readable more than once even if it is a pipe."""

import bz2
import gzip
import lzma
import os
import shutil
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial, reduce
from pathlib import Path
from typing import IO, Any

import xxhash

from nodeflow.formats import bundles
from nodeflow.formats.files import STDIO, PathLike
from nodeflow_runtime import system, threads
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.lazy import cached_property
from nodeflow_runtime.machine.limits import require_memory

HEAD_BYTES = 1 << 16
_DIGEST_BYTES = 1 << 26
_DAMAGE = EOFError, NotImplementedError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile
_MOST_LAYERS = 3  # as in a .tar.gz that holds a .gz
_TAR_MAGIC = slice(257, 262)


def _open_zstd(file: IO[bytes]) -> Any:
    import pyarrow as pa

    return pa.CompressedInputStream(file, "zstd")


# For each kind of compression: the bytes that it starts with, its ending, and how to open it.
_ARCHIVES: list[tuple[tuple[bytes, ...], str, Callable[[IO[bytes]], Any]]] = [
    ((b"\x1f\x8b",), ".gz", gzip.open),
    (tuple(b"BZh%d%s" % (n, rest) for n in range(1, 10) for rest in (b"1AY&SY", b"\x17rE8P")), ".bz2", bz2.open),
    ((b"\xfd7zXZ\0",), ".xz", lzma.open),
    ((b"\x28\xb5\x2f\xfd",), ".zst", _open_zstd),
]


class Source:
    def __init__(self, path: PathLike) -> None:
        self.name = "standard input" if str(path) == STDIO else str(path)
        self.given = self.path = self._named = Path(path)
        self.notes: list[str] = []
        self._layers: list[Callable[[Any], Any]] = []  # outermost first; each unpacks the stream of the one before
        with self._explaining():
            if str(path) == STDIO:
                self._spool(partial(shutil.copyfileobj, sys.stdin.buffer))
            elif self.path.is_dir():
                self._join_parts(bundles.parts_of(self.path))
            elif not self.path.is_file():
                with self.path.open("rb") as pipe:
                    self._spool(partial(shutil.copyfileobj, pipe))
        while self._peel():
            if len(self._layers) > _MOST_LAYERS:
                raise InputError(f"{self.name} is packed more than {_MOST_LAYERS} times over: unpack it first.")

    def _peel(self) -> bool:
        """If the content is still packed, add the layer that unpacks it. Returns whether it did."""
        with self.open() as stream:
            start = bytes(stream.read(_TAR_MAGIC.stop))
        if opener := next((opener for magic, _, opener in _ARCHIVES if start.startswith(magic)), None):
            self._layers.append(opener)
            return True
        is_tar = start[_TAR_MAGIC] == b"ustar" and b"\0" in start
        if not is_tar and not (start.startswith(b"PK\x03\x04") and not self._layers):
            return False
        with self.open() as stream:
            member = (bundles.tar_member if is_tar else bundles.zip_member)(stream, self.name)
        if member is not None:
            self._layers.append(partial(bundles.open_in_tar if is_tar else bundles.open_in_zip, member=member))
            self._named = self.given / member.lstrip("/")
            self.notes.append(f"The graph is the archive's {member}.")
        return member is not None

    def _join_parts(self, paths: list[Path]) -> None:
        parts = [Source(path) for path in paths]
        self._named = paths[0]
        self.notes.append(f"The folder's {len(parts):,} part files are read as one.")
        if parts[0].head.startswith(b"PAR1"):
            self._spool(partial(bundles.join_parquet, paths))
        elif self._spool(partial(bundles.join_text, [part.open for part in parts])):
            self.notes.append("They repeat one header. Line numbers count through all parts.")

    def _spool(self, fill: Callable[[Any], Any], in_memory: bool = False) -> Any:
        copy, path = system.temporary_file(in_memory)
        outcome = fill(copy)
        copy.flush()
        self._copy, self.path = copy, path
        return outcome

    @property
    def packed(self) -> bool:
        return bool(self._layers)

    @property
    def plain_name(self) -> Path:
        """The path without the ending of an archive."""
        endings = [ending for _, ending, _ in _ARCHIVES]
        return self._named.with_suffix("") if self._named.suffix.lower() in endings else self._named

    @property
    def size(self) -> int:
        return self.path.stat().st_size

    @cached_property
    def head(self) -> bytes:
        with self.open() as stream:
            return bytes(stream.read(HEAD_BYTES))

    @contextmanager
    def open(self) -> Iterator[Any]:
        with self._explaining(), self.path.open("rb") as file:
            self._file = file
            yield reduce(lambda stream, layer: layer(stream), self._layers, file)

    def fraction_read(self) -> float:
        """How far the latest `open` has come through the file, from 0 to 1. Any thread may ask."""
        try:
            return self._file.tell() / max(self.size, 1)
        except ValueError:  # the file is closed, so all of it has been read
            return 1.0

    def unpacked(self) -> "Source":
        """Unpack into a temporary file, for readers that need a path and cannot take a stream."""
        if self.packed:
            self._spool(self._unpack_into, in_memory=True)
            self._layers = []
        return self

    def _unpack_into(self, copy: IO[bytes]) -> None:
        with self.open() as stream:
            while block := stream.read(_DIGEST_BYTES):
                require_memory(copy.tell() + 2 * len(block), f"Unpacking {self.name}")
                copy.write(block)

    def digest(self) -> str:
        """A hash of the content. The pieces of a large file are hashed in parallel, and then their hashes together."""
        with self._explaining(), self.path.open("rb", buffering=0) as file:
            digests = threads.each(lambda piece: _digest(file, piece), threads.pieces(max(self.size, 1), _DIGEST_BYTES))
        return digests[0] if len(digests) == 1 else xxhash.xxh3_128_hexdigest("".join(digests).encode())

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            raise InputError(f"No such file: {self.name}. Check the path.") from None
        except (OSError, *_DAMAGE) as error:
            if getattr(error, "errno", None):
                raise InputError(
                    f"Cannot read {self.name}: {os.strerror(getattr(error, 'errno', 0)).lower()}."
                ) from None
            raise InputError(f"{self.name} is a truncated or damaged archive ({error}): fetch it again.") from None


def _digest(file: IO[bytes], piece: slice) -> str:
    digest, buffer = xxhash.xxh3_128(), memoryview(bytearray(1 << 19))
    for start in range(piece.start, piece.stop, len(buffer)):
        digest.update(buffer[: system.read_at(file, buffer, start)])
    return digest.hexdigest()
