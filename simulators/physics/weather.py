"""The air and the rain at a site with four seasons, hour by hour."""

import math
import random

YEAR_H = 8766
MEAN_C, SEASON_C, DAY_C = 16.0, 12.0, 5.0
SPELL_C, SPELL_H = 3.0, 96.0
EXTREME_C, EXTREME_H = 9.0, 12 * 24
SUN_C = 7.0
DRAINING_H = 10 * 24


class Weather:
    """The seed also picks the season at the start. Each summer has a heat wave, each winter a cold snap."""

    def __init__(self, seed: int) -> None:
        self._chance = random.Random(f"weather {seed}")
        self._hour = 0
        self._since_midsummer_h = 24 * self._chance.randrange(365)
        self._spell = self._cloud = 0.0
        self.air_c = self.seasonal_c()
        self.sun_c = 0.0
        """What full sun adds to a steel head."""
        self.wetness = 0.0
        """Rises by about 1 in a storm, and drains away."""

    def seasonal_c(self, earlier_h: float = 0.0) -> float:
        hours = self._since_midsummer_h + self._hour - earlier_h
        return MEAN_C + SEASON_C * math.cos(2 * math.pi * hours / YEAR_H)

    def next_hour(self) -> None:
        chance = self._chance
        self._hour += 1
        self._spell += chance.gauss(0, SPELL_C * math.sqrt(2 / SPELL_H)) - self._spell / SPELL_H
        self.wetness -= self.wetness / DRAINING_H
        if self._hour % 24 == 0:
            self._cloud = chance.random()
            self.wetness += chance.expovariate(1) if self._cloud > 0.93 else 0.0
        clock = 2 * math.pi * (self._hour % 24) / 24
        daily = DAY_C * (1.3 - 0.6 * self._cloud) * math.cos(clock - 2 * math.pi * 15 / 24)
        self.air_c = self.seasonal_c() + self._spell + daily + self._extreme_c()
        self.sun_c = SUN_C * (1 - self._cloud) * max(-math.cos(clock), 0.0)

    def _extreme_c(self) -> float:
        half_years, hours = divmod(self._since_midsummer_h + self._hour, YEAR_H // 2)
        if hours > EXTREME_H:
            return 0.0
        return (-1 if half_years % 2 else 1) * EXTREME_C * min(2 * math.sin(math.pi * hours / EXTREME_H), 1.0)
