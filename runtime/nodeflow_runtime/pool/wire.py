"""Messages between the caller and the leader. A shared array travels as its place in the arena."""

import functools
import io
import pickle
import time
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime import threads
from nodeflow_runtime.native.packing import address_of
from nodeflow_runtime.pickling import CodePickler
from nodeflow_runtime.pool.arena import Arena

_THAWED = 16  # graphs that the leader remembers; it holds only views of them


class Frozen:
    """A value that is sent again and again. It is pickled once, and unpickled once."""

    def __init__(self, value: Any, data: bytes) -> None:
        self.value, self.data = value, data

    def __reduce__(self) -> Any:
        return _thaw, (self.data,)


class Scattered(NamedTuple):
    """Rows that belong at these places. From shared memory they arrive as an array, copied straight into place."""

    rows: np.ndarray
    places: np.ndarray


class Wire:
    def __init__(self, connection: Connection, arena: Arena) -> None:
        self.connection, self._arena = connection, arena
        self.copying_ns = 0  # spent on the copies that are large enough for several threads
        self._thaw = functools.lru_cache(_THAWED)(lambda data: _Unpickler(data, {"_shared_array": arena.view}).load())

    def send(self, message: Any, with_code: bool = False) -> None:
        self.connection.send_bytes(self.encode(message, with_code))

    def encode(self, message: Any, with_code: bool = False) -> bytes:
        """`with_code`: it may hold a user's functions or classes, which takes longer to pickle."""
        buffer = io.BytesIO()
        pickler = (_CodePickler if with_code else _Pickler)(buffer, pickle.HIGHEST_PROTOCOL)
        pickler.arena = self._arena
        pickler.dump(message)
        return buffer.getvalue()

    def freeze(self, value: Any) -> Frozen:
        return Frozen(value, self.encode(value))

    def receive(self, copy: bool = False) -> Any:
        return self.decode(self.connection.recv_bytes(), copy)

    def decode(self, data: bytes, copy: bool = False) -> Any:
        """With `copy`, shared arrays come as private copies, which outlive the job and the pool."""
        array = self._copy if copy else self._arena.view
        return _Unpickler(data, {"_shared_array": array, "_scattered": self._scatter, "_thaw": self._thaw}).load()

    def _scatter(self, places: np.ndarray, *place: Any) -> np.ndarray:
        started = time.perf_counter_ns()
        private = threads.put(self._arena.view(*place), places)
        self.copying_ns += (time.perf_counter_ns() - started) * (private.size > threads.PIECE)
        return private

    def _copy(self, *place: Any) -> np.ndarray:
        shared = self._arena.view(*place)
        private = np.empty_like(shared)
        started = time.perf_counter_ns()
        threads.copy(shared.reshape(-1), private.reshape(-1))
        self.copying_ns += (time.perf_counter_ns() - started) * (shared.size > threads.PIECE)
        return private


def _shared_array(offset: int, shape: tuple[int, ...], dtype: str) -> np.ndarray:
    raise NotImplementedError("a Wire puts its own function in the place of this one")


def _scattered(places: np.ndarray, offset: int, shape: tuple[int, ...], dtype: str) -> np.ndarray:
    raise NotImplementedError("a Wire puts its own function in the place of this one")


def _thaw(data: bytes) -> Any:
    raise NotImplementedError("a Wire puts its own function in the place of this one")


class _Pickler(pickle.Pickler):
    arena: Arena

    def reducer_override(self, value: Any) -> Any:
        if type(value) is np.ndarray and value.flags.c_contiguous and self.arena.holds(address := address_of(value)):
            return _shared_array, (address - self.arena.base, value.shape, value.dtype.str)
        if type(value) is Scattered and (shared := _Pickler.reducer_override(self, value.rows)) is not NotImplemented:
            return _scattered, (value.places, *shared[1])
        return NotImplemented


class _CodePickler(CodePickler):
    arena: Arena

    def reducer_override(self, value: Any) -> Any:
        place = _Pickler.reducer_override(self, value)
        return super().reducer_override(value) if place is NotImplemented else place


class _Unpickler(pickle.Unpickler):
    def __init__(self, data: bytes, own: dict[str, Any]) -> None:
        super().__init__(io.BytesIO(data))
        self._own = own

    def find_class(self, module: str, name: str) -> Any:
        return self._own[name] if module == __name__ and name in self._own else super().find_class(module, name)
