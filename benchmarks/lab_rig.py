"""The simulated lab rig at 10 Hz: memory, the record's size, and how late polls are while heavy work runs."""

import threading
import time

import httpx
import numpy as np

from benchmarks.common import Line, memory_mb
from daq.readings import SECOND
from daq.record.store import open_record
from tests.support.command import Running

MONITORING_S, BUSY_S, INTERVAL = 120, 60, SECOND // 10
HEAVY = ("report?anchor=GA12-9", "export?format=xlsx", "export", "anchors")


def _work(url, stop, done):
    """The fits of the stage under way are redone whenever results are asked for."""
    with httpx.Client(base_url=f"{url}/api/v1/", trust_env=False, timeout=120) as client:
        while not stop.is_set():
            for path in HEAVY:
                client.get(path).raise_for_status()
            done.append(1)


def measure(folder):
    rig, data = folder / "rig.toml", folder / "rig-data"
    with Running("simulate", "--rig", rig, "--speed", 3):
        rig.write_text(rig.read_text("utf-8").replace('"1s"', '"100ms"').replace('"5s"', '"100ms"'), "utf-8")
        with Running("run", rig) as service:
            time.sleep(MONITORING_S)
            megabytes, stop, done = memory_mb(service.process.pid), threading.Event(), []
            began, worker = time.time_ns(), threading.Thread(target=_work, args=(service.url, stop, done))
            worker.start()
            time.sleep(BUSY_S)
            stop.set()
            worker.join()
            service.stop()
    with open_record(data) as record:
        frames = {stream.device: record.frames(stream) for stream in record.streams.values()}
    times = frames["strain-logger"].time
    # Deadlines are a fixed grid, and the promptest reading shows where it lies.
    phase = (times - times[20]) % INTERVAL
    grid = times[20] + np.argmax(np.bincount(phase // 10**6)) * 10**6 - 5 * 10**6
    lateness = (times - grid) % INTERVAL
    lateness = (lateness - lateness.min())[times >= began]
    skipped = round((times[-1] - began) / INTERVAL) - len(lateness)
    late_ms = np.percentile([*lateness, *[INTERVAL] * max(skipped - 1, 0)], 99) / 1e6
    assert done, "the heavy work failed"
    yield Line(
        "The lab rig at 10 Hz during refits, reports and exports",
        f"p99 lateness {late_ms:.1f} ms; {megabytes:.0f} MB when only monitoring",
        "",
        "20 ms, 200 MB",
        late_ms < 20 and megabytes < 200,
    )
    readings = sum(part.raw.size for part in frames.values())
    own, cache = ((data / name).stat().st_size / readings for name in ("record.sqlite", "cache.sqlite"))
    yield Line(
        "The record on disk, lab rig",
        f"{own:.1f} bytes a reading, and {cache:.1f} of cache",
        "",
        "20 bytes",
        own <= 20,
    )
