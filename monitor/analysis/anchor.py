"""The whole analysis of one anchor: readings in, events and results out."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from daq.readings import SECOND, Block, Floats
from monitor.analysis import cautions
from monitor.analysis.align import Aligned, Aligner
from monitor.analysis.bridge import Bridge
from monitor.analysis.capacity import NO_LIMIT, NO_LOAD, Capacity, external
from monitor.analysis.checks import CrossChecks
from monitor.analysis.creep import CreepTracker
from monitor.analysis.events import Event, Found
from monitor.analysis.in_service import InService
from monitor.analysis.layout import Layout
from monitor.analysis.sensors import GaugeScanner, HeadScanner, Standing, first_of, gauged_load, steady_load
from monitor.analysis.silence import OpenGauges
from monitor.analysis.slip.head import HeadWatch
from monitor.analysis.slip.ledger import FAULTY
from monitor.analysis.slip.lone import LoneGauge
from monitor.analysis.slip.model import SLACK
from monitor.analysis.slip.tendons import TendonWatch
from monitor.analysis.values import any_of, explained, number
from monitor.rig.anchor import Anchor

CHUNK = 8192  # rows at a time, which keeps the working arrays in the processor's cache
SEATING_TIME = 86_400 * SECOND  # a first load held for longer is a stage of the test

NO_READINGS = "There are no readings yet."
NO_DISPLACEMENT = "There is no present reading of the displacement that can be trusted."
NO_GAUGE_READING = "This tendon's gauge gives no reading that can be trusted."
NO_BEAM = "The rig gives no beam, so this is not an external tendon."
NO_TENDON = "The rig gives no modulus and area for the tendon."
NO_BOND_STRESS = "The rig gives no bond length or no tendon diameter."
NO_FREE_LENGTH = "The rig gives no free length, so a loss of strain cannot be turned into millimetres."


class AnchorAnalysis:
    """Causal: the same rows give the same events and results, however they are split into blocks."""

    def __init__(self, anchor: Anchor) -> None:
        tendon = anchor.tendon
        self.anchor = anchor
        self.events: list[Event] = []
        self.creep = CreepTracker(anchor.creep.instant_capacity_kn, anchor.creep.limit_mm, anchor.rated_kn)
        self._layout = layout = Layout(anchor)
        self.in_service = InService(anchor, layout)
        self._aligner = Aligner(layout.channels)
        self._gauge_scanner = GaugeScanner(layout)
        self._head_scanner = HeadScanner(anchor, layout)
        self._open = OpenGauges(layout)
        lone = anchor.tendon_count == 1 and layout.strains and layout.forces
        self._tendons = (
            LoneGauge(anchor, tendon.kn_per_microstrain) if lone and tendon else TendonWatch(anchor)
        )
        self._bridge = Bridge()
        self._head = HeadWatch(anchor)
        self._checks = CrossChecks(anchor, layout)
        self._capacity = Capacity(anchor, anchor.tendon_count)
        self._now = np.full(len(layout.channels), np.nan)
        self.time: int | None = None
        """Of the last row, in nanoseconds."""

    def feed(self, block: Block) -> None:
        for start in range(0, len(block), CHUNK):
            aligned = self._aligner.feed(block if len(block) <= CHUNK else block[start : start + CHUNK])
            by_gauges, standing = self._watch_gauges(aligned)
            found = self._watch_head(aligned, standing)
            # Once the whole anchor has pulled out, its tendons slide as they please.
            found[:0] = [entry for entry in by_gauges if not self._head.was_out(entry[0])]
            found += self.in_service.feed(aligned)
            found.sort(key=lambda entry: entry[0])
            for _, event in found:
                if not self.in_service.repeats(event, self.events):
                    self.events.append(event)
            self._checks.feed_forces(aligned)
            self._now, self.time = aligned.value[-1].copy(), int(aligned.time[-1])

    def rebase(self, channels: Iterable[str]) -> None:
        """An operator zeroed or recalibrated these channels, so their next step is not an event."""
        layout, names = self._layout, set(channels)
        changed = np.array([name in names for name in layout.channels], dtype=bool)
        if not changed.any():
            return
        load = float(steady_load(self.anchor, layout, self._now[None])[0])
        self._aligner.forget(np.flatnonzero(changed).tolist())
        self._now[changed] = np.nan
        if changed[layout.strains + layout.forces[:1] + layout.temperature].any():
            self._tendons.rebase(changed[layout.strains])
        if changed[layout.strains + layout.forces[:1] + layout.dials].any():
            self._head.rebase(changed[layout.dials])
        if changed[layout.dials].any():
            self._bridge.zeroed(keep_continuous=self._test_under_way(load))
        self._checks.rebase(changed)
        self.in_service.rebase(changed)

    def _test_under_way(self, load: float) -> bool:
        """Zeroing a dial at the seating load sets the test's zero; later it must not break the curves."""
        stages, hold = self.creep.result(str)["stages"], self.creep.holding()
        long_held = hold and self.time and self.time - hold.start > SEATING_TIME
        return bool(stages and (long_held or not load < 1.1 * stages[0]["load_kn"]))

    def _watch_gauges(self, aligned: Aligned) -> tuple[Found, Standing]:
        standing = Standing(aligned.row[:0], self._tendons.ledger.standing[None])
        if not self._layout.strains:
            return [], standing
        found = self._open.feed(aligned)
        if scans := self._gauge_scanner.scans(aligned):
            slips, codes = self._tendons.feed(scans)
            faulty = codes & FAULTY > 0
            self._checks.feed_gauges(scans, scans.paired & ~any_of(faulty) if faulty.any() else scans.paired)
            standing = Standing(scans.row, np.concatenate([standing.codes, codes]))
            found += slips
        return found, standing

    def _watch_head(self, aligned: Aligned, standing: Standing) -> Found:
        layout = self._layout
        found: Found = []
        displacement = np.full(len(aligned.time), np.nan)
        read = any_of(aligned.fresh[:, layout.forces[:1] or layout.strains])
        if layout.dials and (picked := self._head_scanner.scans(aligned, standing)):
            scans, places = picked
            found, dials, head = self._head.feed(scans)
            outdated = self._head_scanner.outdated(aligned, scans, places)
            displacement[places] = np.where(outdated, np.nan, self._bridge.carry(head, dials))
            self._checks.feed_dials(dials)
            read[places] = True
        if read.any():
            load = steady_load(self.anchor, layout, aligned.value)
            self.creep.feed(aligned.time[read], load[read], displacement[read])
        return found

    def state(self) -> dict[str, Any]:
        """All of `result` that is cheap: no events, stages or long-term capacity; `time` in nanoseconds."""
        return self._state(None)

    def result(self, format_time: Callable[[int], str]) -> dict[str, Any]:
        creep = self.creep.result(format_time)
        state = self._state(creep["long_term"]["capacity_kn"])
        state["capacity"]["flags"][:0] = cautions.of_creep(creep, state["load_kn"])
        return {
            **state,
            "time": None if self.time is None else format_time(self.time),
            "events": [event.as_json(format_time) for event in self.events],
            "in_service": self.in_service.result(self._now, format_time),
            **creep,
        }

    def _state(self, long_term_kn: float | None) -> dict[str, Any]:
        anchor, layout, ledger = self.anchor, self._layout, self._tendons.ledger
        strain = np.where(ledger.sound, self._now[layout.strains], np.nan)
        if self._tendons.spike and math.isfinite(strain[self._tendons.spike[0]]):
            strain[self._tendons.spike[0]] = self._tendons.spike[1]
        load, source = self._load(strain)
        out = ledger.pulled_out | self._head.pulled_out
        tendons = 0 if self._head.pulled_out else anchor.tendon_count - int(out.sum())
        if tendons != self._capacity.tendons:
            self._capacity = Capacity(anchor, tendons)
        sharing = self._capacity.result(np.where(out, np.nan, strain), load, long_term_kn)
        forces = strain * (anchor.tendon.kn_per_microstrain if anchor.tendon else math.nan)
        mended, displacement = self._head.mend(self._now[None, layout.dials])
        values = {
            "time": self.time,
            "load_kn": number(load),
            "load_source": source,
            "displacement_mm": number(displacement[0]),
            "tendon_forces_kn": [number(force) for force in forces.tolist()],
            "tendons": self._describe_tendons(strain, forces, load),
            "group_slip_mm": self._head.slip_mm,
            "degraded": bool((np.isnan(strain) & ~out).any()) and self.time is not None,
            "checks": self._checks.result(self._now, strain, mended[0]),
            "external": external(anchor, tendons, load),
            "in_service": self.in_service.state(self._now),
        }
        reasons = {
            "time": NO_READINGS,
            "load_kn": NO_LOAD,
            "load_source": NO_LOAD,
            "displacement_mm": NO_DISPLACEMENT,
            "external": NO_BEAM,
            "in_service": self.in_service.why_not(),
        }
        sharing["capacity"]["flags"] += cautions.of_state(values | sharing, self._head.giving_way)
        shown = explained(values, reasons)
        return {**shown, **sharing, "reasons": shown["reasons"] | sharing["reasons"]}

    def _load(self, strain: Floats) -> tuple[float, str | None]:
        layout = self._layout
        load = float(first_of(self._now[None], layout.forces)[0])
        if math.isfinite(load):
            cell_reads = self.anchor.load and math.isfinite(self._now[layout.forces[0]])
            return load, "load" if cell_reads else "dynamometer"
        # A load cell that has gone silent is a gap; the gauges stand in only where there is none.
        load = math.nan if layout.forces else float(gauged_load(self.anchor, strain[None])[0])
        return load, "strains" if math.isfinite(load) else None

    def _describe_tendons(self, strain: Floats, forces: Floats, load: float) -> list[dict[str, Any]]:
        ledger, capacity, head = self._tendons.ledger, self._capacity, self._head
        slips = np.where(ledger.lost > 0, ledger.lost * ledger.mm_per_microstrain, 0.0)
        slips += np.where(ledger.pulled_out, 0.0, head.slip_mm)
        faulty, out = ~ledger.sound | self._open.open, ledger.pulled_out | head.pulled_out
        states = list(map(_tendon_state, out.tolist(), faulty.tolist(), strain.tolist()))
        unknown = NO_GAUGE_READING if self.anchor.tendon else NO_TENDON
        if not len(strain) and self.anchor.tendon_count == 1:
            # A single rod carries the whole load, and needs no gauge.
            forces, slips, unknown = np.array([load]), np.array([head.slip_mm]), NO_LOAD
            states = ["pulled_out" if head.pulled_out else "ok" if math.isfinite(load) else "no_reading"]
        described = []
        stresses = capacity.bond_stress(forces).tolist()
        for index, (force, stress) in enumerate(zip(forces.tolist(), stresses, strict=True)):
            values = {
                "tendon": index + 1,
                "state": states[index],
                "force_kn": number(force),
                "bond_stress_mpa": number(stress),
                "utilisation": number(force / capacity.tendon_limit_kn),
                "slip_mm": number(slips[index]),
            }
            reasons = {
                "force_kn": unknown,
                "bond_stress_mpa": unknown if math.isnan(force) else NO_BOND_STRESS,
                "utilisation": unknown if math.isnan(force) else NO_LIMIT,
                "slip_mm": NO_FREE_LENGTH,
            }
            described.append(explained(values, reasons))
        return described


def _tendon_state(out: bool, faulty: bool, strain: float) -> str:
    if out:
        return "pulled_out"
    if faulty:
        return "sensor_fault"
    if math.isnan(strain):
        return "no_reading"
    return "slack" if strain <= SLACK else "ok"
