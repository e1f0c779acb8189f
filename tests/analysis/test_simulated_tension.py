"""The analysis against the simulator's physical model of specimen GA12-9, read as it is live."""

import numpy as np
import pytest

from daq.readings import SECOND, Block
from simulators.scenarios import tension
from tests.support.anchors import analyze, as_polled, make_anchor


def test_every_slip_and_pull_out_of_the_model_is_named_and_nothing_else():
    anchor, loading = make_anchor(temperature=None), tension.loading(seed=0)
    seconds = np.arange(0, tension.DURATION_S, 0.25)
    groups = (loading.at(second) for second in seconds)
    true = np.array([[g.load_kn, g.head_mm, *(tendon.microstrain for tendon in g.tendons)] for g in groups])
    read = true + np.random.default_rng(0).normal(0, [0.12, 0.003, *[1.5] * 9], true.shape)
    values = dict(zip(["load", "head", *anchor.strains], read.T.round(2), strict=True))
    block = Block((seconds * SECOND).astype(np.int64), values)
    found = analyze(
        anchor, as_polled(block, [(["load"], 4, 0), (["head"], 4, 1), (anchor.strains, 4, 2)])
    ).events

    truth = sorted((e for e in loading.events if e.tendon), key=lambda event: (event.tendon, event.time_s))
    slips = sorted((e for e in found if e.kind == "slip"), key=lambda event: (event.tendon or 0, event.time))
    assert [event.tendon for event in slips] == [event.tendon for event in truth]
    assert [event.time / SECOND for event in slips] == pytest.approx([e.time_s for e in truth], abs=2.5)
    assert [event.slip_mm for event in slips] == pytest.approx([e.slip_mm for e in truth], rel=0.15)
    others = [(event.kind, event.tendon) for event in found if event.kind != "slip"]
    assert others[0] == ("pull_out", 9)
    assert sorted(others) == [("pull_out", tendon) for tendon in range(1, 10)]
