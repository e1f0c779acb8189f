"""Where the head is going: the fitted curve carried forward, with a band that spans its rivals."""

import numpy as np

from daq.readings import Floats
from monitor.analysis.creep import wording
from monitor.analysis.creep.findings import Findings
from monitor.analysis.creep.regime import Fits
from monitor.mechanics._curve import AMPLITUDE, OFFSET, SOLID, Curve

TEST_DAYS = 20.0  # the length of a stage in the paper's test
LONG_HOLD_D = 1.0  # nothing long-term is said about a shorter one
_REACH = 20  # stage ages: further out, the models differ by more than their bands show
_FURTHEST_D = 50 * 365.0  # a design life


def band(fits: Fits, step_times: Floats, time: Floats) -> tuple[Floats, Floats, Floats]:
    """What the dial would show at the stage's mean load, steps included: value, low, high."""
    terms = np.column_stack([np.zeros(time.size), time[:, None] >= step_times])
    rivals = [curve.band(time, terms) for curve in fits.rivals()]
    return (
        fits.best.band(time, terms)[0],
        np.min([value - margin for value, margin in rivals], axis=0),
        np.max([value + margin for value, margin in rivals], axis=0),
    )


def reach(age: float) -> float:
    """The stage age up to which a forecast is made."""
    return min(_REACH * age, age + _FURTHEST_D) if age >= LONG_HOLD_D else 2 * age


def has_levelled(curve: Curve, age: float) -> bool:
    return curve.model == SOLID and curve.resolved and curve.shape * age >= 1.5


def add_forecasts(found: Findings, fits: Fits, step_times: Floats) -> None:
    age, best = float(fits.points.time[-1]), fits.best
    if age < LONG_HOLD_D:
        found.explain(wording.TOO_SHORT, "day20_mm", "final_mm")
        return
    value, low, high = (float(edge[0]) for edge in band(fits, step_times, np.array([TEST_DAYS])))
    if high - low <= max(fits.moved(0, TEST_DAYS), 4 * fits.points.resolution):
        found.put("day20_mm", value, low, high)
    found.explain(wording.NOT_FIXED, "day20_mm")
    if has_levelled(best, age) and found.values["regime"] == "attenuating" and found.values["e2_kn_mm"]:
        steps = dict.fromkeys(range(best.size + 1, best.values.size), 1.0)
        final = best.linear({OFFSET: 1, AMPLITUDE: 1, **steps})
        found.put("final_mm", final.value, final.low, final.high)
    found.explain(wording.NOT_LEVELLING, "final_mm")


def add_limit_times(found: Findings, fits: Fits, step_times: Floats, limit_mm: float) -> None:
    age = float(fits.points.time[-1])
    time = np.geomspace(age, reach(age), 200)
    value, low, high = band(fits, step_times, time)
    for key, curve in (("limit_earliest", high), ("limit_time", value), ("limit_latest", low)):
        found.values[key] = crossing(time, curve, limit_mm)


def crossing(time: Floats, displacement: Floats, limit_mm: float) -> float | None:
    reached = np.flatnonzero(displacement >= limit_mm)
    if not reached.size:
        return None
    around = slice(max(reached[0] - 1, 0), reached[0] + 1)
    return float(np.interp(limit_mm, displacement[around], time[around]))
