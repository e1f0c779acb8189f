"""The simulated wall of `demo field` through a year, on ten seeds: the planted alarms, and no others."""

import asyncio
from collections import Counter

from benchmarks.common import Line
from daq.readings import SECOND
from simulators.physics.wall import HOUR_S
from simulators.scenarios import field
from tests.support.field import PLANTED, wall_year
from tests.support.recording import START

SEEDS = range(1, 11)
JUDGE_EVERY_D = 5


def measure(folder):
    missed, false, errors, delays = Counter(), Counter(), [], []
    for seed in SEEDS:
        (folder / str(seed)).mkdir()
        wall, runs, raised = asyncio.run(wall_year(seed, folder / str(seed), JUDGE_EVERY_D))
        missed += Counter(PLANTED) - Counter(raised)
        false += Counter(raised) - Counter(PLANTED)
        drops = [event for event in runs[field.SLIPPING].analysis.events if event.kind == "load_drop"]
        errors += [
            abs(drop.slip_mm / slip.slip_mm - 1) for drop, slip in zip(drops, wall.events, strict=False)
        ]
        softened_s = wall.anchors[field.NAMES.index(field.RELAXING)].softens_at_h * HOUR_S
        for event in runs[field.RELAXING].analysis.events[:1]:
            delays.append(((event.detected - START) / SECOND - softened_s) / field.DAY_S)
    planted = len(PLANTED) * len(SEEDS)
    others = "".join(f", {kind} of {what}" for kind, what in false)
    yield Line(
        f"A simulated year of 24 anchors, on {len(SEEDS)} seeds",
        f"{planted - missed.total()} of {planted} planted alarms, {false.total()} others{others}; "
        f"slips sized within {max(errors, default=0):.0%}; "
        f"fast relaxation found after {min(delays, default=0):.0f} to {max(delays, default=0):.0f} days",
        "",
        "all planted, no others",
        not missed and not false,
    )
