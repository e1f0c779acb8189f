"""Block sizes, restarts and asking for results change nothing, and no input breaks the analysis."""

import json
import pickle
from itertools import pairwise

import numpy as np
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from daq.readings import SECOND, Block
from monitor.analysis.anchor import AnchorAnalysis
from tests.support.anchors import Specimen, analyze, as_polled, held, make_anchor, path

ROWS = 240
CHANNELS = ["load", "dyn", "head", "head2", "temp", "e1", "e2", "e3", "e4"]
LAYOUTS = [
    [(CHANNELS, 1, 0)],
    [(CHANNELS[5:], 1, 0), (["load"], 3, 1), (["dyn", "temp"], 10, 0), (["head", "head2"], 2, 0)],
    [(["e1", "e2", "load"], 1, 0), (["e3", "e4", "head"], 2, 1), (["head2", "dyn", "temp"], 1, 0)],
]
ROLES = [
    {},
    {"load": None},
    {"strains": []},
    {"strains": ["e1"]},
    {"tendon": None},
    {"displacements": ["head"]},
]

rows = st.integers(0, ROWS - 1)
slips = st.tuples(st.integers(1, 4), rows, st.sampled_from([0.3, 2, 30, 90]), st.sampled_from([1, 3, 40]))
mishaps = st.tuples(
    st.sampled_from(CHANNELS),
    rows,
    st.sampled_from([1, 4, 40, ROWS]),
    st.sampled_from(["stuck", "zero", np.nan, np.inf, 1e300, 1e9, -1500, -25, 3]),
)


@st.composite
def records(draw):
    load = path((0, draw(st.sampled_from([0, 40]))), (30, 40), (90, 380), (190, 380), (ROWS - 1, 20))
    interval = draw(st.sampled_from([0, 0.1, 1, 3600]))
    specimen = Specimen(load, 4, interval, seed=draw(st.integers(0, 99)), jack_holds=draw(st.booleans()))
    for slip in draw(st.lists(slips, max_size=4)):
        specimen.slip(*slip)
    block = specimen.readings()
    block.values.update(dyn=block.values["load"] * 1.01, head2=block.values["head"] + 2)
    for name, row, length, what in draw(st.lists(mishaps, max_size=5)):
        part = block.values[name][row : row + length]
        part[:] = part[0] if what == "stuck" else 0 if what == "zero" else part + what
    block.time[draw(rows) :] += draw(st.sampled_from([0, 86_400])) * SECOND
    roles = {"dynamometer": "dyn", "displacements": ["head", "head2"]} | draw(st.sampled_from(ROLES))
    return make_anchor(4, **roles), as_polled(block, draw(st.sampled_from(LAYOUTS)))


# Shrinking a whole record takes minutes.
@settings(max_examples=12, deadline=None, derandomize=True, phases=[Phase.generate])
@given(records(), st.lists(st.sampled_from([1, 1, 2, 7, 60]), min_size=3, max_size=6), st.data())
def test_blocks_and_restarts_change_nothing(record, sizes, data):
    anchor, block = record
    zeroed_at, zeroed = data.draw(rows), data.draw(st.lists(st.sampled_from(CHANNELS), max_size=2))
    whole, pieces = analyze(anchor, block[:zeroed_at]), AnchorAnalysis(anchor)
    whole.rebase(zeroed)
    whole.feed(block[zeroed_at:])
    cuts = np.resize(sizes, len(block)).cumsum()
    cuts = sorted({0, zeroed_at, len(block), *cuts[cuts < len(block)].tolist()})
    for turn, (start, stop) in enumerate(pairwise(cuts)):
        if start == zeroed_at:
            pieces.rebase(zeroed)
        part = block[start:stop]
        pieces.feed(Block(part.time, {k: v for k, v in part.values.items() if not np.isnan(v).all()}))
        if turn % 13 == 0:
            json.dumps(pieces.result(str), allow_nan=False)
            pieces = pickle.loads(pickle.dumps(pieces))
    assert pieces.events == whole.events
    assert pieces.result(str) == whole.result(str)
    assert all(event.time <= event.detected for event in whole.events)


def test_the_dials_are_compared_from_the_same_reading_after_a_zeroing():
    head = path((0, 0), (10, 0), (30, 2), (50, 2.5))
    block = Block(np.arange(51) * SECOND, {"load": held(rows=51), "head": head, "head2": head})
    checks = []
    for cut in (5, 29):
        analysis = analyze(make_anchor(displacements=["head", "head2"]), block[:cut])
        analysis.feed(block[cut:30])
        analysis.rebase(["head"])
        analysis.feed(block[30:])
        checks.append(analysis.state()["checks"]["dials"])
    assert checks[0] == checks[1]


def test_the_saved_state_does_not_grow_with_the_record():
    specimen = Specimen(held(rows=40_000))
    block = specimen.readings()
    analysis = analyze(specimen.anchor, block[:10_000])
    early = len(pickle.dumps(analysis))
    analysis.feed(block[10_000:])
    assert len(pickle.dumps(analysis)) < 1.5 * early < 300_000
