"""What happened during one attempt at a step: its readings, its creep, and whether the load was held."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from daq.readings import SECOND
from monitor.procedures import wording
from monitor.procedures.checks import Check, Outcome, compare, within
from monitor.procedures.collapse import Fall, find_falls, find_slip, floor_kn
from monitor.procedures.journal import Test, Visit
from monitor.procedures.plan import Criterion
from monitor.procedures.procedure import PER_LOG_CYCLE
from monitor.procedures.sampling import Sample, Sampler

TYPED = ""
"""The mechanical dial's name among the channels; no channel can have it."""
Status = Literal["pending", "loading", "holding", "done", "cut_short", "skipped", "failed"]

# A reading may be off its scheduled time by this share of it: 0.04 of a log cycle.
_TIME_SHARE = 0.1
_NEAREST_S = 3.0
_FOLLOWS_MM = 0.01
_BAND_PROBES = 200


@dataclass(frozen=True)
class Reading:
    sample: Sample
    status: Literal["ok", "pending", "missing"]
    reason: str | None = None


def moved(first: Sample | None, second: Sample | None) -> tuple[float, str] | None:
    """The mean movement of the dials that both have, and its source. The typed dial is the last resort."""
    common = first.dials.keys() & second.dials.keys() if first and second else set()
    if not (first and second and common):
        return None
    dials = sorted(common - {TYPED}) or [TYPED]
    mean = sum(second.dials[dial] - first.dials[dial] for dial in dials) / len(dials)
    return mean, "typed" if dials == [TYPED] else "dials"


def tolerance_s(test_tolerance_s: float, at_s: float) -> float:
    return min(test_tolerance_s, max(_TIME_SHARE * at_s, _NEAREST_S))


class Hold:
    """`earlier` are the attempts before this one. The record is complete up to the steady time `now`."""

    def __init__(
        self, test: Test, visit: Visit, earlier: Sequence["Hold"], sampler: Sampler, now: int
    ) -> None:
        assert test.plan
        self.visit, self.step = visit, visit.step
        self._test, self._plan, self._sampler = test, test.plan, sampler
        self._end = visit.ended.steady if visit.ended else max(now, visit.began.steady)
        self._start = visit.reached.steady if visit.reached else self._end
        self._end = max(self._start, self._end)
        self.held_s = (self._end - self._start) / SECOND if visit.reached else None
        self.hold_s = self.step.hold_s
        self.checks: list[Check] = []
        self.creep: Check | None = None
        """The criterion in force."""
        self.creep_span = (self.hold_s / 10, self.hold_s)
        self.bridged = False
        self._readings: dict[float, Reading] = {}
        self._lower = [h.closing for h in earlier if h.closing and h.step.target_kn < self.step.target_kn]
        self._below = self._lower[-1] if self._lower else None
        self._typed_sign = _typed_sign(test)
        self.datum = next((h.closing for h in reversed(earlier) if h.visit.number == 1), None)
        self._judge_creep()
        self.closing: Sample | None = self._closing()
        """The anchor at the end of the hold."""
        if visit.number == 1:
            self.datum = self.closing
        self._judge_load(rising=not earlier or earlier[-1].step.target_kn <= self.step.target_kn)

    @property
    def schedule(self) -> list[float]:
        return [at_s for at_s in self.step.readings_s if at_s <= self.hold_s]

    @property
    def over(self) -> bool:
        if self.step.lock_off:
            return self._test.lock_off is not None
        return self.held_s is not None and self.held_s >= self.hold_s

    @property
    def status(self) -> Status:
        if self.visit.pulled_out or any(check.outcome == "fail" for check in self.checks):
            return "failed"
        if not self.visit.ended:
            return "holding" if self.visit.reached else "loading"
        if self.visit.skipped or not (self.visit.reached or self.over):
            return "skipped"
        return "done" if self.over else "cut_short"

    def reading(self, at_s: float) -> Reading:
        if at_s not in self._readings:
            self._readings[at_s] = self._read(at_s)
        return self._readings[at_s]

    def _read(self, at_s: float) -> Reading:
        is_open, typed = not self.visit.ended, self.visit.typed.get(at_s)
        if self.held_s is None or (at_s > self.held_s and not typed):
            return Reading(Sample(), "pending") if is_open else Reading(Sample(), "missing", wording.NOT_HELD)
        time = self._start + int(at_s * SECOND)
        reach = int(tolerance_s(self._test.tolerance_s, at_s) * SECOND)
        sample = self._sample(time, time - reach, time + reach)
        if is_open and not sample.settled and self._end < time + reach:
            return Reading(Sample(), "pending")
        if typed:
            sample.dials[TYPED], sample.wall = self._typed_sign * typed[0], sample.wall or typed[1]
        was_read = bool(sample.dials)
        if self._keep_following(sample).dials:
            return Reading(sample, "ok")
        if was_read:
            return Reading(sample, "missing", wording.NOT_FOLLOWING)
        if self._test.anchor.displacements:
            return Reading(sample, "missing", wording.NO_READING)
        # The reading that ends a hold is waited for; an earlier one only until the next is due.
        later = next((other for other in self.step.readings_s if other > at_s), math.inf)
        decisive = at_s == self.step.hold_s or any(at_s == rule.to_s for rule in self.step.criteria)
        if is_open and (decisive or self.held_s < later):
            return Reading(sample, "pending")
        return Reading(sample, "missing", wording.NOT_TYPED)

    def _sample(self, time: int, earliest: int, latest: int) -> Sample:
        return self._sampler.at(time, max(earliest, self._start), min(latest, self._end), self._start)

    def _keep_following(self, sample: Sample) -> Sample:
        """A dial that is stuck, reversed or at the end of its travel would show no creep, and so pass."""
        below = {dial: mm for lower in self._lower for dial, mm in lower.dials.items()}
        sample.dials = {
            dial: mm for dial, mm in sample.dials.items() if mm - below.get(dial, -math.inf) > _FOLLOWS_MM
        }
        return sample

    def _closing(self) -> Sample | None:
        if self.held_s is None or self.step.lock_off:
            return None
        if (
            self.over
            and (last := self.reading(self.hold_s)).status == "ok"
            and last.sample.load_kn is not None
        ):
            return last.sample
        sample = self._sample(min(self._end, self._start + int(self.hold_s * SECOND)), self._start, self._end)
        off_load = (
            sample.load_kn is not None and abs(sample.load_kn - self.step.target_kn) > self.step.band_kn
        )
        if off_load and not self.over:
            return None
        if self.visit.typed:
            sample.dials[TYPED] = self._typed_sign * self.visit.typed[max(self.visit.typed)][0]
        return self._keep_following(sample)

    def per_log_cycle(self) -> tuple[float | None, str | None]:
        """Over `creep_span`, or else the reason why not."""
        if self.step.criteria and self.creep:
            if self.creep.value is None:
                return None, self.creep.reason
            cycles = math.log10(self.creep_span[1] / self.creep_span[0])
            return self.creep.value / (1 if self.creep.unit == PER_LOG_CYCLE else cycles), None
        return None, wording.NO_CREEP_RULE

    def _judge_creep(self) -> None:
        for index, criterion in enumerate(self.step.criteria):
            self.hold_s = max(self.hold_s, criterion.to_s)
            self.creep_span = (criterion.from_s, criterion.to_s)
            value, unknown = self._creep(criterion)
            self.creep = compare(
                "creep",
                self._plan,
                criterion.limit,
                value,
                unknown=unknown,
                exceeded=wording.CREEP_EXCEEDED,
                step=self.visit.number,
            )
            undue = unknown in (wording.NOT_YET, wording.NOT_HELD)
            if self.creep.outcome == "pass" or undue or index == len(self.step.criteria) - 1:
                self.checks.append(self.creep)
                return
            self.checks.append(replace(self.creep, outcome="extend"))

    def _creep(self, criterion: Criterion) -> tuple[float | None, str | None]:
        if self.held_s is None or self.held_s < criterion.to_s:
            return None, wording.NOT_HELD if self.visit.ended else wording.NOT_YET
        first, last = self.reading(criterion.from_s), self.reading(criterion.to_s)
        if last.status == "pending":
            return None, wording.NOT_YET
        # Readings from before the first time and after the last can only overstate the creep.
        begin, end = (self._start + int(at_s * SECOND) for at_s in (criterion.from_s, criterion.to_s))
        one = first.sample if _is_whole(first) else self._instead(first, begin, self._start, begin)
        two = last.sample if _is_whole(last) else self._instead(last, end, end, self._end)
        bridged = one is not first.sample or two is not last.sample
        missing = first.reason or last.reason or wording.NO_READING
        if (movement := moved(one, two)) is None or one.load_kn is None or two.load_kn is None:
            return None, missing
        if max(abs(kn - self.step.target_kn) for kn in (one.load_kn, two.load_kn)) > self.step.band_kn:
            return None, wording.READ_OFF_LOAD
        limit, bound = self._plan.limits[criterion.limit], self._plan.limit(criterion.limit)
        cycles = math.log10(criterion.to_s / criterion.from_s) if limit.unit == PER_LOG_CYCLE else 1.0
        value = movement[0] / cycles
        at_steady_load = value - (two.load_kn - one.load_kn) * self._mm_per_kn(one) / cycles
        met = within(value, bound, limit.strict)
        if bridged and not met:
            return None, missing
        if met != within(at_steady_load, bound, limit.strict):
            return None, wording.LOAD_DRIFTED
        if at_steady_load < -bound:
            return None, wording.MOVED_BACK
        self.bridged |= bridged
        return value, None

    def _instead(self, reading: Reading, time: int, earliest: int, latest: int) -> Sample:
        sample = self._keep_following(self._sample(time, earliest, latest))
        if TYPED in reading.sample.dials:
            sample.dials[TYPED] = reading.sample.dials[TYPED]
        return sample

    def _mm_per_kn(self, sample: Sample) -> float:
        """What the head moved for each kN on the way up to this step."""
        movement = moved(self._below, sample)
        if not (movement and self._below and self._below.load_kn is not None and sample.load_kn is not None):
            return 0.0
        return movement[0] / max(sample.load_kn - self._below.load_kn, self.step.band_kn)

    def _judge_load(self, rising: bool) -> None:
        step, plan, number = self.step, self._plan, self.visit.number
        load, _ = self._sampler.survey(self.visit.began.steady, self._end, self.visit.falls)
        smooth = load.despiked()
        self.max_kn = float(smooth.value.max()) if len(smooth.value) else None
        if step.target_kn <= plan.steps[0].target_kn:
            return
        hold_end = min(self._end, self._start + int(self.hold_s * SECOND))
        watched = load.between(0 if rising else self._start, self._start if step.lock_off else self._end)
        for fall in find_falls(self._test, self.visit, watched, self._sampler, self.datum):
            if fall.head_read or self._is_unexplained(fall, hold_end):
                self._note_loss("collapse_percent", fall.percent, "fail", wording.COLLAPSED)
                return
        if lost := find_slip(self._test, self.visit, watched, self._sampler, self.datum):
            self._note_loss("sudden_loss_percent", lost, "incomplete", wording.SLIPPED)
        if step.lock_off or not (step.criteria or step.target_kn == plan.top_kn):
            return
        held = smooth.between(self._start, hold_end)
        percent, unknown = None, wording.NOT_HELD if self.visit.ended else wording.NOT_YET
        if self.over:
            unknown = wording.NO_READING
            if len(held.value) and held.value.min() < floor_kn(plan, step, step.target_kn):
                unknown = wording.RELEASED
            elif len(held.value) and self.closing and self.closing.load_kn is not None:
                seen = smooth.between(self._start, self._end)
                probes = np.interp(np.linspace(self._start, hold_end, _BAND_PROBES), seen.steady, seen.value)
                percent = 100 * float(np.mean(np.abs(probes - step.target_kn) > step.band_kn))
        check = compare(
            "load_held",
            plan,
            "out_of_band_percent",
            percent,
            unknown=unknown,
            exceeded=wording.NOT_IN_BAND,
            step=number,
        )
        # A poorly kept load says nothing against the anchor.
        self.checks.append(replace(check, outcome="incomplete") if check.outcome == "fail" else check)

    def _note_loss(self, key: str, percent: float, outcome: Outcome, reason: str) -> None:
        label, bound = self._plan.limits[key].label, self._plan.limit(key)
        self.checks.append(
            Check("load_held", label, outcome, reason, self.visit.number, percent, "%", "≤", bound, key)
        )

    def _is_unexplained(self, fall: Fall, hold_end: int) -> bool:
        """With no dial to say otherwise, a fall in a pause or after the hold is the operator's doing."""
        test = self._test
        paused = any(began <= fall.confirmed and fall.time <= resumed for began, resumed in test.pauses)
        dial_due = self._end < fall.confirmed + test.tolerance_s * SECOND and not self.visit.ended
        return not (paused or fall.time > hold_end or (dial_due and test.anchor.displacements))


def _is_whole(reading: Reading) -> bool:
    return reading.status == "ok" and reading.sample.load_kn is not None


def _typed_sign(test: Test) -> float:
    """A mechanical dial may be mounted either way round; most readings lie outward from the first."""
    values = [visit.typed[at_s][0] for visit in test.visits for at_s in sorted(visit.typed)]
    return -1.0 if sum(np.sign(value - values[0]) for value in values) < 0 else 1.0


def assess(test: Test, sampler: Sampler, now: int, known: Sequence[Hold] = ()) -> list[Hold]:
    """A hold for each visit. `known` are the first few, where nothing about them has changed."""
    holds = list(known)
    for visit in test.visits[len(holds) :]:
        holds.append(Hold(test, visit, holds, sampler, now))
    return holds
