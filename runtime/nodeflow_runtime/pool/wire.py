"""Messages between the caller and the leader. A shared array travels as its place in the arena."""

import io
import marshal
import pickle
from multiprocessing.connection import Connection
from types import CodeType
from typing import Any

import cloudpickle
import numpy as np

from nodeflow_runtime.pool.arena import Arena


class Wire:
    def __init__(self, connection: Connection, arena: Arena) -> None:
        self.connection, self._arena = connection, arena

    def send(self, message: Any) -> None:
        self.connection.send_bytes(self.encode(message))

    def encode(self, message: Any) -> memoryview:
        buffer = io.BytesIO()
        _Pickler(buffer, self._arena).dump(message)
        return buffer.getbuffer()

    def receive(self, copy: bool = False) -> Any:
        return self.decode(self.connection.recv_bytes(), copy)

    def decode(self, data: bytes, copy: bool = False) -> Any:
        """With `copy`, shared arrays come as private copies, which outlive the job and the pool."""
        return _Unpickler(data, self._arena, copy).load()


class _Pickler(cloudpickle.Pickler):
    def __init__(self, buffer: io.BytesIO, arena: Arena) -> None:
        super().__init__(buffer, pickle.HIGHEST_PROTOCOL)
        self._arena = arena

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # cloudpickle would drop the file name, which errors must point at
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)

    def persistent_id(self, value: Any) -> Any:
        if type(value) is np.ndarray and value.flags.c_contiguous and self._arena.holds(value.ctypes.data):
            return value.ctypes.data - self._arena.base, value.shape, value.dtype.str
        return None


class _Unpickler(pickle.Unpickler):
    def __init__(self, data: bytes, arena: Arena, copy: bool) -> None:
        super().__init__(io.BytesIO(data))
        self._arena, self._copy = arena, copy

    def persistent_load(self, place: Any) -> np.ndarray:
        view = self._arena.view(*place)
        return view.copy() if self._copy else view
