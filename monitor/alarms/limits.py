"""The user's own limits and rate limits, on channels and on results."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping

import numpy as np

from daq.calibration.calibrator import Calibrator
from daq.readings import SECOND
from daq.series import Series
from monitor.alarms.alarm import Subject
from monitor.alarms.gates import Gates, above
from monitor.rig.site import Limit
from monitor.service.anchor_run import AnchorRun
from monitor.service.results import key_figures

_RESULT_UNITS = {"load_kn": "kN", "displacement_mm": "mm", "remaining_kn": "kN"}
_RATE_POINTS = 200
_RESUMED_POINTS = 20


class _Rate:
    """The change over a fixed time. Unknown until that much time has been seen."""

    def __init__(self, seconds: float) -> None:
        self._span = seconds * SECOND
        self._points: deque[tuple[int, float]] = deque()
        self._rebases = 0

    def of(self, time: int, value: float, rebases: int) -> float:
        """A change of `rebases` marks a step that is no movement, such as a zero."""
        points = self._points
        if rebases != self._rebases:
            self._rebases = rebases
            points.clear()
        if math.isnan(value):
            return value
        if not points or time - points[-1][0] >= self._span / _RATE_POINTS:
            points.append((time, value))
        while len(points) > 1 and points[1][0] <= time - self._span:
            points.popleft()
        then, before = points[0]
        return (value - before) * self._span / (time - then) if time - then >= self._span else math.nan


class Limits:
    def __init__(
        self, gates: Gates, limits: Mapping[str, Limit], units: Mapping[str, str], calibrator: Calibrator
    ) -> None:
        self._calibrator = calibrator
        self._gates = gates
        self._units = units
        self._on_results = {name: limit for name, limit in limits.items() if limit.result}
        self._on_channel: dict[str, dict[str, Limit]] = defaultdict(dict)
        for name, limit in limits.items():
            if limit.channel:
                self._on_channel[limit.channel][name] = limit
        self._rates: dict[tuple[str, str | None], _Rate] = {}

    def judge_readings(self, series: Series) -> None:
        """Every reading is judged, so that one brief excursion is not missed."""
        for channel in self._on_channel.keys() & series.values.keys():
            for name, limit in self._on_channel[channel].items():
                if limit.rate_per and (name, None) not in self._rates:
                    self._rates[name, None] = self._resumed_rate(series, channel, limit.rate_per)
                for row in self._rows(series, channel):
                    self._judge(name, limit, None, *row)

    def _rows(self, series: Series, channel: str) -> Iterator[tuple[int, float, int]]:
        rebases = self._calibrator.rebases(series, channel).tolist()
        return zip(series.steady_time.tolist(), series.values[channel].tolist(), rebases, strict=True)

    def _resumed_rate(self, series: Series, channel: str, seconds: float) -> _Rate:
        """With readings from the record, or a daily limit would be blind for a day after each restart."""
        rate, record, stream = _Rate(seconds), self._calibrator.record, series.stream
        for share in np.linspace(1, 0, _RESUMED_POINTS, endpoint=False):
            upto = record.seq_before(stream, int(series.time[0]) - int(share * seconds * SECOND) + 1)
            if frames := record.frames(stream, upto=min(upto, int(series.seq[0]) - 1), limit=1, newest=True):
                rate.of(*next(self._rows(self._calibrator.convert(frames, [channel]), channel)))
        return rate

    def judge_results(self, run: AnchorRun) -> None:
        if not (self._on_results and run.last):
            return
        seq, time = run.last
        figures = key_figures(run.state())
        zeros = sum(
            e.kind == "zero" and e.seq < seq for c in run.channels for e in self._calibrator.adjustments(c)
        )
        for name, limit in self._on_results.items():
            if limit.result and limit.anchor in (None, run.name):
                value = figures[limit.result]
                self._judge(name, limit, run.name, time, math.nan if value is None else value, zeros)

    def _judge(
        self, name: str, limit: Limit, anchor: str | None, time: int, value: float, rebases: int
    ) -> None:
        quantity = limit.channel or limit.result or ""
        unit = self._units.get(quantity, "") if limit.channel else _RESULT_UNITS.get(quantity, "")
        if limit.rate_per:
            value = self._rates.setdefault((name, anchor), _Rate(limit.rate_per)).of(time, value, rebases)
            unit += f"/{_span(limit.rate_per)}"
        for bound, threshold in limit.bounds().items():
            sign = 1 if bound.startswith("high") else -1
            facts = {"name": name, "quantity": quantity, "value": value, "unit": unit, "limit": threshold}
            self._gates.judge(
                Subject("limit", anchor, channel=limit.channel, source=f"{name} {bound}"),
                above(sign * value, sign * threshold, limit.deadband),
                time,
                facts | {"side": "above" if sign > 0 else "below", "action": limit.action},
                on_delay=limit.on_delay,
                off_delay=limit.off_delay,
                level="critical" if "_" in bound else limit.level,
            )


def _span(seconds: float) -> str:
    size, name = next(
        ((s, n) for s, n in ((86400, "d"), (3600, "h"), (60, "min")) if seconds % s == 0), (1, "s")
    )
    return name if seconds == size else f"{seconds / size:g}{name}"
