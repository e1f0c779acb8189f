"""No readings that a logger or a file could give may hang or break the analysis, or fill its memory."""

import json
import pickle

import numpy as np
import pytest

from daq.readings import SECOND, Block
from monitor.analysis.anchor import AnchorAnalysis
from monitor.analysis.creep import CreepTracker
from tests.support.anchors import START, analyze, make_anchor, random_record

pytestmark = pytest.mark.filterwarnings("error")

LEVELS = {"load": 300.0, "head": 20.0, "head2": 22.0, "temp": 18.0, "e1": 6400.0, "e2": 6300.0, "e3": 6500.0}
ROLES = [
    {},
    {"load": None},
    {"tendon": None},
    {"strains": ["e1"]},
    {"strains": ["e1", "e2"], "displacements": ["head", "head2"]},
    {"strains": [], "creep": {"limit_mm": 30, "instant_capacity_kn": 300}},
]
GAPS_S = [0, 1, 30, 86_400, 400 * 86_400]
INTERVALS_S = [0, 1e-9, 0.1, 1, 600, 86_400]


def stretch(random, rows, level):
    row = np.arange(rows)
    if random.random() < 0.5:
        return level * (1 + 0.1 * np.sqrt(row / rows) + random.normal(0, 0.0005, rows))
    shapes = [
        np.full(rows, random.choice([level, -level, 0, np.nan, np.inf, 9e6, -9e11, 1e300, 1e-300])),
        level * (-1.0) ** row,
        level * (1 + 0.2 * (row // random.integers(1, 9) % 2)),
        level * random.lognormal(0, 3, rows),
        level * np.exp(4 * row / rows),
        np.where(random.random(rows) < 0.7, np.nan, level),
    ]
    return shapes[random.integers(len(shapes))]


@pytest.mark.parametrize("seed", range(24))
def test_hostile_readings_give_plain_json(seed):
    random = np.random.default_rng(seed)
    analysis, now = AnchorAnalysis(make_anchor(3, **ROLES[seed % len(ROLES)])), START
    for rows in random.choice([1, 3, 12, 60], 4):
        seconds = random.choice(GAPS_S) + random.choice(INTERVALS_S) * np.arange(rows)
        time = now + (seconds * SECOND).astype(np.int64)
        analysis.feed(Block(time, {name: stretch(random, rows, level) for name, level in LEVELS.items()}))
        now, result = time[-1], analysis.result(str)
        curves = [analysis.creep.curves(index) for index in range(len(result["stages"]))]
        json.dumps([result, curves], allow_nan=False)
        assert result["time"] == str(now)


def test_a_hold_that_ends_as_soon_as_it_resumes_is_not_found_for_ever():
    specimen, block = random_record("tension", 232)
    tracker = CreepTracker(None, None, 244 * specimen.tendons)
    tracker.feed(block.time, block.values["load"], block.values["head"])
    assert tracker.result(str)["stages"][-1]["load_kn"] == pytest.approx(100 * specimen.tendons, rel=0.01)


def rod_at(seconds):
    time = START + (np.asarray(seconds) * SECOND).astype(np.int64)
    values = {"load": np.full(len(time), 300.0), "head": np.linspace(20, 20.5, len(time)).round(2)}
    return analyze(make_anchor(strains=[]), Block(time, values))


def test_fast_readings_after_a_gap_are_no_hold_until_they_span_one():
    assert rod_at([0, *(3600 + np.arange(150) / 10)]).result(str)["stages"][1:] == []


@pytest.mark.parametrize(("rows_a_day", "stages"), [(10_000, 1), (10**6, 0)])
def test_readings_that_bear_only_a_date_do_not_pile_up(rows_a_day, stages):
    analysis = rod_at(np.arange(100_000) // rows_a_day * 86_400)
    assert len(analysis.result(str)["stages"]) == stages
    assert len(pickle.dumps(analysis)) < 1_000_000
