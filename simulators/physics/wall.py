"""Strand anchors locked off against a retaining wall. Each is a spring whose ends creep, swell and slip."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

from simulators.physics.loading import Event
from simulators.physics.weather import MEAN_C, Weather

HOUR_S = 3600.0
STRANDS, STRAND_MM2, MODULUS_GPA, STRAND_RUPTURE_KN, FREE_LENGTH_MM = 5, 140, 195, 260, 15_000
STIFFNESS_KN_MM = STRANDS * STRAND_MM2 * MODULUS_GPA / FREE_LENGTH_MM
RESIDUAL_SHARE = 0.6  # of the load, which a softened bond still holds without creeping


@dataclass
class WallAnchor:
    lock_off_kn: float
    chance: random.Random
    slips: dict[int, float] = field(default_factory=dict)
    """Millimetres by which the wedges slip, at these hours."""
    softens_at_h: float = math.inf
    """From then on the bond creeps at a rate that follows the load."""
    softened_mm_h: float = 0.0

    def lock_off(self, weather: Weather) -> None:
        between = self.chance.uniform
        self.load_kn = self.lock_off_kn
        self._sunlit, self._head_h, self._wall_h = between(0, 1), between(1, 3), between(5, 16)
        self._ground_h = between(5, 15) * 24
        # The wall and the ground behind it swell with warmth and stretch the tendon; its own top lengthens.
        self._mm_per_c = (-between(0.005, 0.02), between(0.04, 0.09), between(0.01, 0.06))
        self._settlement_mm, self._settlement_h = between(0.3, 1.2), between(5, 40) * 24
        self._mm_per_storm = between(0.02, 0.08)
        # EN 1992-1-1, class 2, with the 1,000-hour loss of this batch of strand.
        used = self.lock_off_kn / (STRANDS * STRAND_RUPTURE_KN)
        self._relaxed_1000_h = 0.66e-5 * between(2, 3) * math.exp(9.1 * used)
        self._relaxation_power = 0.75 * (1 - used)
        self.head_c = self._wall_c = weather.air_c
        self._shallow_c = MEAN_C + 0.97 * (weather.seasonal_c(self._ground_h) - MEAN_C)
        self._deep_c = MEAN_C + 0.94 * (weather.seasonal_c(2 * self._ground_h) - MEAN_C)
        self._lost_mm = self._swelling_mm()

    def _swelling_mm(self) -> float:
        head, wall, ground = self._mm_per_c
        return head * self.head_c + wall * self._wall_c + ground * self._deep_c

    def advance(self, hour: int, weather: Weather) -> float:
        """One hour on. Returns the slip in that hour."""
        outside = weather.air_c + self._sunlit * weather.sun_c
        self.head_c += (outside - self.head_c) / self._head_h
        self._wall_c += (outside - self._wall_c) / self._wall_h
        self._shallow_c += (weather.air_c - self._shallow_c) / self._ground_h
        self._deep_c += (self._shallow_c - self._deep_c) / self._ground_h
        slip = self.slips.get(hour, 0.0)
        self._lost_mm += slip
        if hour > self.softens_at_h:
            overload = (self.load_kn / self.lock_off_kn - RESIDUAL_SHARE) / (1 - RESIDUAL_SHARE)
            self._lost_mm += self.softened_mm_h * max(overload, 0.0)
        settled = -self._settlement_mm * math.expm1(-hour / self._settlement_h)
        stretch = self._swelling_mm() + self._mm_per_storm * weather.wetness - settled - self._lost_mm
        relaxed = self._relaxed_1000_h * math.pow(hour / 1000, self._relaxation_power)
        self.load_kn = self.lock_off_kn * (1 - relaxed) + STIFFNESS_KN_MM * stretch
        return slip


class Wall:
    """Advanced in whole hours, so that its history never depends on who looks when."""

    def __init__(self, anchors: Sequence[WallAnchor], weather: Weather) -> None:
        self.anchors = anchors
        self.events: list[Event] = []
        self._weather = weather
        self._hour = 0
        for anchor in anchors:
            anchor.lock_off(weather)

    def at(self, time_s: float) -> Self:
        while (self._hour + 1) * HOUR_S <= time_s:
            self._hour += 1
            self._weather.next_hour()
            for anchor in self.anchors:
                before = anchor.load_kn
                if slip := anchor.advance(self._hour, self._weather):
                    self.events.append(Event(self._hour * HOUR_S, "slip", None, slip, before))
        return self
