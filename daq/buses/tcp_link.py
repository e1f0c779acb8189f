"""A TCP connection to a Modbus TCP device or a serial server."""

import asyncio
from urllib.parse import urlsplit

from daq.buses.link import Link, LinkError

_CONNECT_TIMEOUT_S = 3.0
_MODBUS_PORT = 502


class TcpLink(Link):
    _transport: asyncio.Transport | None = None
    _receiver: "_Receiver | None" = None

    async def _connect(self) -> None:
        url = urlsplit(self.bus.port)
        receiver = self._receiver = _Receiver(self)
        try:
            async with asyncio.timeout(_CONNECT_TIMEOUT_S):
                self._transport, _ = await self._loop.create_connection(
                    lambda: receiver, url.hostname or "", url.port or _MODBUS_PORT
                )
        except ConnectionRefusedError as error:
            raise LinkError(f"{self.bus.port} refused the connection; check the port number") from error
        except (OSError, UnicodeError) as error:
            raise LinkError(f"{self.bus.port} cannot be reached; check the address and the cable") from error

    def _write(self, data: bytes) -> None:
        assert self._transport is not None
        self._transport.write(data)

    async def _disconnect(self) -> None:
        transport, self._transport, self._receiver = self._transport, None, None
        if transport:
            transport.abort()


class _Receiver(asyncio.Protocol):
    """Belongs to one connection, so that the end of an old one cannot disturb its successor."""

    def __init__(self, link: TcpLink) -> None:
        self._link = link

    def data_received(self, data: bytes) -> None:
        if self._link._receiver is self:
            self._link._on_data(data)

    def connection_lost(self, exc: Exception | None) -> None:
        if self._link._receiver is self:
            self._link._on_loss(f"{self._link.bus.port} closed the connection")
