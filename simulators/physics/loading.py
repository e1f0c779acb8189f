"""A specimen under a jack, advanced in fixed steps so that its history never depends on who looks when."""

from dataclasses import dataclass
from typing import Generic, Literal, Protocol, TypeVar

from simulators.physics.guided_jack import GuidedJack
from simulators.physics.jack import Jack


@dataclass(frozen=True)
class Event:
    time_s: float
    kind: Literal["slip", "pull_out"]
    tendon: int | None
    """From 1; None for a single rod."""
    slip_mm: float
    load_kn: float
    """Just before the event."""


class Specimen(Protocol):
    load_kn: float

    def advance(self, time_s: float, seconds: float, ram_mm: float) -> list[Event]:
        """Find equilibrium at this ram position, `seconds` after the last one."""


S = TypeVar("S", bound=Specimen, covariant=True)


class Loading(Generic[S]):
    def __init__(self, specimen: S, jack: Jack | GuidedJack, *, step_s: float, duration_s: float) -> None:
        self.step_s = step_s
        self.events: list[Event] = []
        self._specimen = specimen
        self._jack = jack
        self._duration_s = duration_s
        self._steps_taken = 0

    def at(self, time_s: float) -> S:
        """The specimen at this time. It never goes back, and keeps its final state after the end."""
        steps_due = int(min(time_s, self._duration_s) / self.step_s)
        specimen, jack = self._specimen, self._jack
        while self._steps_taken < steps_due:
            self._steps_taken += 1
            jack.advance(self.step_s, specimen.load_kn)
            self.events += specimen.advance(self._steps_taken * self.step_s, self.step_s, jack.ram_mm)
        return specimen
