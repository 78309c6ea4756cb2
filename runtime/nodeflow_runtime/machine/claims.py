"""Runs that use only part of a machine keep to different cores."""

import errno
import socket

from nodeflow_runtime.machine.topology import Cpu


class Claims:
    """A core is claimed by binding an abstract Unix socket that is named after it.

    Only one process can hold such a name, and Linux frees it however the process ends. Nothing listens on the socket.
    """

    def __init__(self) -> None:
        self._held: list[socket.socket] = []

    def take(self, cpu: Cpu) -> bool:
        """False if another run has that core. Where there can be no claims, every core is free."""
        try:
            claim = socket.socket(socket.AF_UNIX)
        except OSError:
            return True
        try:
            claim.bind(f"\0nodeflow-core-{cpu.core}")
        except OSError as error:
            claim.close()
            return error.errno != errno.EADDRINUSE
        self._held.append(claim)
        return True

    def release(self) -> None:
        while self._held:
            self._held.pop().close()
