"""Vibrating-wire readers. Sources give hertz and °C; wires count from 1."""

import math
import struct
import time
from collections.abc import Sequence

from simulators.instruments.base import (
    READ_HOLDING,
    READ_INPUT,
    WRITE_MANY,
    WRITE_ONE,
    ModbusUnit,
    Source,
    bits,
    long_at,
)
from simulators.instruments.module import arrange


class Wincom(ModbusUnit):
    """Wincom VM501, VM604 or VM608. The VM604 takes one temperature for all wires, or one for each."""

    functions = (READ_HOLDING, READ_INPUT, WRITE_ONE, WRITE_MANY)
    max_registers = 64
    # What a failed thermistor reads is not documented; as a signed value this is a believable −0.1 °C.
    NO_TEMPERATURE = 0xFFFF
    COIL_OHMS = 180

    def __init__(
        self,
        model: str,
        frequencies: Sequence[Source],
        temperature: Source | Sequence[Source] = lambda: 20.0,
        *,
        address: int = 1,
    ) -> None:
        super().__init__(address)
        channels = {"VM501": 1, "VM604": 4, "VM608": 8}.get(model, 0)
        if not 1 <= len(frequencies) <= channels:
            raise ValueError("the VM501 reads one wire, the VM604 up to four and the VM608 up to eight")
        self.model = model
        self.frequencies = frequencies
        self.temperatures = [temperature] * len(frequencies) if callable(temperature) else temperature
        self.dead_wires: set[int] = set()
        self.estimated_wires: set[int] = set()
        self.temperature_fault = self.low_supply = self.harmonic = self.poor_signal = False
        self.sweep_timeout = False
        self.measured = True
        self.quality = 95
        self._settings = {0x00: address, 0x01: 96, 0x05: 1, 0x06: 500, 0x0F: 300, 0x10: 5000}
        self._settings |= {0x1A: 3950, 0x1C: 0x0202}

    def silent_wires(self) -> set[int]:
        return self.dead_wires

    def registers(self, function: int) -> dict[int, int]:
        silent = self.silent_wires()
        hertz = {
            wire: source() if self.measured else 0.0
            for wire, source in enumerate(self.frequencies, 1)
            if wire not in silent
        }
        degrees = [
            self.NO_TEMPERATURE if self.temperature_fault else round(source() * 10) & 0xFFFF
            for source in self.temperatures
        ]
        # The single-wire registers are shared, and describe the last wire measured.
        last = max(hertz, default=1)
        table = dict.fromkeys(range(0x59), 0) | self._settings | self._one_wire(last, hertz.get(last))
        table[0x29] = degrees[last - 1]
        if self.model != "VM501":
            table |= self._all_wires(hertz, last)
        if self.model == "VM604":
            table.update(enumerate([*degrees, *[self.NO_TEMPERATURE] * 4][:4], 0x37))
        return table

    def _one_wire(self, wire: int, hertz: float | None) -> dict[int, int]:
        if hertz is None:
            return {0x20: bits({15: True, 14: self.temperature_fault}), 0x27: 0xFFFF}
        tenths = round(hertz * 10)
        status = bits(
            {
                14: self.temperature_fault,
                9: self.low_supply,
                8: wire in self.estimated_wires,
                7: self.harmonic,
                6: self.sweep_timeout,
                5: tenths > 0xFFFF,
                4: self.measured,
                3: self.poor_signal,
            }
        )
        is_fine = self._settings[0x05] >> 1 & 0b111 == 1
        return {
            0x20: status,
            0x21: round(hertz),
            0x22: self.quality,
            0x23: tenths & 0xFFFF,
            **long_at(0x24, round(hertz * 100 if is_fine else hertz**2 / 100)),
            0x27: self.COIL_OHMS,
        }

    def _all_wires(self, hertz: dict[int, float], last: int) -> dict[int, int]:
        all_good = self.measured and not self.poor_signal and not self.estimated_wires
        table = {
            0x31: sum(0x80 << wire | (wire in self.estimated_wires) << wire - 1 for wire in hertz),
            0x32: bits({15: self.measured, 14: all_good}) | len(hertz) << 8 | last,
        }
        for wire, value in hertz.items():
            table[0x32 + wire] = round(value * 10) & 0xFFFF
            table[0x50 + wire] = 100 << 8 | self.quality
        return table

    def write(self, register: int, value: int) -> bool:
        if register in self._settings:
            self._settings[register] = value
        return register <= 0x20


def thermistor_ohms(celsius: float) -> float:
    """The resistance of a 3 kΩ YSI 44005: Steinhart and Hart's cubic, solved for ln R by Cardano's rule."""
    p = 2.369e-4 / 1.019e-7
    q = (1.4051e-3 - 1 / (celsius + 273.2)) / 1.019e-7
    root = math.sqrt(q**2 / 4 + p**3 / 27)
    return math.exp(math.cbrt(root - q / 2) - math.cbrt(root + q / 2))


class Geokon8960(ModbusUnit):
    """Geokon 8960-01C. It serves its previous reading (zeros at first) until a triggered one has finished."""

    TRIGGER = 0x0118

    def __init__(
        self,
        frequency: Source,
        temperature: Source = lambda: 20.0,
        *,
        address: int = 1,
        measuring_s: float = 0.0,
        clock: Source = time.monotonic,
    ) -> None:
        super().__init__(address)
        self.frequency = frequency
        self.temperature = temperature
        self.measuring_s = measuring_s
        self.clock = clock
        self.dead_wire = self.open_thermistor = False
        self._shown = self._next = (0.0, 0.0)
        self._ready_at = 0.0

    def registers(self, function: int) -> dict[int, int]:
        self._finish_reading()
        words = [word for value in self._shown for word in arrange(struct.pack(">f", value), "CDAB")]
        return dict(enumerate(words, 0x0100))

    def write(self, register: int, value: int) -> bool:
        if register != self.TRIGGER:
            return False
        self._finish_reading()
        # What a missing sensor reads is not documented; these are the natural guesses.
        self._next = (
            0.0 if self.dead_wire else self.frequency(),
            math.inf if self.open_thermistor else thermistor_ohms(self.temperature()),
        )
        self._ready_at = self.clock() + self.measuring_s
        return True

    def _finish_reading(self) -> None:
        if self.clock() >= self._ready_at:
            self._shown = self._next
