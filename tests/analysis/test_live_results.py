"""The present state of an anchor: capacity, cross-checks, staleness and the rig's keys."""

import json

import numpy as np
import pytest
from pydantic import ValidationError

from daq.readings import SECOND, Block
from monitor import mechanics
from monitor.analysis import capacity
from monitor.analysis.anchor import AnchorAnalysis
from monitor.analysis.trends import trends
from monitor.rig.anchor import Anchor
from tests.support.anchors import BOND, TENDON, Specimen, analyze, as_polled, held, make_anchor, path

# Table 6 of Fang, Zhang and Tu (2015).
FIRST_900 = [6664, 5980, 4613, 6206, 6008, 5714, 6283, 7247, 9811]
SECOND_900 = [5930, 6929, 8248, 7265, 7042, 7350, 6848, 8549]
SECOND_1400 = [10370, 10922, 12232, 11349, 10656, 11617, 10706, 12681]
BEAM = {
    "length_mm": 3200,
    "width_mm": 200,
    "tendon_depth_mm": 231.5,
    "concrete_mpa": 42.2,
    "tension_bars_mm2": 308,
    "tension_yield_mpa": 344.5,
    "compression_bars_mm2": 226.1,
    "compression_yield_mpa": 371.1,
}


def one_row(strains, load):
    values = {f"e{number}": strain for number, strain in enumerate(strains, 1)} | {"load": load}
    return Block(np.array([0]), {name: np.array([value], dtype=float) for name, value in values.items()})


def result(anchor, block):
    return json.loads(json.dumps(analyze(anchor, block).result(str), allow_nan=False))


@pytest.mark.parametrize(
    ("strains", "load", "eta", "expected"),
    [
        (FIRST_900, 900, 0.2200, [1134.4, 1024.0, 1024.0, 932.0, 32.0]),
        (SECOND_900, 900, 0.1132, [1166.1, 1176.3, 1166.1, 1061.3, 161.3]),
        (SECOND_1400, 1400, 0.0720, [1236.7, 1234.4, 1234.4, 1123.5, -276.5]),
    ],
)
def test_the_published_readings_give_the_known_capacity(strains, load, eta, expected):
    found = result(make_anchor(len(strains)), one_row(strains, load))
    keys = ("statistical_kn", "weakest_kn", "expected_kn", "lower_kn", "remaining_kn")
    assert [round(found["capacity"][key], 1) for key in keys] == expected
    assert (round(found["eta"], 4), found["capacity"]["mode"]) == (eta, "bond")
    assert found["checks"]["equilibrium"]["ok"]
    library = mechanics.group_capacity(
        forces_kn=found["tendon_forces_kn"], pullout_kn=found["capacity"]["tendon_limit_kn"], load_kn=load
    )
    assert [found["capacity"][key] for key in keys] == pytest.approx([getattr(library, key) for key in keys])


def test_every_limit_is_shown_with_the_one_that_governs():
    tendon, bond = {**TENDON, "material": "cfrp"}, {**BOND, "length_mm": 360, "other_length_mm": 200}
    found = result(make_anchor(tendon=tendon, bond=bond), one_row(FIRST_900, 900))
    limits = found["capacity"]["limits"]
    assert [limits[name]["tendon_kn"] for name in ("rupture", "bond", "bond_other_end", "sustained")] == (
        pytest.approx([244, 338.7, 171.7, 134.2], abs=0.1)
    )
    assert (found["capacity"]["governing"], found["capacity"]["governing_long_term"]) == (
        "bond_other_end",
        "sustained",
    )
    assert capacity.SUSTAINED_PASSED in found["capacity"]["flags"]
    ninth = found["tendons"][8]
    assert [ninth["bond_stress_mpa"], ninth["utilisation"]] == pytest.approx([19.2, 0.886], abs=0.01)


def test_a_measured_bond_strength_replaces_the_formula_and_its_flags():
    weak = {**BOND, "grout_mpa": 40}
    assert result(make_anchor(bond=weak), one_row(FIRST_900, 900))["capacity"]["flags"]
    found = result(make_anchor(bond={**weak, "strength_mpa": 40}), one_row(FIRST_900, 900))["capacity"]
    assert (found["flags"], found["mode"], found["lower_kn"]) == ([], "rupture", found["expected_kn"])


def test_a_single_rod_needs_no_gauge():
    found = result(Anchor(load="load", tendon=TENDON), one_row([], 100))
    assert (found["capacity"]["remaining_kn"], found["tendons"][0]["force_kn"]) == (144, 100)


def test_an_external_tendon_gets_its_stress_at_failure():
    anchor = Anchor(load="load", tendon={"modulus_gpa": 142, "area_mm2": 231, "rupture_kn": 554.4}, beam=BEAM)
    found = result(anchor, one_row([], 663.1 * 0.231))["external"]
    assert [found["stress_mpa"], found["reserve_mpa"]] == pytest.approx([1008.1, 1391.9], abs=0.1)


def nulls_without_reason(value, place="result"):
    if isinstance(value, list):
        return [found for item in value for found in nulls_without_reason(item, place)]
    if not isinstance(value, dict):
        return []
    own = [key for key, item in value.items() if item is None and not value.get("reasons", {}).get(key)]
    inner = [found for key, item in value.items() for found in nulls_without_reason(item, f"{place}.{key}")]
    return [f"{place}.{key}" for key in own] + inner


@pytest.mark.parametrize(
    "anchor",
    [
        Anchor(),
        Anchor(beam=BEAM, displacements=["head", "none"], dial_travel_mm=30),
        make_anchor(dynamometer="none", beam=BEAM),
        make_anchor(tendon=None),
        make_anchor(load=None, tendon={**TENDON, "count": 12}),
    ],
)
@pytest.mark.parametrize("block", [one_row([3] * 9, 0.2), one_row(FIRST_900, 900), one_row([], 0)[:0]])
def test_every_null_has_its_reason(anchor, block):
    state = json.loads(json.dumps(analyze(anchor, block).state(), allow_nan=False))
    assert nulls_without_reason(state) == []


def test_near_zero_load_there_is_no_eta():
    found = result(make_anchor(), one_row([3, 8, -2, 5, 1, 0, 4, 9, 2], 0.3))
    assert (found["eta"], found["capacity"]["remaining_kn"]) == (None, None)
    assert found["reasons"]["eta"] == capacity.LOW_LOAD


def test_an_old_value_never_passes_for_the_present_one():
    block = Specimen(held(rows=60)).readings()
    block.values["dyn"] = block.values["load"] + 5
    anchor = make_anchor(dynamometer="dyn")
    analysis = analyze(anchor, as_polled(block, [([*anchor.strains, "load"], 1, 0), (["dyn"], 10, 9)]))

    def after_failed_poll(seconds):
        analysis.feed(Block(block.time[-1:] + seconds * SECOND, {}))
        state = analysis.state()
        return state["load_source"], state["eta"] is not None

    assert [after_failed_poll(seconds) for seconds in (2, 4, 31)] == [
        ("load", True),
        ("dynamometer", False),
        (None, False),
    ]
    assert analysis.events == []


@pytest.mark.parametrize(
    ("check", "channel"), [("equilibrium", "load"), ("dynamometer", "dyn"), ("dials", "head2")]
)
def test_a_check_fails_on_a_lasting_difference_only(check, channel):
    block = Specimen(path((0, 80), (100, 80), (200, 900), (300, 900), (900, 900))).readings()
    block.values.update(dyn=block.values["load"] * 1.02, head2=block.values["head"] + 7)
    block.values[channel][250:252] *= 2
    block.values[channel] *= np.interp(np.arange(901), [300, 800], [1, 0.7])
    anchor = make_anchor(dynamometer="dyn", displacements=["head", "head2"])
    polled = as_polled(
        block, [([*anchor.strains, "head", "head2"], 1, 0), (["load"], 3, 1), (["dyn"], 10, 2)]
    )
    analysis, answers = AnchorAnalysis(anchor), []
    for start in range(0, len(polled), 10):
        analysis.feed(polled[start : start + 10])
        answers.append(analysis.state()["checks"][check]["ok"])
    turn = answers.index(False)
    assert turn > len(answers) / 3
    assert answers[turn - 1]
    assert set(answers[turn:]) == {False}


def test_trends_agree_with_the_live_state():
    specimen = Specimen(path((0, 0), (20, 0), (120, 900), (300, 900))).slip(9, 200, 90)
    block = as_polled(specimen.readings(), [(specimen.anchor.strains, 1, 0), (["load", "head"], 1, 0)])
    found = trends(specimen.anchor, block, analyze(specimen.anchor, block).events)
    assert np.isnan(found["eta"][5])
    for row in (300, len(block) - 1):
        state = analyze(specimen.anchor, block[: row + 1]).state()
        assert found["eta"][row] == pytest.approx(state["eta"])
        assert found["remaining_kn"][row] == pytest.approx(state["capacity"]["remaining_kn"])


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"tendon": {**TENDON, "modulus_gpa": 146_200}}, "modulus_gpa"),
        ({"tendon": {**TENDON, "area_mm2": 954}}, "area_mm2"),
        ({"tendon": {**TENDON, "rupture_kn": 2302}}, "rupture_kn"),
        ({"tendon": {**TENDON, "free_length_mm": 9}}, "free_length_mm"),
        ({"tendon": {**TENDON, "count": 4}}, "count"),
        ({"bond": {**BOND, "taper_deg": 90}}, "taper_deg"),
        ({"beam": {**BEAM, "web_width_mm": 100}}, "flange_depth_mm"),
        ({"slip_sensitivity_mm": 0}, "slip_sensitivity_mm"),
        ({"dynamometer": "load"}, "named twice"),
    ],
)
def test_a_value_that_cannot_be_is_refused_by_name(changes, name):
    with pytest.raises(ValidationError) as caught:
        make_anchor(**changes)
    (error,) = caught.value.errors()
    assert name in f"{error['loc']} {error['msg']}"
