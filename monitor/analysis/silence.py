"""Tell an open strain gauge from a dead device."""

import numpy as np

from daq.readings import SECOND
from monitor.analysis.align import Aligned
from monitor.analysis.events import GAUGE_OPEN, Event, Found, evidence
from monitor.analysis.layout import Layout
from monitor.analysis.values import Mask, Rows

REPEAT_AFTER = 600 * SECOND  # a loose wire that comes and goes is one fault


class OpenGauges:
    """A gauge is open when it has gone stale while the channels that used to come with it go on."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._columns = np.array(layout.strains, dtype=np.intp)
        count = len(layout.strains)
        self._company = np.zeros((count, len(layout.channels)), dtype=bool)  # in each gauge's last row
        self._open_since = np.full(count, -2, dtype=np.int64)  # the row of the last reading before the fault
        self._reported: dict[int, int] = {}
        self.open: Mask = np.zeros(count, dtype=bool)

    def feed(self, aligned: Aligned) -> Found:
        if aligned.together:
            self._company[:], self.open[:] = True, False
            return []
        origin = aligned.origin[:, self._columns]
        silent = np.isnan(aligned.value[:, self._columns]) & (origin >= 0) & (origin != self._open_since)
        found: Found = []
        for gauge in np.flatnonzero(silent.any(axis=0)).tolist():
            places = np.flatnonzero(silent[:, gauge])
            for run in np.split(places, np.flatnonzero(np.diff(origin[places, gauge])) + 1):
                found += self._judge(aligned, gauge, run)
        last = origin[-1] - aligned.row[0]
        self._company[last >= 0] = aligned.fresh[last[last >= 0]]
        self.open = origin[-1] == self._open_since
        return found

    def _judge(self, aligned: Aligned, gauge: int, run: Rows) -> Found:
        column = self._columns[gauge]
        origin = int(aligned.origin[run[0], column])
        inside = origin - aligned.row[0]
        company = (aligned.fresh[inside] if inside >= 0 else self._company[gauge]).copy()
        company[column] = False
        # In a file that merges devices the load goes on while the whole strain logger is down.
        gauges = self._columns[company[self._columns]]
        mates = gauges if len(gauges) else np.flatnonzero(company)
        read = int(aligned.read[run[0], column])
        interval = int(aligned.interval[run[0], column])
        going_on = (aligned.fresh[run][:, mates].any(axis=1)) & (aligned.time[run] - read > 2 * interval)
        if not going_on.any():
            return []
        place = run[going_on.argmax()]
        now = int(aligned.time[place])
        self._open_since[gauge] = origin
        if gauge in self._reported and now - self._reported[gauge] < REPEAT_AFTER:
            return []
        self._reported[gauge] = now
        facts = evidence(GAUGE_OPEN, silent_s=(now - read) / SECOND)
        name = self._layout.channels[column]
        event = Event("sensor_fault", read + interval, now, gauge + 1, None, facts, name, "open")
        return [(int(aligned.row[place]), event)]
