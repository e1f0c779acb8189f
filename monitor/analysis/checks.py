"""Cross-checks between sensors that measure the same thing."""

import math
from typing import Any

import numpy as np

from daq.readings import Floats
from monitor.analysis.align import Aligned, Scanner
from monitor.analysis.layout import Layout
from monitor.analysis.sensors import gauged_load
from monitor.analysis.slip.model import SLACK, GaugeScans
from monitor.analysis.values import Mask, explained, number
from monitor.rig.anchor import Anchor

RUN = 5  # comparisons in a row that change the answer
RECOVERY = 0.8  # of the limit, so that a difference right at it does not flicker
TRAVEL_USED = 0.9  # of a dial's travel, which leaves time to reset it
AT_REST_MM = 0.25  # between two readings: half of the margin between dials

NOT_YET = "The difference has not lasted long enough to judge."
NO_READING = "One of the sensors gives no reading that can be trusted."


class Agreement:
    """Whether two series stay within `share` of their size plus `margin` of each other."""

    def __init__(self, keys: tuple[str, str], unit: str, share: float, margin: float) -> None:
        self._keys, self._unit, self._share, self._margin = keys, unit, share, margin
        self.restart()

    def restart(self) -> None:
        self._pairs = np.empty((2, 0))  # a row for each series
        self._ok: bool | None = None

    def feed(self, first: Floats, second: Floats) -> None:
        known = np.isfinite(first + second)
        added = int(known.sum())
        if not added:
            return
        pairs = np.concatenate([self._pairs, [first[known], second[known]]], axis=1)
        difference = np.abs(pairs[0] - pairs[1])
        # The two are read up to one comparison apart, so on a ramp they may differ by one step.
        step = np.zeros(len(difference))
        step[1:] = np.abs(pairs[:, 1:] - pairs[:, :-1]).min(axis=0)
        limit = self._limit(pairs) + step
        apart, close = difference > limit, difference <= RECOVERY * limit
        if self._ok is None and not apart[-added:].all():
            self._ok = True
        ends = [_last_run(holds, added) for holds in (apart, close)]
        if max(ends) >= 0:
            self._ok = ends[1] > ends[0]
        self._pairs = pairs[:, -RUN:].copy()

    def _limit(self, pairs: Floats) -> Floats:
        limit: Floats = self._share * np.abs(pairs).max(axis=0) + self._margin
        return limit

    def result(self, obstacle: str | None) -> dict[str, Any]:
        """`obstacle` says why the sensors cannot be compared at present."""
        known = not obstacle and self._pairs.size
        pair = self._pairs[:, -1] if known else np.full(2, math.nan)
        values = {
            "ok": self._ok if known else None,
            f"{self._keys[0]}_{self._unit}": number(pair[0]),
            f"{self._keys[1]}_{self._unit}": number(pair[1]),
            f"difference_{self._unit}": number(pair[0] - pair[1]),
            f"limit_{self._unit}": number(float(self._limit(pair))),
        }
        return explained(values, dict.fromkeys(values, obstacle or NOT_YET))


def _last_run(holds: Mask, newest: int) -> int:
    """Where the last full run ends among the newest entries, or -1."""
    if len(holds) < RUN or not holds[-newest:].any():
        return -1
    if holds[-RUN:].all():
        return len(holds) - 1
    total = np.concatenate([[0], np.cumsum(holds)])
    ends = np.flatnonzero(total[RUN:] - total[:-RUN] == RUN) + RUN - 1
    return int(ends[-1]) if len(ends) and ends[-1] >= len(holds) - newest else -1


class CrossChecks:
    """Only the checks that the rig has sensors for."""

    def __init__(self, anchor: Anchor, layout: Layout) -> None:
        self._anchor, self._layout = anchor, layout
        self._equilibrium = self._forces = self._dials = None
        if anchor.tendon and layout.forces and len(layout.strains) == anchor.tendon_count:
            # On the paper's specimen ΣN was within 8 % of the load from 300 kN up, and 16 % below.
            margin = SLACK * anchor.tendon.kn_per_microstrain * anchor.tendon_count
            self._equilibrium = Agreement(("tendons", "load"), "kn", 0.10, margin)
        if len(layout.forces) == 2:
            self._forces = Agreement(("load", "dynamometer"), "kn", 0.05, 2.0)
        if len(layout.dials) > 1:
            self._dials = Agreement(("most", "least"), "mm", 0.10, 0.5)
        self._force_scanner = Scanner(layout.forces)
        self._dial_zero: Floats | None = None
        self._last_dials = np.full((1, len(layout.dials)), np.nan)

    def rebase(self, changed: Mask) -> None:
        layout = self._layout
        for check, columns in (
            (self._equilibrium, layout.strains + layout.forces[:1]),
            (self._forces, layout.forces),
            (self._dials, layout.dials),
        ):
            if check and changed[columns].any():
                check.restart()
        if changed[layout.dials].any():
            self._dial_zero, self._last_dials[:] = None, np.nan

    def feed_gauges(self, scans: GaugeScans, kept: Mask) -> None:
        """`kept` marks the scans with a new load reading and no faulty gauge."""
        if self._equilibrium and kept.any():
            self._equilibrium.feed(gauged_load(self._anchor, scans.raw)[kept], scans.force[kept])

    def feed_forces(self, aligned: Aligned) -> None:
        if self._forces and len(places := self._force_scanner.pick(aligned)):
            self._forces.feed(*aligned.value[places][:, self._layout.forces].T)

    def feed_dials(self, dials: Floats) -> None:
        """Dials have zeros of their own, so their movements are compared.

        They count from the first reading at rest: on a ramp, dials read a moment apart would differ for good.
        """
        if self._dials and len(whole := dials[np.isfinite(dials).all(axis=1)]):
            if self._dial_zero is None:
                at_rest = (np.abs(np.diff(whole, axis=0, prepend=self._last_dials)) <= AT_REST_MM).all(axis=1)
                self._last_dials = whole[-1:].copy()
                if not at_rest.any():
                    return
                whole = whole[int(at_rest.argmax()) :]
                self._dial_zero = whole[0].copy()
            moved = whole - self._dial_zero
            self._dials.feed(moved.max(axis=1), moved.min(axis=1))

    def result(self, now: Floats, strain: Floats, dials: Floats) -> dict[str, Any]:
        """`now` holds every channel's present reading; `strain` and `dials` are the trusted ones."""
        forces = now[self._layout.forces]
        checks = {
            name: check.result(NO_READING if np.isnan(needed).any() else None)
            for name, check, needed in (
                ("equilibrium", self._equilibrium, np.concatenate([strain, forces[:1]])),
                ("dynamometer", self._forces, forces),
                ("dials", self._dials, dials),
            )
            if check
        }
        if (travel := self._anchor.dial_travel_mm) and self._layout.dials:
            used = number(np.fmax.reduce(np.abs(now[self._layout.dials])))
            limit = TRAVEL_USED * travel
            values = {"ok": None if used is None else used < limit, "reading_mm": used, "limit_mm": limit}
            checks["dial_travel"] = explained(values, dict.fromkeys(values, NO_READING))
        return checks
