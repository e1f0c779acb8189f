"""Between the specimen and the instrument: noise, strain gauges and vibrating wires."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass

Quantity = Callable[[], float]

PEELING_S = 10.0
PEELED_TRANSFER = 0.3


@dataclass(frozen=True)
class Noise:
    """Gaussian noise that depends on the seed, the sensor and the time, and not on how often it is read."""

    seed: int
    elapsed: Quantity
    step_s: float

    def on(self, name: str, quantity: Quantity, deviation: float) -> Quantity:
        def noisy() -> float:
            moment = int(self.elapsed() / self.step_s)
            return random.Random(f"{self.seed} {name} {moment}").gauss(quantity(), deviation)

        return noisy


class StrainGauge:
    FAULTS = ("open", "stuck", "peeled")

    def __init__(self, microstrain: Quantity, elapsed: Quantity) -> None:
        self._microstrain = microstrain
        self._elapsed = elapsed
        self._fault: str | None = None
        self._failed_at_s = 0.0
        self._last_good = 0.0

    def fail(self, fault: str) -> None:
        self._fault, self._failed_at_s, self._last_good = fault, self._elapsed(), self._microstrain()

    def mend(self) -> None:
        self._fault = None

    def read(self) -> float | None:
        if self._fault == "open":
            return None
        if self._fault == "stuck":
            return self._last_good
        if self._fault == "peeled":
            attached = math.exp(-max(0.0, self._elapsed() - self._failed_at_s) / PEELING_S)
            return self._microstrain() * (PEELED_TRANSFER + (1 - PEELED_TRANSFER) * attached)
        return self._microstrain()


@dataclass(frozen=True)
class WireCell:
    """A vibrating-wire load cell: load = G·(R − R0) + K·(T − T0), with R the mean of the wires' f²/1000."""

    kn_per_digit: float
    zero_digits: tuple[float, ...]
    kn_per_celsius: float
    zero_celsius: float = 20.0
    eccentricity: float = 0.08

    def hertz(self, wire: int, load_kn: float, celsius: float) -> float:
        """The frequency of a wire, counted from 0 around the ring."""
        share = 1 + self.eccentricity * math.cos(2 * math.pi * wire / len(self.zero_digits))
        apparent_kn = share * load_kn - self.kn_per_celsius * (celsius - self.zero_celsius)
        return math.sqrt(1000 * (self.zero_digits[wire] + apparent_kn / self.kn_per_digit))
