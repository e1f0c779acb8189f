"""Decide what a lasting difference between the gauges of a group means."""

import math
from dataclasses import dataclass

import numpy as np

from daq.readings import Floats
from monitor.analysis.slip.model import SLACK, GaugeModel, Point
from monitor.analysis.values import Mask, middle

LARGE = 1000.0  # µε; more than seating or drift can ever explain
LOAD_RESOLUTION = 0.003  # of the load: friction and rounding hide less than this
THERMAL_STRAIN = 3.0  # µε/°C that a gauge may show with no change in force
SCALE_ERROR = 0.15  # between the gauges' sum and the load cell


@dataclass(frozen=True)
class Balance:
    """The change in load, and the part of it that the gauges do not show, in kN. NaN if unknown."""

    load_change: float = math.nan
    imbalance: float = math.nan
    tolerance: float = math.nan


@dataclass(frozen=True)
class Verdict:
    """`step` is each gauge's departure from the common movement, in µε."""

    step: Floats
    slipped: Mask
    faulty: Mask
    confirmed: bool
    balance: Balance


@dataclass(frozen=True)
class Group:
    """What equilibrium needs to know of the anchor."""

    tendons: int
    kn_per_microstrain: float  # NaN if the rig does not say

    def balance(self, model: GaugeModel, start: Point, end: Point, seen: Mask, steady: Mask) -> Balance:
        """Tendons that no sound gauge shows are taken to move like the `steady` ones."""
        change = end.strain_at_force - start.strain_at_force
        seen = seen & np.isfinite(change)
        common = middle((change / model.gain)[steady & seen])
        unseen = (model.gain[~seen].sum() + self.tendons - len(seen)) * common * self.kn_per_microstrain
        load_change = end.force - start.force
        # The load is read up to one scan before the gauges.
        skew = max(abs(start.pace), abs(end.pace)) * self.tendons * self.kn_per_microstrain
        warming = np.nan_to_num(end.temperature - start.temperature)
        tolerance = math.hypot(
            4.5 * model.force_noise,
            LOAD_RESOLUTION * start.force,
            SCALE_ERROR * load_change,
            0.3 * unseen,
            skew,
            THERMAL_STRAIN * warming * self.tendons * self.kn_per_microstrain,
        )
        shown = change[seen].sum() * self.kn_per_microstrain + unseen
        return Balance(load_change, load_change - shown, tolerance)


def judge(
    group: Group, model: GaugeModel, start: Point, end: Point, limit: Floats, usable: Mask, sound: Mask
) -> Verdict:
    """Slip only ever lowers a strain, so the gauges that fell least show the common movement.

    That still holds when most of the group goes at once. It fails for a gauge that rose by itself, which
    is outvoted or caught by equilibrium.
    """
    moved = model.between(start, end)
    nobody = np.zeros_like(usable)
    witnesses = usable & (end.strain > SLACK)
    if not witnesses.any():
        return Verdict(np.zeros_like(moved), nobody, nobody, False, Balance())
    centre = middle(moved[witnesses])
    majority = witnesses & (np.abs(moved - centre) < limit / 2)
    outvoted = 2 * majority.sum() > witnesses.sum()
    top = witnesses & (moved > moved[witnesses].max() - limit)
    risen = witnesses & (moved - centre > limit)
    balance = group.balance(model, start, end, sound & start.real & end.real, majority if outvoted else top)

    def force(step: Floats, gauges: Mask) -> float:
        return float(np.abs(step * model.gain)[gauges].sum() * group.kn_per_microstrain)

    def peeled(effect: float) -> bool:
        """A fall too small for the load to show is taken for slip, which is the safe side."""
        least = max(0.75 * balance.tolerance, effect / 2)
        return effect > balance.tolerance and least < balance.imbalance < 2 * effect + balance.tolerance

    rise = moved - (centre if outvoted else moved[witnesses].min())
    high = witnesses & (rise > limit)
    gained = force(rise, high)
    if max(balance.tolerance, gained / 2) < -balance.imbalance < 2 * gained + balance.tolerance:
        return Verdict(rise, nobody, high, False, balance)

    rest_fell = risen.sum() > 1 or (
        (moved - centre)[risen].sum() > LARGE and abs(balance.imbalance) < force(moved - centre, risen) / 2
    )
    steady = majority if outvoted and not rest_fell else top
    step = moved - middle(moved[steady])
    low = usable & (step < -limit)
    effect = force(step, low)
    if peeled(effect):
        return Verdict(step, nobody, low, False, balance)
    # One gauge may fail in the very scan in which another tendon slips.
    worst = np.arange(len(low)) == np.where(low, step, 0).argmin()
    if low.sum() > 1 and peeled(force(step, worst)):
        return Verdict(step, low & ~worst, worst, False, balance)
    confirmed = max(abs(balance.imbalance), balance.tolerance / 2) < effect / 2
    return Verdict(step, low, nobody, confirmed, balance)
