"""How completely one channel was read, worked out piece by piece in bounded memory."""

from dataclasses import dataclass

import numpy as np

from daq.readings import SECOND, Codes, Quality, Times

GAP_INTERVALS = 3
SHORTEST_GAP_S = 5
_KEPT_GAPS = 200
_SIDE = 3  # intervals on either side, whose median is the usual one there


@dataclass(frozen=True)
class Gap:
    start: int
    end: int
    cause: Quality
    """Of the first poll in it; GOOD if there was none."""


class Coverage:
    """A gap is long against the intervals both before and after it, so a change of pace is none."""

    def __init__(self, start: int) -> None:
        self.polls = self.good = self.estimated = self.gap_count = self.lost = 0
        self.gaps: list[Gap] = []
        """The longest ones, in order of time."""
        self._start = self._end = start
        self._times = np.array([start], np.int64)
        self._next_poll = np.zeros(1, np.uint8)  # the quality of the poll after each of `_times`
        self._judged = 0

    def feed(self, time: Times, quality: Codes) -> None:
        if not len(time):
            return
        usable = quality <= Quality.DEGRADED
        self.polls += len(time)
        self.good += int(usable.sum())
        self.estimated += int((quality == Quality.DEGRADED).sum())
        faults = np.where(usable, np.uint8(0), quality)
        self._next_poll[-1] = self._next_poll[-1] or faults[0]
        self._times = np.concatenate([self._times, time[usable]])
        self._next_poll = np.concatenate([self._next_poll, np.append(faults[1:], np.uint8(0))[usable]])
        self._judge(len(self._times) - 1 - _SIDE)

    def finish(self, end: int) -> None:
        self._end = end
        if self.good:
            self._times = np.append(self._times, end)
            self._judge(len(self._times) - 1)
        elif end > self._start:
            self.gaps = [Gap(self._start, end, Quality(int(self._next_poll[0])))]
            self.gap_count, self.lost = 1, end - self._start

    @property
    def availability(self) -> float | None:
        """The share of the time outside gaps. None if there are too few readings to know their pace."""
        if not self.good:
            return 0.0
        return (
            1 - self.lost / (self._end - self._start)
            if self.good > _SIDE and self._end > self._start
            else None
        )

    def _judge(self, stop: int) -> None:
        if stop <= self._judged:
            return
        steps = np.diff(self._times)
        padded = np.pad(steps, _SIDE)
        first, second, third = padded[:-2], padded[1:-1], padded[2:]
        medians = np.maximum(np.minimum(first, second), np.minimum(np.maximum(first, second), third))
        usual = np.maximum(medians[: len(steps)], medians[_SIDE + 1 :])
        long = (usual > 0) & (steps > GAP_INTERVALS * usual) & (steps > SHORTEST_GAP_S * SECOND)
        for index in np.flatnonzero(long[self._judged : stop]) + self._judged:
            start, end = self._times[index : index + 2].tolist()
            self.gaps.append(Gap(start, end, Quality(int(self._next_poll[index]))))
            self.gap_count += 1
            self.lost += end - start
        if len(self.gaps) > _KEPT_GAPS:
            longest = sorted(self.gaps, key=lambda gap: gap.start - gap.end)[:_KEPT_GAPS]
            self.gaps = sorted(longest, key=lambda gap: gap.start)
        done = max(stop - _SIDE, 0)
        self._times, self._next_poll = self._times[done:].copy(), self._next_poll[done:].copy()
        self._judged = stop - done
