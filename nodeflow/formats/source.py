"""An input file as bytes: unpacked, and readable more than once even if it is a pipe."""

import bz2
import gzip
import lzma
import os
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import xxhash

from nodeflow.formats.files import STDIO, PathLike
from nodeflow_runtime import threads
from nodeflow_runtime.errors import InputError

HEAD_BYTES = 1 << 16
_DIGEST_BYTES = 1 << 26


def _open_zstd(file: IO[bytes]) -> Any:
    import pyarrow as pa

    return pa.CompressedInputStream(file, "zstd")


# First bytes, file ending, opener.
_ARCHIVES: list[tuple[tuple[bytes, ...], str, Callable[[IO[bytes]], Any]]] = [
    ((b"\x1f\x8b",), ".gz", gzip.open),
    (tuple(b"BZh%d%s" % (n, rest) for n in range(1, 10) for rest in (b"1AY&SY", b"\x17rE8P")), ".bz2", bz2.open),
    ((b"\xfd7zXZ\0",), ".xz", lzma.open),
    ((b"\x28\xb5\x2f\xfd",), ".zst", _open_zstd),
]


class Source:
    def __init__(self, path: PathLike) -> None:
        self.name = "standard input" if str(path) == STDIO else str(path)
        self.given = self.path = Path(path)
        with self._explaining():
            if str(path) == STDIO:
                self._spool(sys.stdin.buffer)
            elif not self.path.is_file():
                with self.path.open("rb") as pipe:
                    self._spool(pipe)
            with self.path.open("rb") as self._file:
                start = self._file.read(16)
        self._unpack = next((opener for magic, _, opener in _ARCHIVES if start.startswith(magic)), None)

    def _spool(self, pipe: IO[bytes]) -> None:
        # Nameless where it can be reopened through /proc, so that nothing is left if we are killed.
        nameless = Path("/proc/self/fd").is_dir()
        self._copy = tempfile.TemporaryFile() if nameless else tempfile.NamedTemporaryFile()  # noqa: SIM115
        shutil.copyfileobj(pipe, self._copy, 1 << 20)
        self._copy.flush()
        self.path = Path(f"/proc/{os.getpid()}/fd/{self._copy.fileno()}" if nameless else self._copy.name)

    @property
    def packed(self) -> bool:
        return self._unpack is not None

    @property
    def plain_name(self) -> Path:
        """The path without the ending of an archive."""
        endings = [ending for _, ending, _ in _ARCHIVES]
        return self.given.with_suffix("") if self.given.suffix.lower() in endings else self.given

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
            yield self._unpack(file) if self._unpack else file

    def fraction_read(self) -> float:
        """Of the file as last opened. Any thread may ask."""
        try:
            return self._file.tell() / max(self.size, 1)
        except ValueError:  # closed, as it has been read
            return 1.0

    def unpacked(self) -> "Source":
        """For readers that need a real file."""
        if self.packed:
            with self.open() as stream:
                self._spool(stream)
            self._unpack = None
        return self

    def digest(self) -> str:
        """Of a large file, the digest of its pieces' digests, which are taken in parallel."""
        with self._explaining(), self.path.open("rb", buffering=0) as file:
            digests = threads.each(
                lambda piece: _digest(file.fileno(), piece), threads.pieces(max(self.size, 1), _DIGEST_BYTES)
            )
        return digests[0] if len(digests) == 1 else xxhash.xxh3_128_hexdigest("".join(digests).encode())

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            raise InputError(f"No such file: {self.name}. Check the path.") from None
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            if getattr(error, "errno", None):
                raise InputError(
                    f"Cannot read {self.name}: {os.strerror(getattr(error, 'errno', 0)).lower()}."
                ) from None
            raise InputError(f"{self.name} is a truncated or damaged archive ({error}): fetch it again.") from None


def _digest(descriptor: int, piece: slice) -> str:
    digest, buffer = xxhash.xxh3_128(), memoryview(bytearray(1 << 19))
    for start in range(piece.start, piece.stop, len(buffer)):
        digest.update(buffer[: os.preadv(descriptor, [buffer], start)])
    return digest.hexdigest()
