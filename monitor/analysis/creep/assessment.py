"""Everything that is said about one stage, worked out from its bins alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from daq.readings import Floats
from monitor.analysis.creep import forecast, wording
from monitor.analysis.creep.acceleration import is_accelerating
from monitor.analysis.creep.bins import LEAST_JUMP_MM, Series
from monitor.analysis.creep.cleaning import Cleaned, Dial, read_dial
from monitor.analysis.creep.findings import Findings, tidy
from monitor.analysis.creep.regime import Fits, fit_models, least_creep, name_regime
from monitor.analysis.creep.relaxation import describe_relaxation, fit_load_loss
from monitor.analysis.creep.rows import DAY
from monitor.analysis.creep.seeking import SHORTEST_HOLD
from monitor.analysis.creep.stage import Stage
from monitor.mechanics._creep import creep_parameters, rms
from monitor.mechanics._curve import BURGERS, SOLID, Curve, Points, spread
from monitor.mechanics._failure import window_of

FAILURE_KEYS = ("failure_earliest", "failure_time", "failure_latest")
LIMIT_KEYS = ("limit_earliest", "limit_time", "limit_latest")
_PARAMETERS = ("e1_kn_mm", "e2_kn_mm", "viscosity_kn_d_mm", "time_constant_d")
_MEASURES = ("instant_mm", "creep_mm", "rate_mm_d", "log_cycle_mm", "day20_mm", "final_mm")
_LEAST_POINTS = 6  # twice the parameters of the standard linear solid
_MATURE_D = 3.0  # by then, creep with a time constant of days has begun to bend


@dataclass(eq=False)
class Assessment:
    """In `creep`, the failure and limit times are still days from the start of the stage."""

    revision: int
    load: float
    age: float
    loads: Series
    creep: dict[str, Any]
    relaxation: dict[str, Any] | None = None
    load_loss: Curve | None = None
    cleaned: Cleaned | None = None
    fits: Fits | None = None

    @property
    def regime(self) -> str:
        return str(self.creep["regime"])

    def displacement_at(self, time: Floats) -> Floats:
        """Without the steps within this stage."""
        assert self.cleaned
        if self.fits:
            return self.fits.best.band(time)[0]
        return np.interp(time, self.cleaned.series.time, self.cleaned.creep)


def assess(stage: Stage, limit_mm: float | None) -> Assessment:
    loads, series = stage.bins.loads(), stage.bins.displacements()
    load = float(np.average(loads.load, weights=np.gradient(loads.time) if len(loads) > 1 else None))
    found = Findings("regime", "model", *_PARAMETERS, *_MEASURES, *FAILURE_KEYS, *LIMIT_KEYS)
    found.values |= {"regime": "undetermined", "models": {}}
    result = Assessment(stage.revision, load, stage.bins.last_time, loads, {})
    if len(loads) > 1:
        result.loads = loads.for_fitting()
    if stage.lead is not None and stage.lead <= SHORTEST_HOLD / 2:
        series = series[series.time > 0]  # the load cell's noise can hide that this reading was on the ramp
    dial = read_dial(stage, series, load) if len(series) >= 3 else None
    result.load_loss = fit_load_loss(result.loads, dial)
    if result.load_loss:
        result.relaxation = describe_relaxation(result.load_loss, result.loads, dial is not None)
    if stage.lead is None or stage.lead / DAY > max(result.age / 100, 1 / 1440):
        found.flags.append(wording.START_UNSEEN)
    if limit_mm is None:
        found.explain(wording.NO_LIMIT, *LIMIT_KEYS)
    if dial:
        reason = _assess_creep(found, result, dial, stage)
        if limit_mm is not None:
            _add_limit(found, result, dial, limit_mm)
    else:
        reason = wording.TOO_FEW if len(series) else wording.NO_DIAL
    found.explain(reason)
    result.creep = found.as_dict()
    return result


def _assess_creep(found: Findings, result: Assessment, dial: Dial, stage: Stage) -> str:
    """Fill in what the readings support, and return the reason for the rest."""
    cleaned = result.cleaned = dial.clean(dial.series.for_fitting())
    time, creep = cleaned.series.time, cleaned.creep
    if dial.series.time[-1] < 0.8 * result.age:
        found.flags.append(wording.DIAL_STOPPED)
    if cleaned.step_times.size:
        found.flags.append(wording.STEP_REMOVED)
    if not result.load_loss and np.ptp(result.loads.load) > 0.05 * result.load:
        found.flags.append(wording.LOAD_VARIES)
    if not result.load_loss and is_accelerating(dial, cleaned):
        result.cleaned = dial.clean(dial.series)
        _describe_acceleration(found, result.cleaned, dial, result.age)
        return wording.ACCELERATING
    found.explain(wording.NOT_ACCELERATING, *FAILURE_KEYS)
    left_out = dial.series[dial.series.time > time[-1]]
    sudden = (
        len(left_out) and abs(left_out.displacement[-1] - cleaned.series.displacement[-1]) > LEAST_JUMP_MM
    )
    if sudden and time[-1] < dial.series.for_fitting().time[-1]:
        found.flags.append(wording.ENDS_SUDDENLY)
        if stage.ongoing and len(left_out) >= 3 and time[-1] < 0.85 * result.age:
            return wording.FASTER_NOW
    previous = stage.previous_duration / DAY if stage.previous_duration else None
    if result.load_loss or (len(time) >= 4 and np.ptp(creep) < least_creep(dial.resolution)):
        regime, reason = "none", wording.HEAD_FIXED if result.load_loss else wording.NO_CREEP
    elif len(time) < _LEAST_POINTS + cleaned.step_times.size:
        regime, reason = "undetermined", wording.TOO_FEW
    else:
        result.fits = fit_models(dial.points(cleaned))
        mature = not stage.ongoing or result.age >= min(_MATURE_D, previous or _MATURE_D) * 0.9
        regime, reason = name_regime(result.fits, cleaned, dial.quick_compliance, mature)
    if regime == "none" and stage.ongoing and previous and result.age < min(previous, _MATURE_D) / 3:
        regime, reason = "undetermined", wording.TOO_EARLY
    found.values["regime"] = regime
    if result.fits and regime in ("attenuating", "steady"):
        _describe_fits(found, result.fits, cleaned, dial)
        return wording.NOT_FIXED
    if regime == "none":
        result.fits = None
        creep = np.full(time.size, np.average(creep, weights=cleaned.series.weight))
        result.cleaned = Cleaned(cleaned.series, creep, cleaned.step_times, cleaned.noise)
    _describe_readings(found, time, creep, result.load)
    return reason


def _describe_readings(found: Findings, time: Floats, creep: Floats, load: float) -> None:
    """What can be read off the curve without a model."""
    found.put("creep_mm", creep[-1] - creep[0])
    if time[0] <= time[-1] / 20:
        found.put("instant_mm", creep[0])
        if creep[0] > least_creep(0):
            found.put("e1_kn_mm", load / creep[0])
        found.explain(wording.NO_ZERO, "e1_kn_mm")
    if time.size > 1 and time[1] <= time[-1] / 10:
        found.put("log_cycle_mm", creep[-1] - np.interp(time[-1] / 10, time, creep))
    found.explain(wording.NO_LOG_CYCLE, "log_cycle_mm")


def _describe_acceleration(found: Findings, cleaned: Cleaned, dial: Dial, age: float) -> None:
    time, creep = cleaned.series.time, cleaned.creep
    found.values["regime"] = "accelerating"
    _describe_readings(found, time, creep, dial.load)
    if time.size >= _LEAST_POINTS:
        earlier = min(int(time.searchsorted(0.97 * time[-1])), time.size - 2)
        found.put("rate_mm_d", (creep[-1] - creep[earlier]) / (time[-1] - time[earlier]))
        if window := window_of(Points(time, creep, cleaned.series.weight, dial.resolution)):
            days = (window.earliest_d, window.expected_d, window.latest_d)
            found.values |= {key: max(day, age) for key, day in zip(FAILURE_KEYS, days, strict=True)}
    found.explain(wording.NO_FAILURE_TIME, *FAILURE_KEYS)


def _describe_fits(found: Findings, fits: Fits, cleaned: Cleaned, dial: Dial) -> None:
    time, age = fits.points.time, float(fits.points.time[-1])
    found.values["model"] = fits.best.model
    springs = fits.best if fits.best.model == BURGERS else fits.curves[SOLID]
    parameters = creep_parameters(springs, dial.load)
    # Before half a time constant has passed, the other parameters are guesses however narrow their interval.
    for key in ("instant_mm", *(_PARAMETERS if springs.shape * age >= 0.5 else _PARAMETERS[:1])):
        if estimate := parameters[key]:
            found.put(key, estimate.value, estimate.low, estimate.high)
    if found.values["instant_mm"] <= least_creep(0):
        found.values["e1_kn_mm"] = None
        found.intervals.pop("e1_kn_mm", None)
        found.explain(wording.NO_ZERO, "e1_kn_mm")
    found.put("creep_mm", fits.moved(0, age))
    found.put("rate_mm_d", fits.rate(age))
    if time[1] <= age / 10:
        found.put("log_cycle_mm", fits.moved(age / 10, age))
    found.explain(wording.NO_LOG_CYCLE, "log_cycle_mm")
    forecast.add_forecasts(found, fits, cleaned.step_times)
    if springs is not fits.best:
        found.flags.append(wording.OTHER_MODEL)
    if spread(fits.best.residuals) > max(3 * dial.noise, 0.03 * fits.moved(0, age)):
        found.flags.append(wording.POOR_FIT)
    found.values["models"] = {name: _describe_model(fits, name, dial.load) for name in fits.scores}


def _describe_model(fits: Fits, name: str, load: float) -> dict[str, Any]:
    parameters = creep_parameters(fits.curves[name], load)
    found = Findings(*parameters)
    for key, estimate in parameters.items():
        if estimate:
            found.put(key, estimate.value, estimate.low, estimate.high)
    found.explain(wording.NOT_FIXED)
    return {**found.as_dict(), "rms_mm": tidy(rms(fits.curves[name])), "score": round(fits.scores[name], 1)}


def _add_limit(found: Findings, result: Assessment, dial: Dial, limit_mm: float) -> None:
    """When the dial showed the limit, or is forecast to."""
    series, failure = dial.series, found.values["failure_time"]
    to_go = limit_mm - float(series.displacement[-1])
    if to_go <= 0:
        found.values |= dict.fromkeys(
            LIMIT_KEYS, forecast.crossing(series.time, series.displacement, limit_mm)
        )
    elif failure and (rate := found.values["rate_mm_d"]) > 0:
        for key, day in zip(LIMIT_KEYS, (found.values[name] for name in FAILURE_KEYS), strict=True):
            left = max(day - result.age, 1e-9)
            # With inverse velocity straight, the head gains rate·left·ln(left / time still left).
            found.values[key] = result.age - left * float(np.expm1(-to_go / (rate * left)))
    elif result.fits and result.cleaned and found.values["model"]:
        forecast.add_limit_times(found, result.fits, result.cleaned.step_times, limit_mm)
        found.explain(
            wording.LIMIT_NOT_REACHED if result.age >= forecast.LONG_HOLD_D else wording.TOO_SHORT,
            *LIMIT_KEYS,
        )
