"""A capacity that would mislead carries a flag that says why."""

import numpy as np
import pytest

from daq.readings import SECOND, Block
from monitor.analysis import capacity, cautions
from monitor.rig.anchor import Anchor
from tests.support.anchors import TENDON, Specimen, analyze, held, make_anchor

ROD = Anchor(load="load", displacements=["head"], tendon=TENDON, creep={"instant_capacity_kn": 200})
DAYS = np.arange(0, 20, 0.25)
SETTLING = 0.4 * -np.expm1(-DAYS / 2)


def creep_test(*stages):
    """Each stage is a load and its creep."""
    time = np.concatenate([DAYS + 20 * index for index in range(len(stages))])
    load = np.repeat([float(load) for load, _ in stages], len(DAYS))
    head = load / 60 + np.concatenate([creep for _, creep in stages])
    block = Block((time * 86_400 * SECOND).astype(np.int64), {"load": load, "head": head.round(2)})
    return analyze(ROD, block).result(str)


FAILING = (210, -np.log(1 - DAYS / 22))


@pytest.mark.parametrize(
    ("later", "flags"),
    [
        ([], []),
        ([FAILING], [cautions.ACCELERATING, cautions.ABOVE_LONG_TERM]),
        ([(150, 0.05 * DAYS)], [cautions.STEADY, cautions.ABOVE_LONG_TERM]),
        ([FAILING, (60, 0 * DAYS + 3)], [cautions.ACCELERATED]),
    ],
)
def test_creep_qualifies_the_capacity_of_a_rod_without_a_bond(later, flags):
    found = creep_test((120, SETTLING), *later)
    assert found["capacity"]["flags"] == [*flags, cautions.BOND_UNCHECKED]
    assert (found["eta"], found["reasons"]["eta"]) == (None, capacity.ONE_TENDON)


def flags_of(block, **changes):
    return analyze(make_anchor(**changes), block).state()["capacity"]["flags"]


def test_the_rig_and_the_readings_qualify_the_capacity():
    block = Specimen(held(rows=80)).readings()
    assert flags_of(block) == []
    assert flags_of(block, tendon={**TENDON, "rupture_kn": None}) == [cautions.RUPTURE_UNCHECKED]
    assert flags_of(Specimen(held(rows=80)).slip(2, 50, 1).readings()) == [cautions.SLIPPED]
    assert flags_of(Specimen(held(rows=80)).slip(2, 50, 1).readings(), tendon=TENDON) == [cautions.SLIPPED]
    block.values["load"] *= -1
    assert flags_of(block) == [cautions.NEGATIVE_LOAD, cautions.OUT_OF_BALANCE]


@pytest.mark.parametrize(("head_mm", "flagged"), [(25, True), (1.2, False)], ids=["pulled out", "unloaded"])
def test_a_pull_out_is_flagged_from_its_first_reading(head_mm, flagged):
    rows = np.arange(40)
    values = {"load": np.where(rows < 30, 200.0, 60), "head": np.where(rows < 30, 4.0, head_mm)}
    block = Block(rows * 43_200 * SECOND, values)
    analysis = analyze(ROD, block[:30])
    for row in (30, 31):
        analysis.feed(block[row : row + 1])
        assert (cautions.GIVING_WAY in analysis.state()["capacity"]["flags"]) == flagged
    analysis.feed(block[32:])
    assert (analysis.state()["capacity"]["lower_kn"] is None) == flagged
