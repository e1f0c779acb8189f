"""Procedures, tests and their histories as plain JSON, in the reader's language."""

from collections.abc import Container
from dataclasses import asdict
from datetime import tzinfo
from typing import Any

from daq.calibration.calibrator import ADJUSTMENTS, Calibrator
from daq.clock import iso
from daq.record.rows import Entry
from daq.record.store import END, Record
from monitor.analysis.values import explained
from monitor.procedures import wording
from monitor.procedures.checks import Check, Figures
from monitor.procedures.dials import TYPED, changes, moved
from monitor.procedures.holds import Hold
from monitor.procedures.journal import KIND, NOTE, Moment, Test
from monitor.procedures.plan import Plan
from monitor.procedures.results import results_of
from monitor.text import Language, translate

Json = dict[str, Any]

_DETAILS = (
    *("step", "at_s", "value_mm", "hold_s", "before_kn", "after_kn", "load_kn"),
    *("tendon", "channel", "title", "specimen"),
)


def describe_plan(plan: Plan, language: Language) -> Json:
    return {
        "id": plan.id,
        **{key: translate(getattr(plan, key), language) for key in ("title", "description", "source")},
        "verified": plan.verified,
        "parameters": [
            {
                "key": key,
                **item.model_dump(),
                "label": translate(item.label, language),
                "value": plan.values[key],
            }
            for key, item in plan.parameters.items()
        ],
        "limits": [_limit(plan, key, language) for key in plan.limits],
        "steps": [describe_step(plan, number) for number in range(1, len(plan.steps) + 1)],
    }


def describe_step(plan: Plan, number: int) -> Json:
    return {"step": number, **plan.steps[number - 1].model_dump(exclude={"criteria", "readings_s"})}


def _limit(plan: Plan, key: str, language: Language) -> Json:
    limit, edited = plan.limits[key], key in plan.edits
    return {
        "key": key,
        "label": translate(limit.label, language),
        "unit": translate(limit.unit, language),
        "value": plan.limit(key),
        "default": limit.value,
        "source": translate(limit.source, language),
        "verified": limit.verified and not edited,
        "edited": edited,
    }


def describe_check(check: Check, plan: Plan, language: Language) -> Json:
    return asdict(check) | {
        "label": translate(check.label, language),
        "unit": translate(check.unit, language),
        "decimals": check.decimals,
        "limit": check.limit and _limit(plan, check.limit, language),
        "outcome_label": translate(wording.OUTCOMES[check.outcome], language),
        "reason": check.reason and translate(check.reason, language),
    }


def describe_head(test: Test, zone: tzinfo, language: Language) -> Json:
    kind = translate(test.plan.title if test.plan else wording.FREE_TITLE, language)
    return {
        "id": test.id,
        "anchor": test.anchor_name,
        "title": test.title or kind,
        "specimen": test.specimen,
        "operator": test.operator,
        "state": "ended" if test.ended else "paused" if test.paused else "running",
        "started": _time(test.started, zone),
        "ended": _time(test.ended, zone),
        "procedure_id": test.plan and test.plan.id,
        "procedure_title": test.plan and kind,
    }


def describe_test(
    test: Test, calibrator: Calibrator, zone: tzinfo, language: Language, now: int | None = None
) -> Json:
    """Needs no running service."""
    results, plan = results_of(test, calibrator, now), test.plan
    lock_off = results.lock_off and results.lock_off | {"time": iso(results.lock_off["time"], zone)}
    first, last = test.entry_id, next((e.id for e in test.entries if e.body["action"] == "end"), END)
    channels = {channel for _, channel, _ in test.anchor.roles()}
    adjustments = calibrator.record.entries(*ADJUSTMENTS, after=first, before=last)
    entries = [*test.entries, *(entry for entry in adjustments if entry.body["channel"] in channels)]
    steps = range(1, len(plan.steps) + 1) if plan else ()
    return describe_head(test, zone, language) | {
        "procedure": plan and describe_plan(plan, language),
        "results": {
            "verdict": results.verdict,
            "verdict_label": results.verdict and translate(wording.OUTCOMES[results.verdict], language),
            "reason": results.reason and translate(results.reason, language),
            "checks": [describe_check(check, plan, language) for check in results.checks if plan],
            "warnings": [translate(warning, language) for warning in results.warnings],
            "steps": [_step_results(plan, n, results.holds.get(n), zone, language) for n in steps if plan],
            "cycles": [_translated(cycle, language) for cycle in results.cycles],
            "free_length": results.free_length and _translated(results.free_length, language),
            "lock_off": lock_off and _translated(lock_off, language),
            **_translated(results.loads, language),
        },
        "actions": [
            describe_action(entry, test.anchor_name, test.id, zone, language)
            for entry in sorted(entries, key=lambda entry: entry.id)
        ],
    }


def _step_results(plan: Plan, number: int, hold: Hold | None, zone: tzinfo, language: Language) -> Json:
    status = hold.status if hold else "pending"
    closing = hold.closing if hold else None
    movement = moved(hold.datum, closing) if hold else None
    creep, no_creep = hold.creep.per_log_cycle() if hold else (None, wording.NOT_REACHED)
    if hold and closing:
        unknown = wording.NO_READING
        no_movement = wording.NO_DATUM if closing.dials else wording.NOT_FOLLOWING if hold.stuck else unknown
    else:
        unknown = no_movement = wording.NOT_HELD if hold and hold.visit.reached else wording.NOT_REACHED
    figures = {
        "load_kn": closing and closing.load_kn,
        "movement_mm": movement,
        "log_cycle_mm": creep,
    }
    reasons = {
        "load_kn": unknown,
        "movement_mm": no_movement,
        "log_cycle_mm": no_creep or "",
    }
    criterion = hold.creep.criterion if hold else None
    return describe_step(plan, number) | {
        "status": status,
        "status_label": translate(wording.STATUSES[status], language),
        **{
            key: _time(getattr(hold.visit, key) if hold else None, zone)
            for key in ("began", "reached", "ended")
        },
        "hold_s": hold.hold_s if hold else plan.steps[number - 1].hold_s,
        "held_s": hold and hold.held_s,
        "extended": bool(hold and hold.hold_s > hold.step.hold_s),
        "creep_from_s": criterion and criterion.from_s,
        "creep_to_s": criterion and criterion.to_s,
        **_translated(explained(figures, reasons), language),
        "readings": [_reading(hold, at_s, zone, language) for at_s in hold.schedule] if hold else [],
    }


def _reading(hold: Hold, at_s: float, zone: tzinfo, language: Language) -> Json:
    reading = hold.reading(at_s)
    movement, typed = moved(hold.datum, reading.sample), hold.visit.typed.get(at_s)
    reason = reading.reason or (wording.NO_DATUM if reading.status == "ok" and movement is None else None)
    source = "typed" if TYPED in changes(hold.datum, reading.sample) else "dials"
    return {
        "at_s": at_s,
        "time": reading.sample.wall and iso(reading.sample.wall, zone),
        "load_kn": reading.sample.load_kn,
        "movement_mm": movement,
        "dial_mm": typed and typed[0],
        "source": None if movement is None else source,
        "status": reading.status,
        "reason": reason and translate(reason, language),
    }


def describe_action(entry: Entry, anchor: str, test: int | None, zone: tzinfo, language: Language) -> Json:
    body = entry.body
    action = body.get("action", entry.kind)
    return {
        "id": entry.id,
        "time": iso(body.get("wall", entry.time), zone),
        "anchor": anchor,
        "test": test,
        "by": body.get("by"),
        "action": action,
        "label": translate(wording.ACTIONS[action], language),
        "text": body.get("text", ""),
        "details": {key: body[key] for key in _DETAILS if key in body},
    }


def history(
    record: Record, anchor: str, channels: Container[str], zone: tzinfo, language: Language
) -> list[Json]:
    """All that was done to one anchor, the oldest first."""
    actions = []
    ids: dict[int | None, int] = {}
    running: int | None = None
    for entry in record.entries(KIND, NOTE, *ADJUSTMENTS):
        body = entry.body
        if starts := body.get("action") == "start":
            ids[entry.id] = len(ids) + 1
        if body["channel"] in channels if entry.kind in ADJUSTMENTS else body["anchor"] == anchor:
            if starts:
                running = entry.id
            actions.append(describe_action(entry, anchor, ids.get(body.get("test", running)), zone, language))
            if body.get("action") == "end":
                running = None
    return actions


def _time(moment: Moment | None, zone: tzinfo) -> str | None:
    return iso(moment.wall, zone) if moment else None


def _translated(figures: Figures, language: Language) -> Figures:
    return figures | {"reasons": {key: translate(text, language) for key, text in figures["reasons"].items()}}
