"""Holds at constant displacement, where the load falls instead of the head moving."""

from typing import Any

import numpy as np

from monitor.analysis.creep import wording
from monitor.analysis.creep.bins import LEAST_JUMP_MM, Series
from monitor.analysis.creep.cleaning import Dial
from monitor.analysis.creep.findings import Findings
from monitor.analysis.creep.forecast import LONG_HOLD_D, has_levelled
from monitor.analysis.creep.seeking import RISE_PER_HOUR
from monitor.mechanics._creep import relaxation_of, rms
from monitor.mechanics._curve import LOGARITHMIC, SOLID, Curve, Points, fit_curve, spread

_LEAST_LOSS = 0.002  # of the load


def fit_load_loss(loads: Series, dial: Dial | None) -> Curve | None:
    """A curve of the negated load, if the load falls clearly while the head stays where it is."""
    if len(loads) < 8:
        return None
    edge = max(len(loads) // 8, 3)
    loss = float(np.median(loads.load[:edge]) - np.median(loads.load[-edge:]))
    if loss < _LEAST_LOSS * loads.load[0]:
        return None
    if dial:
        still = max(LEAST_JUMP_MM, 3 * dial.resolution, 6 * dial.noise, 0.1 * dial.loading_compliance * loss)
        if np.ptp(np.quantile(dial.series.displacement, [0.02, 0.98])) > still:
            return None
    elif _topped_up(loads, loss):
        return None
    points = Points(loads.time, -loads.load, loads.weight)
    solid, logarithmic = fit_curve(SOLID, points), fit_curve(LOGARITHMIC, points)
    curve = logarithmic if rms(logarithmic) < 0.8 * rms(solid) else solid
    ends, margins = curve.band(loads.time[[0, -1]])
    return curve if ends[1] - ends[0] > max(margins.sum(), 3 * spread(curve.residuals)) else None


def _topped_up(loads: Series, loss: float) -> bool:
    """Only a jack wins back much of the loss faster than temperature could."""
    warmth = RISE_PER_HOUR * 24 * loads.load[0] * np.diff(loads.time)
    return bool((np.diff(loads.load) > np.maximum(warmth, max(loss / 4, 6 * loads.noise(loads.load)))).any())


def describe_relaxation(curve: Curve, loads: Series, measured: bool) -> dict[str, Any]:
    found = Findings("initial_kn", "loss_kn", "loss_per_log_cycle_percent", "final_kn", "time_constant_d")
    age = float(loads.time[-1])
    initial, tenth, now = -curve.band(np.array([0, age / 10, age]))[0]
    fit = relaxation_of(curve)
    found.values["model"] = curve.model
    found.put("initial_kn", fit.initial_kn.value, fit.initial_kn.low, fit.initial_kn.high)
    found.put("loss_kn", initial - now)
    found.put("rms_kn", fit.rms_kn)
    if loads.time[1] <= age / 10:
        found.put("loss_per_log_cycle_percent", 100 * (tenth - now) / initial)
    found.explain(wording.NO_LOG_CYCLE, "loss_per_log_cycle_percent")
    if has_levelled(curve, age) and fit.final_kn and (constant := fit.time_constant_d):
        found.put("time_constant_d", constant.value, constant.low, constant.high)
        if age >= LONG_HOLD_D:
            found.put("final_kn", fit.final_kn.value, fit.final_kn.low, fit.final_kn.high)
        found.explain(wording.TOO_SHORT)
    found.explain(wording.NOT_LEVELLING)
    if not measured:
        found.flags.append(wording.ASSUMED_FIXED)
    return found.as_dict()
