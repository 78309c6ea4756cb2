"""Messages between the caller and the leader. A shared array travels as its place in the arena."""

import io
import pickle
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from nodeflow_runtime.native.frames import address_of
from nodeflow_runtime.pickling import CodePickler
from nodeflow_runtime.pool.arena import Arena


class Wire:
    def __init__(self, connection: Connection, arena: Arena) -> None:
        self.connection, self._arena = connection, arena

    def send(self, message: Any) -> None:
        self.connection.send_bytes(self.encode(message))

    def encode(self, message: Any) -> bytes:
        buffer = io.BytesIO()
        _Pickler(buffer, self._arena).dump(message)
        return buffer.getvalue()

    def receive(self, copy: bool = False) -> Any:
        return self.decode(self.connection.recv_bytes(), copy)

    def decode(self, data: bytes, copy: bool = False) -> Any:
        """With `copy`, shared arrays come as private copies, which outlive the job and the pool."""
        return _Unpickler(data, self._arena, copy).load()


def _shared_array(offset: int, shape: tuple[int, ...], dtype: str) -> np.ndarray:
    raise NotImplementedError("only an _Unpickler knows the arena")


class _Pickler(CodePickler):
    def __init__(self, buffer: io.BytesIO, arena: Arena) -> None:
        super().__init__(buffer, pickle.HIGHEST_PROTOCOL)
        self._arena = arena

    def reducer_override(self, value: Any) -> Any:
        if type(value) is np.ndarray and value.flags.c_contiguous and self._arena.holds(address := address_of(value)):
            return _shared_array, (address - self._arena.base, value.shape, value.dtype.str)
        return super().reducer_override(value)


class _Unpickler(pickle.Unpickler):
    def __init__(self, data: bytes, arena: Arena, copy: bool) -> None:
        super().__init__(io.BytesIO(data))
        self._arena, self._copy = arena, copy

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) != (__name__, _shared_array.__name__):
            return super().find_class(module, name)
        arena = self._arena
        return (lambda *place: arena.view(*place).copy()) if self._copy else arena.view
