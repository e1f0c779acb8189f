"""The user's own limits and rate limits, on channels and on results."""

import math
from collections import defaultdict, deque
from collections.abc import Mapping

from daq.readings import SECOND
from daq.series import Series
from monitor.alarms.alarm import Subject
from monitor.alarms.gates import Gates, above
from monitor.rig.site import Limit

_RESULT_UNITS = {"load_kn": "kN", "displacement_mm": "mm", "remaining_kn": "kN"}
_RATE_POINTS = 200


class _Rate:
    """The change over a fixed time. Unknown until that much time has been seen."""

    def __init__(self, seconds: float) -> None:
        self._span = seconds * SECOND
        self._points: deque[tuple[int, float]] = deque()

    def of(self, time: int, value: float) -> float:
        points = self._points
        if math.isnan(value):
            return value
        if not points or time - points[-1][0] >= self._span / _RATE_POINTS:
            points.append((time, value))
        while len(points) > 1 and points[1][0] <= time - self._span:
            points.popleft()
        then, before = points[0]
        return (value - before) * self._span / (time - then) if time - then >= self._span else math.nan


class Limits:
    def __init__(self, gates: Gates, limits: Mapping[str, Limit], units: Mapping[str, str]) -> None:
        self._gates = gates
        self._units = units
        self._on_results = {name: limit for name, limit in limits.items() if limit.result}
        self._on_channel: dict[str, dict[str, Limit]] = defaultdict(dict)
        for name, limit in limits.items():
            if limit.channel:
                self._on_channel[limit.channel][name] = limit
        self._rates: dict[tuple[str, str], _Rate] = {}

    def judge_readings(self, series: Series) -> None:
        """Every reading is judged, so that one brief excursion is not missed."""
        for channel in self._on_channel.keys() & series.values.keys():
            for time, value in zip(series.steady_time.tolist(), series.values[channel].tolist(), strict=True):
                for name, limit in self._on_channel[channel].items():
                    self._judge(name, limit, None, time, value)

    def judge_results(self, anchor: str, time: int, figures: Mapping[str, float | None]) -> None:
        for name, limit in self._on_results.items():
            if limit.result and limit.anchor in (None, anchor):
                value = figures[limit.result]
                self._judge(name, limit, anchor, time, math.nan if value is None else value)

    def forget_rates(self, owner: str) -> None:
        """A zero makes a step in this channel or anchor that is no movement."""
        self._rates = {key: rate for key, rate in self._rates.items() if key[1] != owner}

    def _judge(self, name: str, limit: Limit, anchor: str | None, time: int, value: float) -> None:
        quantity = limit.channel or limit.result or ""
        unit = self._units.get(quantity, "") if limit.channel else _RESULT_UNITS.get(quantity, "")
        if limit.rate_per:
            value = self._rates.setdefault((name, anchor or quantity), _Rate(limit.rate_per)).of(time, value)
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
