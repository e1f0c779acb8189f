"""Digital dial gauges. Sources give millimetres."""

from collections.abc import Sequence

from simulators.instruments.base import LineInstrument, ModbusUnit, Source, quantise

ZERO_ALL, ZERO_KEY = 0x0800, 0xAB56
COUNTS_PER_MM = 1000


class DialHub(ModbusUnit):
    """The hub of the Chinese RS485 gauges: two registers a gauge, a sign byte and a 24-bit magnitude."""

    def __init__(
        self,
        displacements: Sequence[Source],
        *,
        address: int = 0x80,
        step_mm: float | None = None,
        travel_mm: float | None = None,
    ) -> None:
        super().__init__(address)
        self.displacements = displacements
        self.step_mm = step_mm
        self.travel_mm = travel_mm
        self._zeros = [0] * len(displacements)

    def registers(self, function: int) -> dict[int, int]:
        table = {0x0200: self.address, 0x0201: 2, 0x0202: 0}
        for gauge, zero in enumerate(self._zeros):
            counts = self._counts(gauge) - zero
            magnitude = min(abs(counts), 0xFFFFFF)
            table[2 * gauge] = (counts < 0) << 8 | magnitude >> 16
            table[2 * gauge + 1] = magnitude & 0xFFFF
        return table

    def write(self, register: int, value: int) -> bool:
        gauges = [gauge for gauge in range(len(self._zeros)) if register in (ZERO_ALL, 2 * gauge)]
        if value == ZERO_KEY:
            for gauge in gauges:
                self._zeros[gauge] = self._counts(gauge)
        return bool(gauges)

    def _counts(self, gauge: int) -> int:
        position = self.displacements[gauge]()
        if self.travel_mm is not None:
            # A plunger at the end of its travel gives no sign of it.
            position = max(-self.travel_mm, min(position, self.travel_mm))
        return round((quantise(position, self.step_mm) if self.step_mm else position) * COUNTS_PER_MM)


class Rs485Dial(DialHub):
    """One sign-and-magnitude gauge, straight on the bus."""

    def __init__(
        self,
        displacement: Source,
        *,
        address: int = 1,
        step_mm: float | None = None,
        travel_mm: float | None = None,
    ) -> None:
        super().__init__([displacement], address=address, step_mm=step_mm, travel_mm=travel_mm)


class Mitutoyo(LineInstrument):
    """A Digimatic interface, polled with its channel digit. `error` is 1 (no data) or 2 (bad format)."""

    terminator = b"\r"

    def __init__(self, displacement: Source, *, decimals: int = 3, channel: int = 1, width: int = 8) -> None:
        super().__init__()
        self.displacement = displacement
        self.decimals = decimals
        self.channel = channel
        self.width = width
        self.error: int | None = None

    def reading(self) -> bytes:
        if self.error:
            return f"9{self.channel}{self.error}\r".encode()
        return f"0{self.channel}A{self.displacement():+z0{self.width + 1}.{self.decimals}f}\r".encode()

    def split(self, received: bytes) -> tuple[list[bytes], bytes]:
        return [bytes([character]) for character in received if character not in b"\r\n"], b""

    def obey(self, command: bytes) -> bytes:
        if not command.isdigit():
            self.writes.append(command)
        return self.reading() if command == str(self.channel).encode() else b""


class Sylvac(LineInstrument):
    """A Sylvac gauge on a duplex Opto-RS cable. `error` is 0 to 3; `tolerance_mark` is <, = or >."""

    terminator = b"\r"
    IDENTITY = b"SY289\r"

    def __init__(
        self, displacement: Source, *, decimals: int = 3, streaming: bool = False, interval_s: float = 0.05
    ) -> None:
        super().__init__(streaming, interval_s)
        self.displacement = displacement
        self.decimals = decimals
        self.error: int | None = None
        self.tolerance_mark = ""
        self.space_for_plus = self.inches = self.low_battery = self.echoes_commands = False
        self.just_powered_on = False

    def reading(self) -> bytes:
        greeting = self.IDENTITY if self.just_powered_on else b""
        self.just_powered_on = False
        if self.error is not None:
            return greeting + f"ERR{self.error}\r".encode()
        value, decimals = self.displacement(), self.decimals
        if self.inches:
            value, decimals = value / 25.4, decimals + 2
        sign = " " if self.space_for_plus else "+"
        return greeting + f"{value:{sign}z08.{decimals}f}{self.tolerance_mark}\r".encode()

    def obey(self, command: bytes) -> bytes:
        return (command + b"\r" if self.echoes_commands else b"") + self._reply(command)

    def _reply(self, command: bytes) -> bytes:
        if command == b"?":
            return self.reading()
        if command == b"ID?":
            return self.IDENTITY
        if command == b"SET?":
            return f"{'IN' if self.inches else 'MM'} B{int(not self.low_battery)}\r".encode()
        self.writes.append(command)
        if command in (b"OUT0", b"OUT1"):
            self.streaming = command == b"OUT1"
        elif command in (b"MM", b"IN"):
            self.inches = command == b"IN"
        else:
            return b"ERR1\r"
        return b""
