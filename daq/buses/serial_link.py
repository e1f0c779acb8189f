"""A local serial port. A thread reads it, which works alike on Windows and POSIX."""

import asyncio
import contextlib
import errno
import threading

import serial

from daq.buses.link import Link, LinkError

_CAUSES = {
    errno.ENOENT: "does not exist; plug the adapter in, or find its name with `anchorwatch scan`",
    errno.EACCES: "may not be opened by this user; on Linux, join the group dialout",
    errno.EAGAIN: "is in use by another program; close that program",
    errno.EBUSY: "is in use by another program; close that program",
}


class SerialLink(Link):
    _port: serial.Serial | None = None
    _reader: threading.Thread | None = None

    async def _connect(self) -> None:
        opening = asyncio.ensure_future(asyncio.to_thread(self._open_port))
        try:
            await asyncio.shield(opening)
        except asyncio.CancelledError:
            with contextlib.suppress(LinkError):
                await opening  # so that the close which follows finds the port
            raise

    def _open_port(self) -> None:
        bus = self.bus
        port = serial.Serial(None, bus.baudrate, bus.bytesize, bus.parity, bus.stopbits, exclusive=True)
        port.write_timeout = 0
        port.port, port.dtr, port.rts = bus.port, bus.dtr, bus.rts
        try:
            port.open()
        except Exception as error:  # termios.error, for one, is not an OSError
            raise LinkError(f"{bus.port} {_cause(error)}") from error
        self._port = port
        self._reader = threading.Thread(target=self._read, args=(port,), name=f"read {bus.port}", daemon=True)
        self._reader.start()

    def _read(self, port: serial.Serial) -> None:
        try:
            while self._port is port:
                if data := port.read(max(1, port.in_waiting)):
                    self._loop.call_soon_threadsafe(self._on_data, data + port.read(port.in_waiting))
        except Exception:
            # Let go at once: while the dead port is held, a replugged adapter gets another name.
            with contextlib.suppress(Exception):
                self._loop.call_soon_threadsafe(self._lose, port)

    def _lose(self, port: serial.Serial) -> None:
        if self._port is port:
            self._on_loss(f"{self.bus.port} was unplugged")
            self._release()

    def _write(self, data: bytes) -> None:
        assert self._port is not None
        try:
            self._port.write(data)
        except Exception as error:
            raise LinkError(f"{self.bus.port} was unplugged") from error

    async def _disconnect(self) -> None:
        if self._port is not None:
            await asyncio.to_thread(self._release)

    def _release(self) -> None:
        port, self._port = self._port, None
        if port is None:
            return
        with contextlib.suppress(Exception):
            port.cancel_read()
        if self._reader:
            self._reader.join(timeout=2)
        with contextlib.suppress(Exception):
            port.close()


def _cause(error: Exception) -> str:
    code = getattr(error, "errno", None)
    if code is None:  # on Windows pyserial gives only a text
        named = {"FileNotFoundError": errno.ENOENT, "PermissionError": errno.EBUSY}
        code = next((number for name, number in named.items() if name in str(error)), 0)
    return _CAUSES.get(code) or f"cannot be opened as a serial port ({error})"
