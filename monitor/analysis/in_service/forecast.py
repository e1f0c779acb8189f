"""Fits load = P − b·log10(1 + days) to the history, and carries it on to the design life."""

import math
from dataclasses import dataclass

import numpy as np

from daq.readings import Floats
from monitor.analysis.in_service.history import CELSIUS, DAY, DAYS, LAGGED, LOAD, STEPS
from monitor.analysis.in_service.model import YEAR_D

_LEAST_D = 90.0  # over less, spells of weather decide the slope
_LEAST_ROWS = 8
_LAST_SHARE = 0.1  # of the age: what came before says little of what is to come
_INDEPENDENT = 6  # residuals come in spells of weather, and count as only this many
_POWER = 0.3  # EN 1992-1-1 has steel relax as this power of time at 60 % of its strength
_SIGMAS = 2.0


@dataclass(frozen=True)
class Fit:
    """In kN, without the sudden steps. `load` is that at the day `last`."""

    first: float
    last: float
    load: float
    per_tenfold: float
    per_tenfold_error: float
    scatter: float

    def at(self, days: Floats) -> Floats:
        return self.load - self.per_tenfold * np.log10((1 + days) / (1 + self.last))

    def band(self, days: Floats) -> tuple[Floats, Floats]:
        """From a loss that goes on as a power of time, to one that dies away twice as fast as the fit."""
        ratio = (1 + days) / (1 + self.last)
        changes = [
            -(self.per_tenfold + sigmas * self.per_tenfold_error) * tenfolds
            for sigmas in (-_SIGMAS, _SIGMAS)
            for tenfolds in (np.log10(ratio) / 2, (ratio**_POWER - 1) / (_POWER * math.log(10)))
        ]
        margin = _SIGMAS * self.scatter
        lower, upper = np.min(changes, axis=0) - margin, np.max(changes, axis=0) + margin
        return np.maximum(self.load + lower, 0.0), self.load + upper


@dataclass(frozen=True)
class Compensation:
    """kN for each °C at each lag, with their covariance."""

    weights: Floats
    covariance: Floats
    reference: float

    def of(self, rows: Floats) -> Floats:
        """The compensated loads of these rows of the history; NaN without a temperature."""
        return rows[:, LOAD] - (rows[:, LAGGED] - self.reference) @ self.weights


def fit(rows: Floats, compensation: Compensation | None) -> Fit | None:
    """None until the rows are enough."""
    if not len(rows):
        return None
    rows = rows[rows[:, DAY] >= _LAST_SHARE * rows[-1, DAY] - 1]
    warm = rows[np.isfinite(rows[:, CELSIUS])]
    # A temperature that failed long ago would leave the fit in the past.
    if compensation and _covers(warm, _LEAST_D) and rows[-1, DAY] - warm[-1, DAY] < _LEAST_D:
        return _solve(warm, compensation)
    return _solve(rows, None) if _covers(rows, YEAR_D) else None


def _covers(rows: Floats, days: float) -> bool:
    return len(rows) >= _LEAST_ROWS and bool(rows[-1, DAY] - rows[0, DAY] >= (1 - _LAST_SHARE) * days)


def _solve(rows: Floats, compensation: Compensation | None) -> Fit:
    days, last = rows[:, DAY], float(rows[-1, DAY])
    load = (compensation.of(rows) if compensation else rows[:, LOAD]) - rows[:, STEPS]
    columns = [np.ones(len(rows)), -np.log10((1 + days) / (1 + last))]
    if _covers(rows, YEAR_D):
        columns += [np.cos(2 * np.pi * days / YEAR_D), np.sin(2 * np.pi * days / YEAR_D)]
    design, weight = np.stack(columns, axis=1), rows[:, DAYS] / rows[:, DAYS].sum()
    inverse = np.linalg.pinv(design.T * weight @ design)
    solver = inverse @ (design.T * weight)
    found = solver @ load
    square = float(weight @ (load - design @ found) ** 2)
    variance = square * inverse[1, 1] / _INDEPENDENT
    if compensation:
        # How much of the slope may really be the season, wrongly compensated.
        leverage = solver[1] @ (rows[:, LAGGED] - compensation.reference)
        variance += leverage @ compensation.covariance @ leverage
    error = math.sqrt(max(variance, 0.0))
    return Fit(float(days[0]), last, float(found[0]), float(found[1]), error, math.sqrt(square))
