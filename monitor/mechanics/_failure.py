"""When accelerating creep ends in failure.

Inverse velocity falling in a straight line (Fukuzono, Saito) means u = a − A·ln(t_f − t). That is
fitted to the displacement itself, because differences of rounded readings are mostly noise.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.mechanics._checks import Floats, history, non_negative
from monitor.mechanics._curve import Points, profile, roughness, spread

LATE_SHARE = 0.06  # of the life: how late the straight line was on a real creep-rupture curve
SIGMAS = 2.5
LEAST_POINTS = 5
_REMAINING = np.geomspace(1e-3, 10, 400)  # candidate times to failure, in stage ages


@dataclass(frozen=True)
class FailureWindow:
    """Days from the start of the stage. `expected_d` tends to be late: act on `earliest_d`."""

    earliest_d: float
    expected_d: float
    latest_d: float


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
    search = _Search(points)
    before_failure = 1 + _REMAINING[:, None] - search.time
    # Voight's law with exponent 2, then 3: inverse velocity falls straight, or bends down towards failure.
    straight, bent = -np.log(before_failure), -np.sqrt(before_failure)
    total, early = search.latest_stretch(straight), search.latest_stretch(bent)
    if search.time.size >= 3 * LEAST_POINTS:
        # The whole stage is more precise than its end, if one of these laws describes all of it.
        laws = [search.whole(straight), search.whole(straight, search.time), search.whole(bent)]
        least = min(law.min() for law in laws)
        if least <= 2 * search.time.size * search.variance:
            total = next(law for law in laws if law.min() <= least + 2 * search.allowed)
            if laws[-1].min() <= least + 2 * search.allowed:
                early = laws[-1]
    if total[-1] <= total.min() + search.allowed:  # a constant rate explains the readings as well
        return None
    plausible = search.plausible(total)
    age, expected = float(points.time[-1]), 1 + float(_REMAINING[total.argmin()])
    soonest = 1 + float(_REMAINING[(plausible | search.plausible(early)).argmax()])
    return FailureWindow(
        earliest_d=age * max(1.0, min(soonest, expected * (1 - LATE_SHARE))),
        expected_d=age * expected,
        latest_d=age * (1 + float(_REMAINING[np.flatnonzero(plausible)[-1] + 1])),
    )


class _Search:
    """Sums of squares for each candidate time of failure; infinite where the head would move back."""

    def __init__(self, points: Points) -> None:
        self.time = points.time / points.time[-1]
        self._root = np.sqrt(points.weight)
        self._target = points.value * self._root
        noise = spread(roughness(self.time, points.value, points.weight))
        self.variance = max(noise, points.resolution / math.sqrt(12), 1e-4) ** 2
        self.allowed = SIGMAS**2 * self.variance

    def plausible(self, total: Floats) -> NDArray[np.bool_]:
        close: NDArray[np.bool_] = total < total.min() + self.allowed
        return close

    def latest_stretch(self, law: Floats) -> Floats:
        """The longest stretch that agrees with every shorter one: the most precise that is not biased."""
        starts = np.searchsorted(self.time, 1 - 0.6 * 0.7 ** np.arange(20))
        agreed = np.ones(_REMAINING.size, dtype=bool)
        chosen = np.full(_REMAINING.size, np.inf)
        for first in np.unique(np.minimum(starts, self.time.size - LEAST_POINTS))[::-1]:
            total = self._squares(law, int(first))
            if not agreed[total.argmin()]:
                break
            chosen = total
            agreed &= self.plausible(total)
        return chosen

    def whole(self, law: Floats, *others: Floats) -> Floats:
        """With a term for primary creep. Its derivative bridges the time constants that are tried."""
        decays = np.exp(-self.time / np.geomspace(0.01, 0.5, 16)[:, None])
        best: Floats = np.min([self._squares(law, 0, d, d * self.time, *others) for d in decays], axis=0)
        return best

    def _squares(self, law: Floats, first: int, *others: Floats) -> Floats:
        root = self._root[first:]
        basis = np.linalg.qr(np.column_stack([np.ones(self.time.size), *others])[first:] * root[:, None])[0]
        total, amplitude = profile(law[:, first:] * root, basis, self._target[first:])
        return np.where(amplitude > 0, total, np.inf)
