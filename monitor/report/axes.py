"""Axes: their range, and ticks at round numbers or round times."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

import numpy as np

from daq.readings import Floats
from monitor.report.words import DAY_S, figure

_CLOCK_STEPS_S = (1, 5, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200)
_DAY_STEPS = (1, 2, 4, 7, 14)
_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200)


@dataclass(frozen=True)
class Axis:
    title: str
    log: bool = False
    zone: tzinfo | None = None
    """With this, the values are seconds since 1970."""
    including: tuple[float, ...] = ()
    least_span: float = 0.0
    """Keeps noise from filling the figure."""


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    log: bool
    ticks: list[tuple[float, str]]
    """A tick without a label is a minor one."""

    def share(self, values: Floats) -> Floats:
        """From 0 at the low end to 1 at the high end; NaN where the axis has no place for a value."""
        if self.log:
            return np.log(np.where(values > 0, values, np.nan) / self.low) / math.log(self.high / self.low)
        return (values - self.low) / (self.high - self.low)


def scale_of(axis: Axis, values: Floats, most_ticks: int) -> Scale:
    values = np.concatenate([values, axis.including])
    values = values[np.isfinite(values) & ((values > 0) | (not axis.log))]
    low, high = (float(values.min()), float(values.max())) if len(values) else (1.0, 1.0)
    if axis.log:
        return _logarithmic(low, high, most_ticks)
    if axis.zone:
        high = max(high, low + 1)
        return Scale(low, high, False, _times(low, high, axis.zone, max(2, most_ticks * 2 // 3)))
    size = max(abs(low), abs(high))
    least = max(axis.least_span, 1e-4 * size) if size > 1e-9 else axis.least_span or 1.0
    if (short := least - (high - low)) > 0:
        low, high = (0.0, least) if 0 <= low < short / 2 else (low - short / 2, high + short / 2)
    return _linear(low, high, most_ticks)


def _linear(low: float, high: float, most_ticks: int) -> Scale:
    power = math.floor(math.log10((high - low) / most_ticks))
    step = next(m * 10.0**power for m in (1, 2, 5, 10, 20) if (high - low) / (m * 10.0**power) <= most_ticks)
    # An end runs on to the next tick only if that is near.
    first, last = math.floor(low / step + 0.5), math.ceil(high / step - 0.5)
    digits = max(0, -math.floor(math.log10(step) + 1e-9))
    ticks = [(n * step, figure(n * step, digits)) for n in range(first, last + 1)]
    # A curve must not hide in the frame, unless it lies at zero.
    room = 0.03 * (high - low)
    bottom = min(low if abs(low) < room else low - room, first * step)
    return Scale(bottom, max(high + room, last * step), False, ticks)


def _logarithmic(low: float, high: float, most_ticks: int) -> Scale:
    first = math.floor(math.log10(low) + 1e-9)
    last = max(math.ceil(math.log10(high) - 1e-9), first + 1)
    every = math.ceil((last - first) / most_ticks)
    ticks = [(10.0**n, "" if (n - first) % every else f"{10.0**n:g}") for n in range(first, last + 1)]
    minor = [(m * 10.0**n, "") for n in range(first, last) for m in range(2, 10) if last - first < 7]
    return Scale(10.0**first, 10.0**last, True, ticks + minor)


def _times(low: float, high: float, zone: tzinfo, most_ticks: int) -> list[tuple[float, str]]:
    least = (high - low) / most_ticks
    first, last = (datetime.fromtimestamp(edge, zone).replace(tzinfo=UTC) for edge in (low, high))
    steps = (*_CLOCK_STEPS_S, *(days * DAY_S for days in _DAY_STEPS))
    if step := next((step for step in steps if step >= least), None):
        counts = range(math.ceil(first.timestamp() / step), math.floor(last.timestamp() / step) + 1)
        local = [datetime.fromtimestamp(count * step, UTC) for count in counts]
        clock = "%H:%M:%S" if step < 60 else "%H:%M" if first.date() == last.date() else "%m-%d %H:%M"
        form = clock if step < DAY_S else "%Y-%m-%d"
    else:
        step = next((step for step in _MONTH_STEPS if step * 30.4 * DAY_S >= least), _MONTH_STEPS[-1])
        months = range(first.year * 12, last.year * 12 + 12)
        local = [datetime(n // 12, n % 12 + 1, 1, tzinfo=UTC) for n in months if n % step == 0]
        form = "%Y-%m" if step < 12 else "%Y"
    ticks = [(moment.replace(tzinfo=zone).timestamp(), moment.strftime(form)) for moment in local]
    return [tick for tick in ticks if low <= tick[0] <= high]
