"""Tendons side by side between a fixed anchorage and a common head, each grouted in a tapered barrel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from simulators.physics.loading import Event

# Static fatigue: a bond carries its limit for this long, and a force N (limit / N) ** exponent as long.
LIFE_AT_LIMIT_S = 60.0
FATIGUE_EXPONENT = 30
# Friction while sliding, as a share of what held before.
SLIDING_GRIP = 0.4
RESIDUAL_BOND = 0.7


@dataclass
class Tendon:
    """`grip_kn` is the force at which a poorly seated grout cone slides deeper into its barrel.

    Sliding wedges it by `wedge_kn_mm`, so it stops, and grips harder than before. At `bond_kn` the tendon
    itself pulls out of the grout, and only friction is left, on the length that is still embedded.
    """

    axial_stiffness_kn: float
    free_length_mm: float
    slack_mm: float
    bond_length_mm: float
    bond_kn: float
    grip_kn: float = math.inf
    wedge_kn_mm: float = 0.0

    def __post_init__(self) -> None:
        self.stiffness_kn_mm = self.axial_stiffness_kn / self.free_length_mm
        self.force_kn = 0.0
        self.slip_mm = 0.0
        self.pulled_out = False
        self._grip_life_used = self._bond_life_used = 0.0
        self._friction_kn_mm = RESIDUAL_BOND * self.bond_kn / self.bond_length_mm

    @property
    def microstrain(self) -> float:
        return 1e6 * self.force_kn / self.axial_stiffness_kn

    def stretch(self, head_mm: float, seconds: float) -> float:
        """Follow the head, and return the size of any sudden slip."""
        self.force_kn = max(0.0, self.stiffness_kn_mm * (head_mm - self.slack_mm - self.slip_mm))
        if self.pulled_out:
            self._slide_out()
            return 0.0
        self._bond_life_used += (self.force_kn / self.bond_kn) ** FATIGUE_EXPONENT * seconds
        self._grip_life_used += (self.force_kn / self.grip_kn) ** FATIGUE_EXPONENT * seconds
        if self._bond_life_used >= LIFE_AT_LIMIT_S:
            self.pulled_out = True
            return self._slide_out()
        return self._wedge_in() if self._grip_life_used >= LIFE_AT_LIMIT_S else 0.0

    def _wedge_in(self) -> float:
        excess_kn = max(0.0, self.force_kn - SLIDING_GRIP * self.grip_kn)
        slip_mm = excess_kn / (self.stiffness_kn_mm + self.wedge_kn_mm)
        self.grip_kn += self.wedge_kn_mm * slip_mm / SLIDING_GRIP
        self._grip_life_used = 0.0
        return self._slip(slip_mm)

    def _slide_out(self) -> float:
        if self.force_kn < 0.01:
            # Friction needs the taper's pressure, and a broken cone that has been let go never regains it.
            self._friction_kn_mm = 0.0
        excess_kn = self.force_kn - self._friction_kn_mm * max(0.0, self.bond_length_mm - self.slip_mm)
        slip_mm = max(0.0, excess_kn) / (self.stiffness_kn_mm - self._friction_kn_mm)
        return self._slip(min(slip_mm, self.force_kn / self.stiffness_kn_mm))

    def _slip(self, slip_mm: float) -> float:
        self.slip_mm += slip_mm
        self.force_kn -= self.stiffness_kn_mm * slip_mm
        return slip_mm


class TendonGroup:
    def __init__(self, tendons: Sequence[Tendon]) -> None:
        self.tendons = tendons
        self.stiffness_kn_mm = sum(tendon.stiffness_kn_mm for tendon in tendons)
        self.head_mm = 0.0
        self.load_kn = 0.0

    def advance(self, time_s: float, seconds: float, ram_mm: float) -> list[Event]:
        events = []
        load_kn = 0.0
        for number, tendon in enumerate(self.tendons, 1):
            if slip_mm := tendon.stretch(ram_mm, seconds):
                events.append(
                    Event(time_s, "pull_out" if tendon.pulled_out else "slip", number, slip_mm, self.load_kn)
                )
            load_kn += tendon.force_kn
        self.head_mm, self.load_kn = ram_mm, load_kn
        return events
