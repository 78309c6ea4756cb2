"""Named arrays in one checksummed file that needs no parsing. docs/formats.md has the layout."""

import json
import math
import os
import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import xxhash

from nodeflow.graph.labels import Labels
from nodeflow_runtime import system, threads
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.machine.limits import require_memory

_PREAMBLE = struct.Struct("<8sIIQ")  # magic, version, bytes of header, checksum of header
_ALIGNMENT = 64
_PIECE_BYTES = 1 << 23
_TYPES = ("|u1", "<i4", "<u4", "<i8", "<u8", "<f4", "<f8")


class Damaged(InputError):
    def __init__(self, name: str, reason: str) -> None:
        super().__init__(f"{name} is damaged ({reason}): write it again from its source.")


def _padding(size: int) -> int:
    return -size % _ALIGNMENT


def _checksum(array: np.ndarray) -> str:
    return xxhash.xxh3_64_hexdigest(array.reshape(-1).view(np.uint8).data)


def _header_checksum(header: bytes, version: int) -> int:
    return xxhash.xxh3_64_intdigest(header, seed=version - 1)


@dataclass(frozen=True)
class Container:
    what: str
    magic: bytes
    version: int

    def write(self, file: BinaryIO, facts: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
        arrays = {name: np.ascontiguousarray(array) for name, array in arrays.items()}
        table, offset = {}, 0
        for (name, array), checksum in zip(arrays.items(), threads.each(_checksum, arrays.values()), strict=True):
            table[name] = {"type": array.dtype.str, "shape": array.shape, "offset": offset, "xxh3": checksum}
            offset += array.nbytes + _padding(array.nbytes)
        header = json.dumps({**facts, "arrays": table}).encode()
        header += b" " * _padding(_PREAMBLE.size + len(header))
        file.write(
            _PREAMBLE.pack(self.magic, self.version, len(header), _header_checksum(header, self.version)) + header
        )
        for array in arrays.values():
            file.write(array.reshape(-1).view(np.uint8).data)
            file.write(bytes(_padding(array.nbytes)))

    def read_header(self, file: BinaryIO, name: str) -> dict[str, Any]:
        preamble = file.read(_PREAMBLE.size)
        if len(preamble) < _PREAMBLE.size or not preamble.startswith(self.magic):
            raise InputError(f"{name} is not {self.what}, or is damaged at its start.")
        _, version, size, checksum = _PREAMBLE.unpack(preamble)
        if version > self.version:
            raise InputError(
                f"{name} has format version {version}, newer than the {self.version} that this nodeflow reads: "
                "upgrade nodeflow."
            )
        header = file.read(size)
        if version < 1 or _header_checksum(header, version) != checksum:
            raise Damaged(name, "its header fails its checksum")
        return dict(json.loads(header))

    @contextmanager
    def open(self, path: Path, name: str) -> Iterator["Stored"]:
        with path.open("rb") as file:
            yield Stored(file, name, self.read_header(file, name))


class Stored:
    """An open container. Arrays are read, not mapped, so nothing that happens to the file later can harm them."""

    def __init__(self, file: BinaryIO, name: str, header: dict[str, Any]) -> None:
        self._file, self._name, self._start = file, name, file.tell()
        self.table, self.facts, end = header.pop("arrays"), header, 0
        room = os.fstat(file.fileno()).st_size - self._start
        for key, entry in self.table.items():
            if entry["type"] not in _TYPES:
                raise Damaged(name, f"{key} has an unknown type")
            size = math.prod(entry["shape"]) * np.dtype(entry["type"]).itemsize
            end = entry["offset"] + size + _padding(size)
            if end > room:
                raise Damaged(name, "it is cut short")
            system.read_at(file, padding := bytearray(_padding(size)), self._start + entry["offset"] + size)
            if any(padding):
                raise Damaged(name, f"the padding after {key} is not empty")
        if end != room:
            raise Damaged(name, "something follows its end")
        require_memory(room, name)

    def array(self, key: str, into: np.ndarray | None = None) -> np.ndarray:
        entry = self.table[key]
        array = np.empty(entry["shape"], entry["type"]) if into is None else into
        if (array.dtype.str, list(array.shape)) != (entry["type"], entry["shape"]):
            raise Damaged(self._name, "its arrays do not form a graph")
        content, start = array.reshape(-1).view(np.uint8), self._start + entry["offset"]
        pieces = threads.pieces(len(content), _PIECE_BYTES)
        threads.each(lambda piece: system.read_at(self._file, content[piece].data, start + piece.start), pieces)
        if _checksum(array) != entry["xxh3"]:
            raise Damaged(self._name, f"{key} fails its checksum")
        return array


def label_arrays(labels: Labels) -> dict[str, np.ndarray]:
    if labels.kind == "integer":
        return {"labels": labels.values}
    if labels.kind == "object":
        raise InputError("Only integer and text labels can be stored: relabel the nodes first.")
    _, offsets, text = labels.values.buffers()
    bounds = np.frombuffer(offsets, np.int64)[labels.values.offset :][: len(labels) + 1]
    return {
        "label_offsets": bounds - bounds[0],
        "label_text": np.frombuffer(text or b"", np.uint8)[bounds[0] : bounds[-1]],
    }


def labels_from(arrays: Mapping[str, np.ndarray]) -> Labels:
    if "labels" in arrays:
        return Labels(arrays["labels"])
    import pyarrow as pa

    offsets, text = arrays["label_offsets"], arrays["label_text"]
    if (offsets.dtype, offsets.ndim, text.dtype) != (np.int64, 1, np.uint8):
        raise TypeError("the labels have the wrong type")
    values = pa.LargeStringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(text))
    values.validate(full=True)
    return Labels(values)
