"""Tells systemd, if it asked, that the service is ready and still working."""

import asyncio
import contextlib
import os
import socket
import sys
from collections.abc import Callable


def notify_systemd(message: str) -> None:
    address = os.environ.get("NOTIFY_SOCKET")
    if address and sys.platform != "win32":
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            channel.sendto(message.encode(), "\0" + address[1:] if address.startswith("@") else address)


async def feed_watchdog(is_alive: Callable[[], bool]) -> None:
    notify_systemd("READY=1")
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    pause = int(microseconds) / 3e6 if microseconds.isdecimal() else 3600.0
    while True:
        if is_alive():
            notify_systemd("WATCHDOG=1")
        await asyncio.sleep(pause)
