"""The newest reading of every channel."""

import math
from dataclasses import dataclass

from daq.calibration.calibrator import Calibrator
from daq.readings import Quality
from daq.record.rows import Frames
from daq.series import Series


@dataclass(frozen=True)
class Reading:
    device: str
    time: int
    steady_time: int
    value: float | None
    quality: Quality
    raw: float | None


class Latest:
    def __init__(self, calibrator: Calibrator) -> None:
        self._polls: dict[str, tuple[Frames, Series]] = {}
        record = calibrator.record
        newest = [record.frames(stream, limit=1, newest=True) for stream in record.streams.values()]
        for frames in sorted(filter(None, newest), key=lambda frames: frames.seq[0]):
            self.update(frames, calibrator.convert(frames))

    def update(self, frames: Frames, series: Series) -> None:
        for channel in series.values:
            known = self._polls.get(channel)
            if known is None or series.steady_time[-1] >= known[1].steady_time[-1]:
                self._polls[channel] = (frames, series)

    def get(self, channel: str) -> Reading | None:
        if channel not in self._polls:
            return None
        frames, series = self._polls[channel]
        names = list(frames.stream.channels)
        raw = frames.raw[-1, names.index(channel)] if channel in names else math.nan
        quality = Quality(series.quality[channel][-1])
        return Reading(
            series.stream.device,
            int(series.time[-1]),
            int(series.steady_time[-1]),
            _number(series.values[channel][-1]),
            quality,
            _number(raw),
        )


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
