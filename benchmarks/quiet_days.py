"""Twenty simulated quiet days at 1 Hz must raise nothing. Also times the analysis.

Run from the checkout:  python -m benchmarks.quiet_days [SEED]
"""

import pickle
import sys
import time

import numpy as np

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


def main(seed=0):
    anchor, block = quiet_record(seed)
    analysis = AnchorAnalysis(anchor)
    bulk = len(block) - SINGLE_ROWS
    began = time.process_time()
    for start in range(0, bulk, BLOCK):
        analysis.feed(block[start : min(start + BLOCK, bulk)])
    print(f"{bulk:,} rows of {len(block.values)} channels in blocks: {time.process_time() - began:.1f} s")
    began = time.process_time()
    for row in range(bulk, len(block)):
        analysis.feed(block[row : row + 1])
    print(f"one row at a time: {(time.process_time() - began) / SINGLE_ROWS * 1000:.2f} ms a row")
    began = time.process_time()
    for _ in range(1000):
        analysis.state()
    print(f"present state: {time.process_time() - began:.2f} ms")
    print(f"saved state: {len(pickle.dumps(analysis)) / 1000:.0f} kB")
    print(f"events: {len(analysis.events)}", *analysis.events, sep="\n")
    return 1 if analysis.events else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
