"""Compares arriving readings with those that the record holds for the same times."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from daq.calibration.calibrator import Calibrator
from daq.calibration.recipes import FILE_DEVICE
from daq.readings import Block, Floats, Times
from daq.record.rows import Frames, Stream
from daq.record.store import Record

Flags = NDArray[np.bool_]

_MILLISECOND = 1_000_000
_CELLS_AT_ONCE = 500_000
_NEIGHBOURS = 3
# A spreadsheet keeps 15 digits, and may show and save fewer.
_SAME = 1e-9


@dataclass(frozen=True)
class Overlap:
    """For each row of one column, what the record has at its time."""

    polled: Flags
    """A reading, good or bad."""
    same: Flags
    other: Floats
    """A good reading, or NaN."""


def overlaps(calibrator: Calibrator, device: str, block: Block, upto: int) -> dict[str, Overlap]:
    count = len(block)
    found = {
        name: Overlap(np.zeros(count, bool), np.zeros(count, bool), np.full(count, np.nan))
        for name in block.values
    }
    slack = _slack(block.time)
    for stream in list(calibrator.record.streams.values()):
        if block.values.keys().isdisjoint(stream.channels):
            continue
        for frames in frames_about(calibrator.record, stream, block.time, upto):
            low = np.searchsorted(frames.time, block.time - slack)
            high = np.searchsorted(frames.time, block.time + slack, "right")
            if not len(rows := np.flatnonzero(low < high)):
                continue
            series = calibrator.convert(frames, block.values)
            for index, name in enumerate(stream.channels):
                if name not in block.values:
                    continue
                # An export holds calibrated values, and a logger's own file the numbers as they were stored.
                versions = [series.values[name]] if name in series.values else []
                versions += [frames.raw[:, index]] if stream.device == device else []
                overlap, value = found[name], block.values[name][rows]
                overlap.polled[rows] = True
                for stored in versions:
                    for step in range(min(_NEIGHBOURS, int((high - low).max()))):
                        near = stored[np.minimum(low[rows] + step, high[rows] - 1)]
                        overlap.same[rows] |= np.isclose(value, near, rtol=_SAME, atol=0)
                        overlap.other[rows] = np.where(np.isnan(near), overlap.other[rows], near)
                    if (high - low).max() > _NEIGHBOURS:
                        overlap.same[rows] |= np.isin(low[rows] + 1j * value, _keyed(frames, stored, slack))
    return found


def polled_at(record: Record, times: Times, upto: int) -> Flags:
    """Whether any instrument has a frame at each time."""
    found, slack = np.zeros(len(times), bool), _slack(times)
    for stream in list(record.streams.values()):
        for frames in frames_about(record, stream, times, upto) if stream.device != FILE_DEVICE else ():
            found |= np.searchsorted(frames.time, times - slack) < np.searchsorted(
                frames.time, times + slack, "right"
            )
    return found


def _keyed(frames: Frames, stored: Floats, slack: int) -> NDArray[np.complex128]:
    """Each value paired with the first row of its time, for times that many rows share."""
    return np.asarray(np.searchsorted(frames.time, frames.time - slack) + 1j * stored, np.complex128)


def _slack(times: Times) -> int:
    """A spreadsheet rounds times to the millisecond."""
    return 0 if (times % _MILLISECOND).any() else _MILLISECOND - 1


def frames_about(record: Record, stream: Stream, times: Times, upto: int) -> Iterator[Frames]:
    start, end = int(times[0]) - _MILLISECOND, int(times[-1]) + _MILLISECOND
    newest = record.frames(stream, 0, upto, 1, newest=True)
    if newest is None or newest.time[0] < start:
        return
    most = max(256, _CELLS_AT_ONCE // (len(stream.channels) + 8))
    position, size = record.seq_before(stream, start), min(len(times) + 2, most)
    while (frames := record.frames(stream, position, upto, size)) and frames.time[0] <= end:
        yield frames
        if frames.time[-1] > end:
            return
        position = int(frames.seq[-1])
        size = min(4 * size, most)
