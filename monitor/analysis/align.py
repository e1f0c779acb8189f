"""Bring channels that are read at their own rates to common times, looking only backwards."""

from dataclasses import dataclass

import numpy as np

from daq.readings import SECOND, Block, Floats, Times
from monitor.analysis.values import Mask, Rows

STALE_INTERVALS = 3
SHORTEST_LIMIT = SECOND // 2  # polling jitter is not a gap
FIRST_INTERVAL = 20 * SECOND  # assumed until a channel has been read twice
NEVER = -(2**61)
HUGE = 1e12  # beyond any reading in kN, mm, µε or °C; its square still fits a float


@dataclass(frozen=True)
class Aligned:
    """For each row, every channel's latest reading: NaN once it is stale.

    Rows are numbered from the start of the analysis; `origin` is the row that made the reading.
    """

    time: Times
    row: Rows
    value: Floats
    origin: Rows
    read: Times
    interval: Times
    fresh: Mask


class Aligner:
    def __init__(self, channels: list[str]) -> None:
        self._channels = channels
        self._rows = 0
        self._origin = np.full(len(channels), -1, dtype=np.int64)
        self._times = np.full((4, len(channels)), NEVER, dtype=np.int64)  # of the last readings, newest first
        self._value = np.full(len(channels), np.nan)

    def forget(self, columns: list[int]) -> None:
        """The readings held for these channels no longer compare with the next ones."""
        self._value[columns] = np.nan

    def feed(self, block: Block) -> Aligned:
        count = len(block)
        table = np.full((count + 1, len(self._channels)), np.nan)
        table[0] = self._value
        for column, name in enumerate(self._channels):
            if name in block.values:
                table[1:, column] = block.values[name]
        fresh = np.abs(table[1:]) < HUGE
        row = np.arange(self._rows, self._rows + count, dtype=np.int64)
        # Channels that always come together share their timing, so a dense block needs it only once.
        together = count > 1 and fresh.all() and (self._times == self._times[:, :1]).all()
        timed = slice(0, 1) if together else slice(None)
        origin = _latest(row[:, None], fresh[:, timed], self._origin[timed])
        times = [_latest(block.time[:, None], fresh[:, timed], self._times[0, timed])]
        for earlier in range(3):
            before = np.concatenate([self._times[earlier : earlier + 1, timed], times[-1][:-1]])
            times.append(_latest(before, fresh[:, timed], self._times[earlier + 1, timed]))
        interval = _usual_interval(times)
        if together:
            held = value = table[1:]
            origin, times[0], interval = (
                np.broadcast_to(part, fresh.shape) for part in (origin, times[0], interval)
            )
        else:
            held = table[np.maximum(origin - (self._rows - 1), 0), np.arange(len(self._channels))]
            limit = np.maximum(STALE_INTERVALS * interval, SHORTEST_LIMIT)
            value = np.where(block.time[:, None] - times[0] <= limit, held, np.nan)
        self._rows += count
        self._origin, self._value = origin[-1].copy(), held[-1].copy()
        for earlier, moments in enumerate(times):
            self._times[earlier] = moments[-1]
        return Aligned(block.time, row, value, origin, times[0], interval, fresh)


def _latest(rising: Rows, fresh: Mask, carried: Rows) -> Rows:
    chosen = np.where(fresh, rising, carried)
    return np.maximum.accumulate(chosen, axis=0) if len(chosen) > 1 else chosen


def _usual_interval(times: list[Times]) -> Times:
    """The median of the last three: one gap does not stretch it, and a new rate shows in two readings."""
    first, second, third = times[0] - times[1], times[1] - times[2], times[2] - times[3]
    median = np.maximum(np.minimum(first, second), np.minimum(np.maximum(first, second), third))
    return np.where(times[1] == NEVER, FIRST_INTERVAL, median)


class Scanner:
    """Picks the rows at which each live channel of a set has been read anew.

    The readings of such a scan are less than one scan apart, whichever devices they come from.
    """

    def __init__(self, columns: list[int]) -> None:
        self._columns = np.array(columns, dtype=np.intp)
        self.last_row = -1

    def pick(self, aligned: Aligned) -> Rows:
        """Positions in `aligned`."""
        fresh = aligned.fresh[:, self._columns]
        if not fresh.any():
            return np.empty(0, dtype=np.int64)
        if fresh.all():
            self.last_row = int(aligned.row[-1])
            return np.arange(len(fresh), dtype=np.int64)
        places = np.flatnonzero(fresh.any(axis=1))
        live = np.isfinite(aligned.value[places][:, self._columns])
        oldest = np.where(live, aligned.origin[places][:, self._columns], -NEVER).min(axis=1)
        first_row, picked = int(aligned.row[0]), []
        for place, origin in zip(places.tolist(), oldest.tolist(), strict=True):
            if origin > self.last_row:
                picked.append(place)
                self.last_row = first_row + place
        return np.array(picked, dtype=np.int64)
