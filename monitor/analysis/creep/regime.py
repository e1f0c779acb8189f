"""Fit the creep models, choose among them, and name the regime of a stage that is not speeding up."""

import math
from dataclasses import dataclass

import numpy as np

from daq.readings import Floats
from monitor.analysis.creep import wording
from monitor.analysis.creep.acceleration import least_gain
from monitor.analysis.creep.cleaning import Cleaned
from monitor.mechanics._curve import (
    AMPLITUDE,
    BURGERS,
    MODELS,
    SOLID,
    STEADY_RATE,
    Curve,
    Points,
    fit_curve,
    persistence,
    spread,
)

CLEARLY_BETTER = 6.0  # in the Bayesian information criterion: strong evidence
_STRAIGHT = 0.8  # the creep in the second half of a stage, over that in the first


@dataclass(frozen=True, eq=False)
class Fits:
    """Scores are information criteria counted from the best model's; lower is better."""

    points: Points
    curves: dict[str, Curve]
    scores: dict[str, float]
    best: Curve
    flat_score: float
    line_score: float

    def rivals(self) -> list[Curve]:
        """The chosen model, and those that the readings cannot rule out."""
        return [self.curves[name] for name, score in self.scores.items() if score <= CLEARLY_BETTER]

    def rate(self, time: float) -> float:
        return self.moved(0.99 * time, time) / (0.01 * time)

    def moved(self, start: float, end: float) -> float:
        return float(np.diff(self.best.band(np.array([start, end]))[0])[0])


def least_creep(resolution: float) -> float:
    return max(0.02, 2 * resolution)


def fit_models(points: Points) -> Fits:
    # With few readings, a fourth parameter would fit anything.
    curves = {name: fit_curve(name, points) for name in MODELS if name != BURGERS or points.time.size >= 8}
    root = np.sqrt(points.weight / points.weight.mean())
    closest = min((curve.residuals * root for curve in curves.values()), key=spread)
    # Differences finer than the dial, or than a few thousandths of the creep, decide nothing.
    creep = float(np.ptp(curves[SOLID].band(points.time)[0]))
    floor = max(points.resolution / 8, 0.002 * creep, 1e-5)
    outlier = 5 * max(spread(closest), points.resolution / 2, floor)
    count: float = root.size / min(persistence(np.clip(closest, -outlier, outlier)), max(root.size / 12, 1))

    def score(residuals: Floats, parameters: int) -> float:
        variance = float(np.minimum((residuals * root) ** 2, outlier**2).mean())
        return count * math.log(variance + floor**2) + parameters * math.log(count)

    scores = {name: score(curve.residuals, curve.size) for name, curve in curves.items() if _physical(curve)}
    leader = min(scores, key=scores.__getitem__)
    least = scores[leader]
    return Fits(
        points,
        curves,
        {name: value - least for name, value in scores.items()},
        curves[SOLID if scores[SOLID] - least <= CLEARLY_BETTER else leader],
        flat_score=score(_polynomial_residuals(points, 0), 1) - least,
        line_score=score(_polynomial_residuals(points, 1), 2) - least,
    )


def name_regime(fits: Fits, cleaned: Cleaned, compliance: float, mature: bool) -> tuple[str, str]:
    """The regime, and the reason for whatever it leaves without a value.

    All creep starts out nearly straight, so a straight line is steady only once the stage is `mature`.
    """
    time = fits.points.time
    first, age = float(time[0]), float(time[-1])
    least = least_creep(fits.points.resolution)
    moved, scatter = fits.moved(first, age), spread(fits.best.residuals)
    if abs(moved) < least or fits.flat_score < CLEARLY_BETTER:
        quiet = max(scatter, abs(moved) / 3) <= max(least, 0.002 * abs(float(fits.points.value[-1])))
        return ("none", wording.NO_CREEP) if quiet else ("undetermined", wording.TOO_NOISY)
    if abs(moved) < 0.15 * compliance * np.ptp(cleaned.series.load):
        return "undetermined", wording.LOAD_HIDES
    if moved < 0:
        return "undetermined", wording.MOVING_BACK
    middle = (first + age) / 2
    early, late = fits.moved(first, middle), fits.moved(middle, age)
    straight = late > _STRAIGHT * early
    if straight or fits.line_score < CLEARLY_BETTER:
        # A daily swing leaves too few independent readings to rule a line out, which does not prove one.
        clear = straight and mature and moved > 6 * scatter
        return ("steady", wording.NOT_LEVELLING) if clear else ("undetermined", wording.TOO_EARLY)
    if fits.best.model == BURGERS:
        rate = fits.best.linear({STEADY_RATE: 1})
        lasting = rate.low > 0 and rate.value * age / 2 > least and rate.value > 0.5 * fits.rate(age)
        if lasting and _keeps_rate(cleaned, rate.value):
            clear = mature or rate.value * age > least_gain(age)
            return ("steady", wording.NOT_LEVELLING) if clear else ("undetermined", wording.TOO_EARLY)
    return "attenuating", wording.NOT_FIXED


def _physical(curve: Curve) -> bool:
    return curve.model != BURGERS or bool(curve.values[STEADY_RATE] > 0 and curve.values[AMPLITUDE] > 0)


def _polynomial_residuals(points: Points, degree: int) -> Floats:
    assert points.terms is not None and points.restraint is not None
    design = np.column_stack([np.vander(points.time / points.time[-1], degree + 1), points.terms])
    priors = np.hstack([np.zeros((points.restraint.size, degree + 1)), np.diag(points.restraint)])
    root = np.sqrt(points.weight)
    target = np.concatenate([points.value * root, np.zeros(len(priors))])
    residuals: Floats = (
        points.value - design @ np.linalg.lstsq(np.vstack([design * root[:, None], priors]), target)[0]
    )
    return residuals


def _keeps_rate(cleaned: Cleaned, rate: float) -> bool:
    """Burgers also fits a second, slower decay. The last third tells the two apart."""
    series = cleaned.series
    late = slice(min(int(series.time.searchsorted(series.time[-1] * 2 / 3)), len(series) - 3), None)
    time, weight = series.time[late], series.weight[late]
    centred = time - np.average(time, weights=weight)
    leverage = float(weight @ centred**2)
    slope = float((weight * centred) @ cleaned.creep[late]) / leverage
    return slope + 3 * cleaned.noise / math.sqrt(leverage) >= 0.85 * rate
