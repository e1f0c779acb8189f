"""Calibrated readings of one stream, and several streams side by side."""

from collections.abc import Container, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from daq.readings import Block, Codes, Floats, Times
from daq.record.rows import Stream


@dataclass(frozen=True)
class Series:
    """A row for each poll. A value is NaN unless its quality is good or degraded."""

    stream: Stream
    seq: NDArray[np.int64]
    time: Times
    values: dict[str, Floats]
    quality: dict[str, Codes]

    @property
    def steady_time(self) -> Times:
        """Time with the steps of the computer's clock taken out."""
        return self.time - self.stream.clock_offset

    def __len__(self) -> int:
        return len(self.seq)

    def __getitem__(self, rows: slice | NDArray[np.bool_]) -> "Series":
        values = {name: column[rows] for name, column in self.values.items()}
        quality = {name: column[rows] for name, column in self.quality.items()}
        return Series(self.stream, self.seq[rows], self.time[rows], values, quality)


def split(piece: Sequence[Series], time: int) -> tuple[list[Series], list[Series]]:
    """The rows up to a steady time, and those after it."""
    cuts = [(series, int(series.steady_time.searchsorted(time, "right"))) for series in piece]
    return [s[:cut] for s, cut in cuts if cut], [s[cut:] for s, cut in cuts if cut < len(s)]


@dataclass(frozen=True)
class Interleaved:
    """Polls in the order in which they happened. The block's time is steady time."""

    block: Block
    seq: NDArray[np.int64]
    clock_offset: NDArray[np.int64]


def interleave(parts: Sequence[Series], channels: Container[str]) -> Interleaved:
    offsets = np.repeat([part.stream.clock_offset for part in parts], [len(part) for part in parts])
    if len(parts) == 1:
        values = {name: column for name, column in parts[0].values.items() if name in channels}
        return Interleaved(Block(parts[0].steady_time, values), parts[0].seq, offsets)
    seq = np.concatenate([part.seq for part in parts])
    time = np.concatenate([part.steady_time for part in parts])
    order = np.lexsort((seq, time))
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    values, start = {}, 0
    for part in parts:
        rows = place[start : start + len(part)]
        start += len(part)
        for name, column in part.values.items():
            if name in channels:
                if name not in values:
                    values[name] = np.full(len(order), np.nan)
                values[name][rows] = column
    return Interleaved(Block(time[order], values), seq[order], offsets[order])
