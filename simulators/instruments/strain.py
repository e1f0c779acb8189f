"""Strain and voltage loggers. Channels count from 0, as on the wire."""

from collections.abc import Callable, Sequence
from datetime import datetime

from simulators.instruments.base import LineInstrument, Source


class Adam4000(LineInstrument):
    """An Advantech ADAM-4000 module in engineering units. Sources give mV or V, as the range code says."""

    terminator = b"\r"

    def __init__(
        self,
        channels: Sequence[Source],
        *,
        address: int = 1,
        decimals: int = 3,
        range_code: int = 0,
        checksum: bool = False,
    ) -> None:
        super().__init__()
        self.channels = channels
        self.address = address
        self.decimals = decimals
        self.range_code = range_code
        self.checksum = checksum
        self.over_range: set[int] = set()
        self.under_range: set[int] = set()
        self.refuses = False
        self._selected: Sequence[int] = range(len(channels))

    def reading(self) -> bytes:
        return self._sealed(">" + "".join(map(self._value, self._selected)))

    def obey(self, command: bytes) -> bytes:
        if self.checksum:
            if command[-2:] != _sum_of(command[:-2]):
                return b""
            command = command[:-2]
        text, address = command.decode("latin-1"), f"{self.address:02X}"
        if text[1:3] != address:
            return b""
        order = text[0] + text[3:]
        if not order.startswith("#") and order != "$2":
            self.writes.append(command)
        channels = {f"{channel:X}": channel for channel in range(len(self.channels))}
        if self.refuses:
            return self._sealed(f"?{address}")
        if order == "#":
            return self.reading()
        if order[0] == "#" and order[1:] in channels:
            return self._sealed(">" + self._value(channels[order[1:]]))
        if order == "$2":
            return self._sealed(f"!{address}{self.range_code:02X}06{self.checksum << 6:02X}")
        if order[:2] == "$3" and order[2:] in channels:
            self._selected = [channels[order[2:]]]
            return self._sealed(f"!{address}")
        if order[:2] == "$7":
            return self._sealed(f"!{address}")
        is_bad_channel = order[:-1] in ("#", "$3")
        return self._sealed(f"?{address}") if is_bad_channel else b""

    def _value(self, channel: int) -> str:
        if channel in self.over_range:
            return "+9999"
        if channel in self.under_range:
            return "-0000"
        # Voltage ranges saturate without a flag.
        limit = 99_999 / 10**self.decimals
        return f"{max(-limit, min(self.channels[channel](), limit)):+z07.{self.decimals}f}"

    def _sealed(self, text: str) -> bytes:
        message = text.encode()
        return message + (_sum_of(message) if self.checksum else b"") + b"\r"


def _sum_of(message: bytes) -> bytes:
    return b"%02X" % (sum(message) % 256)


class Tds530(LineInstrument):
    """A TML TDS-530, which answers ST with one scan in microstrain."""

    def __init__(self, channels: Sequence[Source], *, clock: Callable[[], datetime] = datetime.now) -> None:
        super().__init__()
        self.channels = channels
        self.clock = clock
        self.open_channels: set[int] = set()
        self.error = False

    def reading(self) -> bytes:
        lines = [f"{self.clock():%Y/%m/%d %H:%M:%S}"]
        for channel, source in enumerate(self.channels):
            value = "*******" if channel in self.open_channels else f"{round(source()):+07d}"
            lines.append(f"M{channel:03d}  {value}")
        lines.append("END       ")
        return "".join(line + "\r\n" for line in lines).encode()

    def obey(self, command: bytes) -> bytes:
        if command != b"ST":
            self.writes.append(command)
        # Only the letters ERR are known of the real error line.
        return self.reading() if command == b"ST" and not self.error else b"ERR\r\n"
