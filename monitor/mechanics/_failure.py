"""When accelerating creep ends in failure.

Inverse velocity falling in a straight line (Fukuzono, Saito) means u = a − A·ln(t_f − t). That is
fitted to the displacement itself, because differences of rounded readings are mostly noise.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from monitor.mechanics._checks import Floats, history, non_negative
from monitor.mechanics._curve import Points, profile, roughness, spread

LATE_SHARE = 0.06  # of the life: how late the straight line was on a real creep-rupture curve
SIGMAS = 2.5
LEAST_POINTS = 5
_REMAINING = np.geomspace(1e-4, 10, 480)  # candidate times to failure, in stage ages


@dataclass(frozen=True)
class FailureWindow:
    """Days from the start of the stage. `expected_d` tends to be late: act on `earliest_d`."""

    earliest_d: float
    expected_d: float
    latest_d: float | None


def failure_window(
    *, time_d: ArrayLike, displacement_mm: ArrayLike, resolution_mm: float = 0.0
) -> FailureWindow | None:
    """The window in which a stage will fail, or None unless its creep is speeding up.

    >>> days = np.arange(21.0)
    >>> window = failure_window(time_d=days, displacement_mm=5 - np.log(1 - days / 24))
    >>> round(window.earliest_d), round(window.expected_d)
    (21, 24)
    """
    non_negative(resolution_mm=resolution_mm)
    time, displacement = history(time_d, "displacement_mm", displacement_mm, LEAST_POINTS + 1)
    return window_of(Points(time, displacement, np.ones(time.size), resolution_mm))


def window_of(points: Points) -> FailureWindow | None:
    """Use the longest stretch that agrees with every shorter one: the most precise that is not biased."""
    age = float(points.time[-1])
    time, root = points.time / age, np.sqrt(points.weight)
    noise = spread(roughness(time, points.value, points.weight))
    allowed = (SIGMAS * max(noise, points.resolution / math.sqrt(12), 1e-4)) ** 2
    before_failure = 1 + _REMAINING[:, None] - time
    straight, target = -np.log(before_failure) * root, points.value * root

    def squares(columns: Floats, first: int, *others: Floats) -> Floats:
        basis = np.linalg.qr(np.column_stack([root, *others])[first:])[0]
        total, amplitude = profile(columns[:, first:], basis, target[first:])
        return np.where(amplitude > 0, total, np.inf)

    starts = np.searchsorted(time, 1 - 0.6 * 0.7 ** np.arange(20))
    firsts = sorted({min(int(start), time.size - LEAST_POINTS) for start in starts}, reverse=True)
    agreed = np.ones(_REMAINING.size, dtype=bool)
    chosen = None
    for first in firsts:
        total = squares(straight, first)
        if not np.isfinite(total.min()) or not agreed[total.argmin()]:
            break
        chosen = first, total
        agreed &= total <= total.min() + allowed
    if chosen is None:
        return None
    first, total = chosen
    if total[-1] <= total.min() + allowed:  # a constant rate explains this stretch as well
        return None
    if time.size >= 3 * LEAST_POINTS:
        # The whole stage is more precise still, once primary creep has a term of its own.
        decays = np.exp(-time / np.geomspace(0.005, 0.4, 24)[:, None]) * root
        whole = np.min([squares(straight, 0, decay, decay * time) for decay in decays], axis=0)
        if whole.min() <= 2 * time.size * allowed / SIGMAS**2 and agreed[whole.argmin()]:
            total = whole
    plausible = _REMAINING[total <= total.min() + allowed]
    expected = 1 + _REMAINING[total.argmin()]
    # Voight's law with exponent 3: inverse velocity that bends down towards failure.
    bent = squares(-np.sqrt(before_failure) * root, first)
    soonest = min(plausible[0], _REMAINING[bent <= bent.min() + allowed][0])
    step = _REMAINING[1] / _REMAINING[0]
    return FailureWindow(
        earliest_d=age * max(1.0, float(min(1 + soonest, expected * (1 - LATE_SHARE)))),
        expected_d=age * float(expected),
        latest_d=age * float(1 + plausible[-1] * step) if plausible[-1] < _REMAINING[-1] else None,
    )
