"""A record filled by hand, with no instrument behind it."""

import contextlib

from daq.calibration.calibrator import Calibrator
from daq.clock import Clock
from daq.history.export import Export, Selection
from daq.readings import SECOND
from daq.record.recorder import Recorder
from daq.record.rows import pack
from daq.record.store import own_record
from monitor.rig.load import parse_rig
from monitor.rig.register import register_rig

START = 1_772_409_600 * SECOND  # 2026-03-02 00:00 UTC


class HandClock(Clock):
    """Moves only when it is told to."""

    def __init__(self, now=START):
        self.wall, self.passed = now, 0

    def now(self):
        return self.wall

    def elapsed(self):
        return self.passed

    def advance(self, seconds):
        self.wall += round(seconds * SECOND)
        self.passed += round(seconds * SECOND)


def one_device(channels, rest=""):
    """A rig with the device `it`, which nothing answers for. `channels` maps names to further keys."""
    lines = [
        f'"{name}" = {{ register = {2 * n}, type = "float32", order = "ABCD"{keys and ", "}{keys} }}'
        for n, (name, keys) in enumerate(channels.items())
    ]
    device = '[devices.it]\nbus = "line"\nprofile = "modbus"\n[devices.it.channels]\n'
    return '[buses.line]\nport = "no-such-port"\n' + device + "\n".join(lines) + f"\n{rest}"


class Notebook:
    def __init__(self, rig, recorder):
        self.rig, self.recorder, self.record, self.clock = rig, recorder, recorder.record, recorder.clock
        self.calibrator = Calibrator(self.record)
        register_rig(rig, recorder, self.calibrator)
        sources = {channel.name: channel.source for channel in rig.wiring.instruments["it"].channels}
        alike = [stream for stream in self.record.streams.values() if stream.channels == sources]
        self.stream = alike[-1] if alike else recorder.add_stream("it", sources)

    def poll(self, *rows, step=1.0):
        """A row is a value or a tuple of them, with None for no reading."""
        for row in rows:
            values = row if isinstance(row, tuple) else (row,)
            quality = bytes(2 if value is None else 0 for value in values)
            self.clock.advance(step)
            raw = pack([float("nan") if value is None else value for value in values])
            self.recorder.add_frame(self.stream, self.clock.now(), raw, quality if any(quality) else None)
        self.recorder.commit()

    def export(self, **selection):
        self.recorder.commit()
        return Export(self.calibrator, Selection(**selection), self.rig.site.zone, self.record.last_seq())

    def column(self, channel):
        values = [
            value for block in self.export(channels=[channel]).blocks() for value in block.values[channel]
        ]
        return [None if value != value else float(value) for value in values]


@contextlib.contextmanager
def notebook(rig_text, folder, clock=None):
    """Its record is in `folder`/data, so a second use is a restart."""
    rig = parse_rig(rig_text, folder / "rig.toml")
    with own_record(folder / "data") as record, Recorder(record, clock or HandClock()) as recorder:
        yield Notebook(rig, recorder)
