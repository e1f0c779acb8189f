"""Blocks in any order, set aside on disk and given back in order of time, in constant memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np
from numpy.typing import NDArray

from daq.readings import Block, Times

_STRIDE = 128  # the time of one row in so many stays in memory
_END = np.iinfo(np.int64).max

Origins = NDArray[np.int32]
"""For each row, the number of the file that it came from."""


@dataclass(frozen=True)
class _Run:
    """A sorted block in the spool: its times, then each channel, eight bytes a value."""

    position: int
    rows: int
    channels: tuple[str, ...]
    origin: int
    marks: Times


class Spool:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._runs: list[_Run] = []
        self.rows = 0

    def add(self, block: Block, origin: int) -> None:
        if (block.time[1:] < block.time[:-1]).any():
            block = block[np.argsort(block.time, kind="stable")]
        filled = {name: column for name, column in block.values.items() if not np.isnan(column).all()}
        marks = block.time[::_STRIDE].copy()
        self._runs.append(_Run(self._file.tell(), len(block), tuple(filled), origin, marks))
        for column in (block.time, *filled.values()):
            self._file.write(np.ascontiguousarray(column).data)
        self.rows += len(block)

    def windows(self, channels: Sequence[str], rows: int) -> Iterator[tuple[Block, Origins]]:
        """About `rows` at a time. Rows of equal time stay together, in the order in which they were added."""
        marks = np.sort(np.concatenate([run.marks for run in self._runs]))
        step = max(1, rows // _STRIDE)
        done = [0] * len(self._runs)
        for end in [*np.unique(marks[step::step]).tolist(), _END]:
            parts = []
            for at, run in enumerate(self._runs):
                if done[at] < run.rows and run.marks[0] < end:
                    bound = min(run.rows, int(np.searchsorted(run.marks, end)) * _STRIDE)
                    times = np.empty(max(0, bound - done[at]), np.int64)
                    self._read(run, 0, done[at], times)
                    if count := int(np.searchsorted(times, end)):
                        parts.append((run, done[at], times[:count]))
                        done[at] += count
            if parts:
                yield self._gathered(parts, channels)

    def _gathered(
        self, parts: list[tuple[_Run, int, Times]], channels: Sequence[str]
    ) -> tuple[Block, Origins]:
        time = np.concatenate([times for _, _, times in parts])
        origins = np.concatenate([np.full(len(times), run.origin, np.int32) for run, _, times in parts])
        values = {name: np.full(len(time), np.nan) for name in channels}
        at = 0
        for run, start, times in parts:
            for column, name in enumerate(run.channels, 1):
                self._read(run, column, start, values[name][at : at + len(times)])
            at += len(times)
        if (time[1:] < time[:-1]).any():
            order = np.argsort(time, kind="stable")
            return Block(time, values)[order], origins[order]
        return Block(time, values), origins

    def _read(
        self, run: _Run, column: int, start: int, into: NDArray[np.int64] | NDArray[np.float64]
    ) -> None:
        self._file.seek(run.position + 8 * (column * run.rows + start))
        into[:] = np.frombuffer(self._file.read(into.nbytes), into.dtype)
