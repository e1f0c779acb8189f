"""What the watches of a group's gauges and of a lone gauge share."""

import numpy as np

from daq.readings import Codes
from monitor.analysis.events import Found
from monitor.analysis.slip.ledger import Ledger
from monitor.analysis.slip.model import GaugeScans
from monitor.analysis.slip.watch import Watch
from monitor.analysis.values import Mask
from monitor.rig.anchor import Anchor


class GaugeWatch(Watch[GaugeScans]):
    def __init__(self, anchor: Anchor) -> None:
        super().__init__()
        self.ledger = Ledger(anchor)
        self.spike: tuple[int, float] | None = None
        """A gauge that jumped alone in the last scan, and what it should have read."""
        self._standing: list[Codes] = []

    def feed(self, scans: GaugeScans) -> tuple[Found, Codes]:
        """The events, and the ledger's `standing` at each scan."""
        found = self._run(scans)
        standing, self._standing = np.concatenate(self._standing), []
        return found, standing

    def rebase(self, gauges: Mask) -> None:
        """Start comparing afresh."""
        self.ledger.pardon(gauges)
        self.spike = None
        self._since = self._due = self._count

    def _passed(self, scans: GaugeScans, start: int, stop: int) -> None:
        self._standing.append(self.ledger.standing[None].repeat(stop - start, axis=0))
