"""A jack and its operator, who follow a programme and know nothing of the specimen but its load."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

# The operator gives up a step when the load falls below this share of what it should be.
GIVE_UP_ON_RAMP = 0.95
GIVE_UP_ON_HOLD = 0.5


@dataclass(frozen=True)
class Step:
    target_kn: float
    rate_kn_s: float
    hold_s: float


class Jack:
    """It moves its ram, and the load follows from the specimen.

    When the specimen gives way, the pump stops for the step's holding time, and the programme goes on from
    its next unloading step. `top_up` is the share of a held load that may be lost before it is restored.
    """

    def __init__(
        self,
        programme: Sequence[Step],
        *,
        stiffness_kn_mm: float,
        pump_mm_s: float,
        leak_mm_kn_s: float = 0.0,
        top_up: float = 0.0,
    ) -> None:
        self.ram_mm = 0.0
        self._steps = list(programme)
        self._stiffness_kn_mm = stiffness_kn_mm
        self._pump_mm_s = pump_mm_s
        self._leak_mm_kn_s = leak_mm_kn_s
        self._top_up = top_up
        self._wanted_kn = 0.0
        self._last_kn = 0.0
        self._held_s = 0.0
        self._given_up = False

    def advance(self, seconds: float, load_kn: float) -> None:
        self.ram_mm -= self._leak_mm_kn_s * load_kn * seconds
        if self._steps:
            self._follow(self._steps[0], seconds, load_kn)
        self._last_kn = load_kn

    def _follow(self, step: Step, seconds: float, load_kn: float) -> None:
        to_go = step.target_kn - self._wanted_kn
        if not self._given_up and self._has_given_way(to_go, load_kn):
            self._given_up, self._held_s = True, 0.0
        if to_go and not self._given_up:
            stride = step.rate_kn_s * seconds
            is_last = abs(to_go) <= stride
            self._wanted_kn = step.target_kn if is_last else self._wanted_kn + math.copysign(stride, to_go)
            self._pump(seconds, load_kn)
            return
        if not self._given_up and not 0 <= self._wanted_kn - load_kn <= self._top_up * self._wanted_kn:
            self._pump(seconds, load_kn)
        self._held_s += seconds
        if self._held_s >= step.hold_s:
            self._next_step(load_kn)

    def _has_given_way(self, to_go: float, load_kn: float) -> bool:
        if to_go > 0:
            return load_kn < GIVE_UP_ON_RAMP * self._last_kn
        return to_go == 0 and load_kn < GIVE_UP_ON_HOLD * self._wanted_kn <= self._last_kn

    def _pump(self, seconds: float, load_kn: float) -> None:
        needed_mm = (self._wanted_kn - load_kn) / self._stiffness_kn_mm
        self.ram_mm += min(needed_mm, self._pump_mm_s * seconds)

    def _next_step(self, load_kn: float) -> None:
        del self._steps[0]
        if self._given_up:
            self._wanted_kn = load_kn
            while self._steps and self._steps[0].target_kn >= load_kn:
                del self._steps[0]
        self._given_up, self._held_s = False, 0.0
