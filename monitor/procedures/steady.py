"""The present in the record's steady time."""

from collections.abc import Sequence

from daq.readings import SECOND
from daq.record.recorder import Recorder
from daq.series import Series

# Readings reach the record within this many real seconds.
_COMMIT_S = 1.0


class SteadyClock:
    """Counts elapsed time, since the record learns of a step of the wall clock only at the next poll."""

    def __init__(self, recorder: Recorder) -> None:
        recorder.commit()  # a step found at this start is then in the journal
        step = recorder.record.latest("clock_step")
        self._clock = recorder.clock
        self._lead: int = (
            self._clock.now() - (step.body["clock_offset"] if step else 0) - self._clock.elapsed()
        )
        self._newest = 0
        self.began = self.now()

    def now(self) -> int:
        return self._clock.elapsed() + self._lead

    def recorded(self) -> int:
        """The time up to which the record is complete."""
        return max(self._newest, self.now() - int(_COMMIT_S * self._clock.speed * SECOND))

    def observe(self, readings: Sequence[Series]) -> int:
        """Returns how far the time has leapt.

        A clock that is put forward soon after the start is taken to have been behind all along.
        """
        self._newest = max([self._newest, *(int(series.steady_time[-1]) for series in readings)])
        leap = max(0, self._newest - self.now())
        self._lead += leap
        return leap
