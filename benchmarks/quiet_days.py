"""Twenty simulated quiet days at 1 Hz must raise nothing, and not because the analysis is deaf."""

import pickle
import time
from itertools import product

import numpy as np

from benchmarks.common import Line
from daq.readings import SECOND
from monitor.analysis.anchor import AnchorAnalysis
from tests.support.anchors import Specimen, analyze, compare, random_record

DAYS = 20
BLOCK = 50_000
SINGLE_ROWS = 5_000
KINDS, SEEDS = ("tension", "hold", "field"), range(40)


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
    yield quiet()
    yield eventful()


def quiet():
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
    return Line(
        f"{DAYS} simulated quiet days at 1 Hz, nine tendons",
        f"{len(analysis.events)} events; {bulk_ended - began:.1f} s of CPU for {bulk:,} rows in blocks, "
        f"{row_ms:.2f} ms for a single row; {len(pickle.dumps(analysis)) / 1000:.0f} kB of state",
        "",
        "no event",
        not analysis.events,
    )


def eventful():
    planted, found, false, delays, errors = 0, 0, 0, [], []
    for kind, seed in product(KINDS, SEEDS):
        specimen, block = random_record(kind, seed)
        _, others, matched = compare(specimen, analyze(specimen.anchor, block).events)
        planted, found, false = planted + len(specimen.truth), found + len(matched), false + len(others)
        for (_, _, onset, mm), event in matched:
            if mm:
                delays.append((event.detected - onset) / SECOND / specimen.interval_s)
                errors.append(abs(event.slip_mm / mm - 1))
    return Line(
        f"{len(KINDS) * len(SEEDS)} simulated records with slips and gauge faults",
        f"{found} of {planted} found, {false} false; median delay {np.median(delays):.0f} readings, "
        f"median size error {np.median(errors):.0%}",
        "",
        "98 %, none false",
        found >= 0.98 * planted and not false,
    )
