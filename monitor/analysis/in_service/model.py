"""A Kalman filter that splits the load into a level, relaxation, seasons and warmth.

Loads are in percent of the load at lock-off, and times in days. What the readings have not yet told apart,
such as a first autumn from relaxation, stays in the covariance and widens every limit by itself.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from daq.readings import Floats

YEAR_D = 365.25
RELAXATION = slice(2, 4)
WARMTH = slice(6, None)

# Standard deviations before any reading: the level is unknown, and a lasting rate is under 1 % a year.
_LEVEL, _RATE, _RATE_DRIFT = 100.0, 0.002, 0.0005
_RELAXATION = (3.0, 2.0)  # for a tenfold of the age: the tendon's from the first day, the ground's later
_DOUBT_WANDER = 0.15  # further wander in a day, while the lagged temperatures are unsure
_OUTLIER = 16.0  # times the expected square


@dataclass(frozen=True)
class Expectations:
    """Standard deviations, before any reading."""

    season: float
    warmth: tuple[float, ...]  # for each °C, at each lag
    wander: float  # in a day, as a random walk
    noise: float  # the least, of one reading
    scatter: float  # the least, of a day's mean about a forecast
    least_change: float
    lasting_d: float
    restlessness: float | None = None
    """The change from one day to the next that goes with these. The limits scale with the real one."""


WITH_TEMPERATURE = Expectations(0.3, (0.2, 0.2, 0.2, 0.15, 0.1, 0.05), 0.025, 0.03, 0.15, 1.5, 2.0)
# The weather is then noise that lasts for days, so a day's mean counts for little.
WITHOUT_TEMPERATURE = Expectations(2.5, (), 0.04, 1.5, 0.6, 3.0, 7.0, restlessness=0.2)


def terms(day: float, warmth: Sequence[float] = ()) -> Floats:
    """What each part of the state is multiplied by.

    `warmth` is the lagged temperatures less the reference.
    """
    angle = 2 * math.pi * day / YEAR_D
    relaxed = (-math.log10(1 + day), -math.log10(1 + day / 30))
    return np.array([1.0, 0.0, *relaxed, math.cos(angle), math.sin(angle), *warmth])


class Model:
    def __init__(self, expected: Expectations, day: float) -> None:
        deviations = np.array(
            [_LEVEL, _RATE, *_RELAXATION, expected.season, expected.season, *expected.warmth]
        )
        self.expected = expected
        self.state = np.zeros(len(deviations))
        self.covariance = np.diag(deviations**2)
        self.day = day
        self.count = 0
        self._noise = 0.1

    def loosen(self, percent: float) -> None:
        """The level may have moved by about this much."""
        self.covariance[0, 0] += percent**2

    def learn(self, day: float, row: Floats, percent: float, doubt: float = 0.0) -> None:
        state, covariance, days = self.state, self.covariance, day - self.day
        # The rate is there so that a real loss is not put down to the season.
        state[0] += days * state[1]
        covariance[0] += days * covariance[1]
        covariance[:, 0] += days * covariance[:, 1]
        covariance[0, 0] += days * (self.expected.wander**2 + (doubt * _DOUBT_WANDER) ** 2)
        covariance[1, 1] += days * _RATE_DRIFT**2
        shared = covariance @ row
        error = percent - float(row @ state)
        variance = float(row @ shared) + max(2 * self._noise, self.expected.noise**2)
        if error * error > _OUTLIER * variance:
            # A step too small to report: it moves the level, and teaches nothing else.
            covariance[0, 0] += error * error
            shared[0] += error * error
            square, variance = _OUTLIER * variance, variance + error * error
        else:
            square = error * error
        state += shared * (error / variance)
        covariance -= shared[:, None] * shared / variance
        self.day, self.count = day, self.count + 1
        if self.count > 1:
            self._noise += (square - self._noise) / min(self.count, 50)

    def thermal_error(self, warmth: Floats) -> float:
        """The standard deviation of the load that these lagged temperatures add."""
        variance = float(warmth @ self.covariance[WARMTH, WARMTH] @ warmth)
        return math.sqrt(max(variance, 0.0))
