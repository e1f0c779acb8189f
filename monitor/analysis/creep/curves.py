"""One stage as lists for charts and reports. Times are days from its start."""

from typing import Any

import numpy as np

from daq.readings import Floats
from monitor.analysis.creep import forecast
from monitor.analysis.creep.assessment import Assessment
from monitor.analysis.creep.findings import tidy

_KEYS = (
    *("time_d", "displacement_mm", "fit_mm", "residual_mm"),
    *("forecast_time_d", "forecast_mm", "forecast_low_mm", "forecast_high_mm"),
    *("load_time_d", "load_kn", "load_fit_kn"),
)


def stage_curves(stage: Assessment) -> dict[str, Any]:
    """Every key is always there; a list is empty where there is nothing to draw."""
    curves: dict[str, Floats] = {"load_time_d": stage.loads.time, "load_kn": stage.loads.load}
    if stage.load_loss:
        curves["load_fit_kn"] = -stage.load_loss.band(stage.loads.time)[0]
    if cleaned := stage.cleaned:
        curves |= {"time_d": cleaned.series.time, "displacement_mm": cleaned.series.displacement}
    if cleaned and (fits := stage.fits) and stage.creep["model"]:
        fit = forecast.band(fits, cleaned.step_times, cleaned.series.time)[0]
        age = float(cleaned.series.time[-1])
        ahead = np.linspace(age, min(forecast.reach(age), max(forecast.TEST_DAYS, 1.5 * age)), 40)
        value, low, high = forecast.band(fits, cleaned.step_times, ahead)
        curves |= {
            "displacement_mm": fit + fits.best.residuals,
            "fit_mm": fit,
            "residual_mm": fits.best.residuals,
        }
        curves |= {
            "forecast_time_d": ahead,
            "forecast_mm": value,
            "forecast_low_mm": low,
            "forecast_high_mm": high,
        }
    return {key: [tidy(value) for value in curves.get(key, ())] for key in _KEYS}
