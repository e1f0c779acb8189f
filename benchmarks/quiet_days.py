"""Twenty simulated quiet days at 1 Hz must raise nothing. Also times the analysis."""

import pickle
import time

import numpy as np

from benchmarks.common import Line
from monitor.analysis.anchor import AnchorAnalysis
from tests.support.anchors import Specimen

DAYS = 20
BLOCK = 50_000
SINGLE_ROWS = 5_000


def quiet_record(seed):
    """Nine tendons under a leaking jack topped up twice a day, with daily warmth and 20 glitches a day."""
    rows = np.arange(DAYS * 86_400)
    phase = rows % 43_200
    load = 800 - 20 * np.interp(phase, [0, 43_195, 43_200], [0, 1, 0])
    specimen = Specimen(load, seed=seed, noise=3.0, daily_swing=8.0)
    block = specimen.readings()
    for name in specimen.random.choice(["load", *specimen.anchor.strains], 20 * DAYS):
        size = 50 if name == "load" else 3000
        block.values[name][specimen.random.integers(len(rows))] += round(specimen.random.uniform(-size, size))
    return specimen.anchor, block


def measure(folder):
    anchor, block = quiet_record(seed=0)
    analysis = AnchorAnalysis(anchor)
    bulk = len(block) - SINGLE_ROWS
    began = time.process_time()
    for start in range(0, bulk, BLOCK):
        analysis.feed(block[start : min(start + BLOCK, bulk)])
    bulk_ended = time.process_time()
    for row in range(bulk, len(block)):
        analysis.feed(block[row : row + 1])
    row_ms = (time.process_time() - bulk_ended) / SINGLE_ROWS * 1000
    yield Line(
        f"{DAYS} simulated quiet days at 1 Hz, nine tendons",
        f"{len(analysis.events)} events; {bulk_ended - began:.1f} s of CPU for {bulk:,} rows in blocks, "
        f"{row_ms:.2f} ms for a single row; {len(pickle.dumps(analysis)) / 1000:.0f} kB of state",
        "",
        "no event",
        not analysis.events,
    )
