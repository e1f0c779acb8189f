"""A pseudo-terminal as a link. POSIX only, so it is imported only when a pty is asked for."""

import asyncio
import contextlib
import fcntl
import math
import os
import struct
import termios
import time
import tty
from collections.abc import Callable

from simulators.ports.port import Link

STALE_S = 0.5
UNSETTLE_S = 0.02
IN_FLIGHT_S = 0.2  # a busy system counts written bytes as unread only a moment later


class Terminal(Link):
    def __init__(self, receive: Callable[[Link, bytes], None], baudrate: int | None) -> None:
        super().__init__()
        self._receive = receive
        self._speed = getattr(termios, f"B{baudrate}", None)
        if baudrate is not None and self._speed is None:
            raise ValueError(f"{baudrate} is not a standard baud rate")
        # The client's end stays open here too: otherwise our end fails whenever no client has it open.
        self._ours, self._theirs = os.openpty()
        self.name = os.ttyname(self._theirs)
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self._drained_at = time.monotonic()
        self._flushed_at = -math.inf
        asyncio.get_running_loop().add_reader(self._ours, self._read)
        self._unsettle()

    def send(self, data: bytes) -> None:
        if self._at_right_speed():
            with contextlib.suppress(BlockingIOError):
                os.write(self._ours, data)

    def close(self, *, reset: bool = False) -> None:
        self._timer.cancel()
        asyncio.get_running_loop().remove_reader(self._ours)
        os.close(self._ours)
        os.close(self._theirs)

    def ready_for_stream(self) -> bool:
        (unread,) = struct.unpack("i", fcntl.ioctl(self._theirs, termios.FIONREAD, bytes(4)))
        now = time.monotonic()
        if unread and now - self._drained_at > STALE_S:
            termios.tcflush(self._theirs, termios.TCIFLUSH)
            self._flushed_at = now
        elif not unread and now - self._flushed_at > IN_FLIGHT_S:
            self._drained_at = now
        return True

    def _read(self) -> None:
        try:
            data = os.read(self._ours, 4096)
        except BlockingIOError:
            return
        if data and self._at_right_speed():
            self._receive(self, data)

    def _unsettle(self) -> None:
        """Keep a harmless flag set, which clients clear when they open the port.

        A pty cannot do parity or seven bits, and the C library refuses a request for them that changes
        nothing else. Without this, a 7E1 client could open the port only once.
        """
        settings = termios.tcgetattr(self._theirs)
        if not settings[tty.IFLAG] & termios.IGNBRK:
            settings[tty.IFLAG] |= termios.IGNBRK
            termios.tcsetattr(self._theirs, termios.TCSANOW, settings)
        self._timer = asyncio.get_running_loop().call_later(UNSETTLE_S, self._unsettle)

    def _at_right_speed(self) -> bool:
        return self._speed in (None, termios.tcgetattr(self._theirs)[tty.OSPEED])
