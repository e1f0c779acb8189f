"""Rows, rigs and views of the record for the tests of sources."""

from datetime import UTC, datetime

import numpy as np

from daq.calibration.calibrator import Calibrator
from daq.history.export import Export, Selection
from daq.record.store import open_record

MARCH = 1_772_409_600  # 2026-03-02 00:00 UTC
HEADER = "time,load,head\n"
ANCHOR = """[anchors.A1]
load = "load"
displacements = ["head"]
tendon = { modulus_gpa = 195, area_mm2 = 1000, diameter_mm = 36, rupture_kn = 1860, free_length_mm = 9000 }
"""
OVERLOAD = '[limits.overload]\nchannel = "load"\nhigh = 900\n'


def stamp(seconds):
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M:%S}"


def rows(first, count, start=MARCH, load=500.0):
    """A row a second, the same whichever call makes it."""
    return "".join(
        f"{stamp(start + n)},{load + n % 7 / 10:.1f},{20 + n % 3 / 100:.2f}\n"
        for n in range(first, first + count)
    )


def slipping(count, at, start=MARCH):
    """A simulated hold, in which the head moves 1 mm at once."""
    noise = np.random.default_rng(1).normal(size=(count, 2))
    return "".join(
        f"{stamp(start + n)},{500 + 0.2 * a:.2f},{20 + (n >= at) + 0.004 * b:.3f}\n"
        for n, (a, b) in enumerate(noise)
    )


def readings(folder, channel):
    """Each of the channel's times in the record, with its value or None."""
    with open_record(folder) as record:
        upto = record.last_seq()
        record.load_streams()
        calibrator = Calibrator(record)
        if channel not in calibrator.units:
            return []
        blocks = Export(calibrator, Selection([channel]), UTC, upto).blocks()
        pairs = [
            pair for b in blocks for pair in zip(b.time.tolist(), b.values[channel].tolist(), strict=True)
        ]
    return [(time, None if value != value else value) for time, value in pairs]


def values(folder, channel):
    return [value for _, value in readings(folder, channel)]


def contents(folder):
    with open_record(folder) as record:
        return [record.query(f"SELECT * FROM {table}") for table in ("streams", "frames", "journal", "runs")]


def raised(service):
    """The kind and source of every alarm that was ever raised."""
    service.recorder.commit()
    changes = [entry.body for entry in service.record.entries("alarm") if entry.body["change"] == "raised"]
    subjects = [change["alarm"]["subject"] for change in changes]
    return [(s["kind"], s["source"] or s["anchor"]) for s in subjects if s["kind"] != "low_disk"]


def analysed(service):
    return service.follower.cursor >= service.recorder.seq and not service.follower.behind
