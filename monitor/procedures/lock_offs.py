"""A lock-off recorded in a test puts its anchor into service, as `lock_off` in the rig does."""

from collections.abc import Iterable, Mapping
from datetime import UTC

from daq.calibration.calibrator import Calibrator
from daq.clock import iso
from monitor.procedures.journal import Test
from monitor.procedures.results import lock_off_figures
from monitor.procedures.sampling import Sampler
from monitor.rig.anchor import Anchor, LockOff


def with_lock_offs(
    anchors: Mapping[str, Anchor], tests: Iterable[Test], calibrator: Calibrator
) -> dict[str, Anchor]:
    """The rig's own word stands. A later procedure takes the anchor out of service again."""
    latest = {test.anchor_name: test for test in tests if test.plan or test.lock_off}
    locked = dict(anchors)
    for name, test in latest.items():
        if name in anchors and not anchors[name].lock_off:
            figures = lock_off_figures(test, Sampler(test, calibrator))
            if figures and (figures["after_kn"] or 0) > 0:
                lock_off = LockOff.model_validate(
                    {"load_kn": figures["after_kn"], "time": iso(figures["time"], UTC)}
                )
                locked[name] = anchors[name].model_copy(update={"lock_off": lock_off})
    return locked
