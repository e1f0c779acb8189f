"""Simulated dynamometer records of one anchor, simpler and harsher than the simulated wall's."""

from datetime import UTC, datetime

import numpy as np
from scipy.signal import lfilter

from daq.readings import SECOND, Block
from monitor.rig.anchor import Anchor
from tests.support.anchors import START

DAY = 86_400 * SECOND
LOCK_OFF = {"load_kn": 600, "time": datetime.fromtimestamp(START // SECOND, UTC)}
STRANDS = {"count": 5, "modulus_gpa": 195, "area_mm2": 140, "free_length_mm": 15_000}
KN_PER_MM = 9.1


def field_anchor(**changes):
    keys = {"dynamometer": "load", "temperature": "temp", "tendon": STRANDS, "lock_off": LOCK_OFF}
    return Anchor(**keys | changes)


def lagged(series, rows):
    keep = np.exp(-1 / rows)
    return lfilter([1 - keep], [1, -keep], series - series[0]) + series[0]


class Years:
    """A heat wave of 10 °C comes on day 100, and a cold snap on day 280. Change `load` and `temp` at will."""

    def __init__(self, days, every_h=3.0, seed=0, kn_per_c=1.2, lag_h=5.0, per_tenfold=6.0):
        self.random = random = np.random.default_rng(seed)
        per_day = 24 / min(every_h, 1)
        day = np.arange(0, days, 1 / per_day)
        spells = lagged(np.append(0, random.normal(0, 3 * np.sqrt(8 * per_day), len(day) - 1)), 4 * per_day)
        extremes = np.interp(day, [100, 102, 110, 112, 280, 281, 288, 290], [0, 10, 10, 0, 0, -10, -10, 0])
        season = 12 * np.sin(2 * np.pi * (day / 365.25 + random.random()))
        temp = 15 + season + 5 * np.sin(2 * np.pi * day) + spells + extremes
        felt = 0.7 * lagged(temp, lag_h * per_day / 24) + 0.3 * lagged(temp, 5 * per_day)
        kept = slice(None, None, max(round(every_h), 1))
        self.day = day[kept]
        self.relaxed = 600 - per_tenfold * np.log10(1 + 4 * self.day)
        self.load = self.relaxed + kn_per_c * (felt - temp[0])[kept] + random.normal(0, 0.3, len(self.day))
        self.temp = np.round(temp[kept] + random.normal(0, 0.1, len(self.day)), 1)

    def step(self, day, kn):
        self.load += kn * (self.day >= day)
        return self

    def drift(self, day, kn_a_day):
        self.load += kn_a_day * np.maximum(self.day - day, 0)
        return self

    def between(self, first, last):
        return (self.day >= first) & (self.day < last)

    def block(self):
        time = START + np.round(self.day * 86_400).astype(np.int64) * SECOND
        return Block(time, {"load": self.load.copy(), "temp": self.temp.copy()})


def day_of(time):
    return (time - START) / DAY
