"""Tells the readings that are news from those that are analysed but notify nobody."""

import time
from collections.abc import Iterable, Sequence

from daq.calibration.calibrator import Calibrator
from daq.record.recorder import Recorder
from daq.record.store import END

_JUDGED = "judged"
_KEEP_EVERY_S = 10.0


class History:
    def __init__(self, recorder: Recorder) -> None:
        self.imported_until: dict[str, int] = {}
        """By channel, in wall time. Replaced whole, because other threads read it."""
        self._until: dict[str, int] = {}
        self._recorder = recorder
        self._judged: int | None = recorder.record.position(_JUDGED)
        self._keep_at = 0.0
        for entry in recorder.record.entries("history"):
            self._note_imported(entry.body["channels"], entry.body["until"])

    def mark(self, channels: Iterable[str], until: int) -> None:
        for channel in channels:
            self._until[channel] = max(until, self._until.get(channel, -END))

    def mark_imported(self, channels: Sequence[str], until: int) -> None:
        """For good, and for a central too. Called before the readings are added, so no kill parts the two."""
        if any(until > self.imported_until.get(channel, -END) for channel in channels):
            self._recorder.add_entry("history", {"channels": list(channels), "until": until})
            self._note_imported(channels, until)

    def _note_imported(self, channels: Sequence[str], until: int) -> None:
        self.mark(channels, until)
        known = self.imported_until
        self.imported_until = known | {name: max(until, known.get(name, -END)) for name in channels}

    def news_from(self, channels: Iterable[str]) -> int:
        return 1 + max((self._until.get(channel, -END) for channel in channels), default=-END)

    def keep_judged(self, seq: int) -> None:
        """Notes, now and then, that every frame up to this one has raised its alarms."""
        if seq != self._judged and time.monotonic() >= self._keep_at:
            self._judged, self._keep_at = seq, time.monotonic() + _KEEP_EVERY_S
            self._recorder.keep(_JUDGED, seq)

    def unjudged_from(self, calibrator: Calibrator) -> dict[str, int]:
        """By channel, the steady time of the first news that the last run may have stored but not judged.

        A logger's or a site's backlog brings hours of readings in one commit.
        """
        record, found = self._recorder.record, dict[str, int]()
        for stream in record.streams.values():
            if self._judged is None or not (first := record.frames(stream, self._judged, limit=1)):
                continue
            last = record.frames(stream, limit=1, newest=True) or first
            for channel in calibrator.channels(stream):
                if last.time[0] >= self.news_from([channel]):
                    found[channel] = min(int(first.time[0]) - stream.clock_offset, found.get(channel, END))
        return found
