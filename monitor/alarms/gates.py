"""Deadbands and delays between a condition and its alarm."""

import math
from typing import Any

from daq.readings import SECOND
from monitor.alarms.alarm import Subject
from monitor.alarms.book import AlarmBook
from monitor.alarms.kinds import KINDS
from monitor.rig.site import AlarmSettings, Level


def above(value: float | None, limit: float, deadband: float = 0.0) -> bool | None:
    """None inside the deadband and for an unknown value: the alarm then stays as it is."""
    if value is None or math.isnan(value) or limit - deadband < value <= limit:
        return None
    return value > limit


class Gates:
    def __init__(self, book: AlarmBook, settings: AlarmSettings) -> None:
        self.book = book
        self._levels = settings.levels
        self._since: dict[Subject, int] = {}

    def level(self, kind: str, usual: Level | None = None) -> Level | None:
        """None if the rig has switched this kind off."""
        level = self._levels.get(kind, usual or KINDS[kind].level)
        return None if level == "off" else level

    def judge(
        self,
        subject: Subject,
        holds: bool | None,
        time: int,
        evidence: dict[str, Any],
        *,
        on_delay: float = 0.0,
        off_delay: float = 0.0,
        level: Level | None = None,
    ) -> None:
        """The alarm changes once the condition has disagreed with it for the whole delay."""
        level = self.level(subject.kind, level)
        holds = holds if level else False
        active = self.book.is_active(subject)
        if holds is None or holds == active:
            self._since.pop(subject, None)
            if holds:
                self.book.update(subject, evidence)
            return
        since = self._since[subject] = min(time, self._since.get(subject, time))
        if time - since >= (on_delay if holds else off_delay) * SECOND:
            del self._since[subject]
            if holds and level:
                self.book.activate(subject, level, evidence)
            else:
                self.book.deactivate(subject)
