"""Two signs that need no settled group: a tendon that collapses, and a gauge that stands still."""

import math
from collections.abc import Iterator

import numpy as np

from daq.readings import Floats
from monitor.analysis.slip.drift import Trail
from monitor.analysis.slip.model import SLACK, GaugeScans
from monitor.analysis.slip.verdict import LARGE, Group
from monitor.analysis.slip.watch import HISTORY, SETTLED
from monitor.analysis.values import Mask, middle, quantile

COLLAPSE_SCANS = SETTLED + 2
STUCK_RUN = 5  # equal readings
STILL_BY_CHANCE = 1e-4


def collapses(scans: GaugeScans, gain: Floats, sound: Mask, group: Group) -> Floats:
    """The strain that each tendon lost at one stroke in the third of five scans; 0 for the rest.

    In a chain failure the group never settles, and in the end no tendon is left to compare with. So each
    fall is measured in its own scan, against whichever tendons stood firm just then.
    """
    strain, nothing = scans.raw, np.zeros(len(gain))
    before = strain[:2].min(axis=0)
    fall = before - strain[2:].max(axis=0)
    fell = sound & (fall > np.maximum(LARGE, before / 5))
    if not fell.any():
        return nothing
    # Firm for two scans, or this may be a jack let go between the reading of one gauge and the next.
    change = strain[2] - strain[1]
    firm = (
        sound & (change != 0) & (strain[2:4].min(axis=0) > np.maximum(before - fall[fell].min() / 3, SLACK))
    )
    if firm.sum() < (1 if fell.sum() <= 2 else 2):
        return nothing
    # A gauge that peels off takes no load with it.
    carried_on = middle((strain[3] - strain[1])[firm]) * group.tendons * group.kn_per_microstrain
    load_lost = scans.force[1] + min(carried_on, carried_on / 2) - scans.force[3]
    if np.isfinite(load_lost) and not (
        scans.paired[[1, 3]].all() and load_lost > fall[fell].sum() * group.kn_per_microstrain / 2
    ):
        return nothing
    lost = (strain[:2].max(axis=0) - strain[2:4].min(axis=0)) / gain + middle((change / gain)[firm])
    return np.where(fell, lost, 0.0)


def stuck_gauges(
    past: GaugeScans, usable: Mask, enough: Floats, trail: Trail
) -> Iterator[tuple[int, int, float]]:
    """Each gauge that kept one value while the rest moved by `enough`: since when, and how far they moved."""
    same = (past.raw[::-1] == past.raw[-1]).cumprod(axis=0).sum(axis=0)
    for gauge in np.flatnonzero(usable & (same >= STUCK_RUN) & (past.raw[-1] > SLACK)).tolist():
        others = usable & (same < same[gauge])
        if not others.any():
            continue
        run = past[-int(same[gauge]) :]
        began, before = int(run.time[0]), quantile(run.strain[:SETTLED].T)
        if same[gauge] == HISTORY:
            began, before = trail.unchanged_since(gauge, past.raw[-1, gauge], began, before)
        change = (quantile(run.strain[-SETTLED:].T) - before)[others]
        # The others must have moved alike, or this may just be a quiet gauge beside a slip.
        eased = len(change) > 1 and 2 * change.max() < change.min() and change.max() < -enough[gauge]
        if usable.sum() == 2 and change[0] < -enough[gauge]:
            eased = _too_still(past.raw[:, others], past.raw[: -int(same[gauge]), gauge], int(same[gauge]))
        if change.min() > enough[gauge] or eased:
            yield gauge, began, middle(change)


def _too_still(other: Floats, earlier: Floats, run: int) -> bool:
    """With one other gauge there is no majority, but a working gauge flickers as it did, or as that does."""
    bends = [np.diff(readings, 2, axis=0) for readings in (other, earlier) if len(readings) > 2 * STUCK_RUN]
    # For normal noise a reading repeats √3 times as often as three readings lie on a line.
    repeats = math.sqrt(3) * max((float(np.mean(~(np.abs(bend) > 1e-9))) for bend in bends), default=1.0)
    return min(repeats, 1.0) ** (run - 1) < STILL_BY_CHANCE
