import statistics
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.common import Line


def _median_s(*command):
    def once():
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - began

    return statistics.median(once() for _ in range(11))


def measure(folder):
    ours, bare = (
        _median_s(Path(sys.executable).with_name("anchorwatch"), "--help"),
        _median_s(sys.executable, "-c", ""),
    )
    yield Line(
        "`anchorwatch --help`", f"{ours:.2f} s", f"Python alone: {bare:.2f} s", "under 0.3 s", ours < 0.3
    )
