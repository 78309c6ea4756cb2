"""Runs that use only part of a machine keep to different cores."""

import errno
import socket

from nodeflow_runtime.machine.topology import Cpu


class Claims:
    """A claim is the name of an abstract socket. Nothing listens there, and it goes with its process."""

    def __init__(self) -> None:
        self._held: list[socket.socket] = []

    def take(self, cpu: Cpu) -> bool:
        """False if another run has that core. Where there can be no claims, every core is free."""
        try:
            self._held.append(socket.socket(socket.AF_UNIX))
            self._held[-1].bind(f"\0nodeflow-core-{cpu.core}")
        except OSError as error:
            return error.errno != errno.EADDRINUSE
        return True

    def release(self) -> None:
        while self._held:
            self._held.pop().close()
