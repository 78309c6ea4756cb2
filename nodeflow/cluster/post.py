"""Messages between the workers of one job. They travel on Dask's own connections, without passing its scheduler."""

import asyncio
import threading
import uuid
import weakref
from collections.abc import Callable, Sequence
from concurrent import futures
from typing import Any, NamedTuple

from nodeflow_runtime.errors import RunError

_PATIENCE_SECONDS = 0.2  # between looks at whether the job is still wanted
_open: "weakref.WeakValueDictionary[str, Mailbox]" = weakref.WeakValueDictionary()


class Lost(RunError):
    """A worker of the job is gone, or the job has been called off."""


class Address(NamedTuple):
    worker: str
    mailbox: str  # a random id, since a restarted worker may have the same address but has lost its state


def _deliver(mailbox: str, turn: int, sender: int, content: Any) -> bool:
    if (box := _open.get(mailbox)) is not None:
        box.receive(turn, sender, content)
    return box is not None


class Mailbox:
    """A worker's state for one job. It is the result of a task, so Dask frees it when the client is done or dies."""

    def __init__(self) -> None:
        from distributed import get_worker

        self.worker = get_worker()
        self.address = Address(self.worker.address, uuid.uuid4().hex)
        self.program: Any = None  # kept here from one batch to the next
        self._arrived: dict[int, dict[int, Any]] = {}
        self._news, self._turn = threading.Condition(), 0
        self.worker.handlers["nodeflow_deliver"] = _deliver
        _open[self.address.mailbox] = self

    def receive(self, turn: int, sender: int, content: Any) -> None:
        with self._news:
            self._arrived.setdefault(turn, {})[sender] = content
            self._news.notify()

    def exchange(self, everyone: Sequence[Address], contents: Sequence[Any], check: Callable[[], None]) -> list[Any]:
        """Send each worker its item, and return the item that each has sent. `check` raises to give up."""
        me, turn = everyone.index(self.address), self._turn
        self._turn += 1
        self.receive(turn, me, contents[me])
        sending = asyncio.run_coroutine_threadsafe(self._send(everyone, contents, turn), self.worker.loop.asyncio_loop)
        try:
            while not futures.wait([sending], _PATIENCE_SECONDS).done:
                check()
            if not sending.result():
                raise Lost("A worker has left the job.")
        finally:
            sending.cancel()
        with self._news:
            while not self._news.wait_for(lambda: len(self._arrived[turn]) == len(everyone), _PATIENCE_SECONDS):
                check()
            arrived = self._arrived.pop(turn)
        check()
        return [arrived[sender] for sender in range(len(everyone))]

    async def _send(self, everyone: Sequence[Address], contents: Sequence[Any], turn: int) -> bool:
        from distributed.protocol import to_serialize

        me = everyone.index(self.address)
        deliveries = [
            self.worker.rpc(to.worker).nodeflow_deliver(
                mailbox=to.mailbox, turn=turn, sender=me, content=to_serialize(content)
            )
            for to, content in zip(everyone, contents, strict=True)
            if to != self.address
        ]
        return all(outcome is True for outcome in await asyncio.gather(*deliveries, return_exceptions=True))
