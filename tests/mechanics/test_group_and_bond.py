"""Expected values are from Fang, Zhang and Tu (2015), or recomputed from its tables."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor import mechanics

FIRST_900 = [6664, 5980, 4613, 6206, 6008, 5714, 6283, 7247, 9811]
SECOND_900 = [5930, 6929, 8248, 7265, 7042, 7350, 6848, 8549]
SECOND_1400 = [10370, 10922, 12232, 11349, 10656, 11617, 10706, 12681]
BARREL = {"diameter_mm": 12.6, "grout_mpa": 130, "tendons": 9, "spacing_mm": 12, "taper_deg": 3}


@pytest.mark.parametrize(
    ("strains", "load", "etas", "capacities"),
    [
        (FIRST_900, 900, (0.2200, 0.2074), (907.0, 1134.4, 1024.0, 932.0, 32.0)),
        (SECOND_900, 900, (0.1132, 0.1059), (901.3, 1166.1, 1176.3, 1061.3, 161.3)),
        (SECOND_1400, 1400, (0.0720, 0.0674), (1403.0, 1236.7, 1234.4, 1123.5, -276.5)),
    ],
)
def test_capacity_of_specimen_ga12_9(strains, load, etas, capacities):
    forces = mechanics.tendon_force(microstrain=strains, modulus_gpa=146.2, area_mm2=106)
    bond = mechanics.bond_strength(length_mm=200, **BARREL | {"tendons": len(strains)})
    group = mechanics.group_capacity(
        forces_kn=forces, rupture_kn=244, pullout_kn=bond.pullout_kn, load_kn=load
    )
    assert (group.eta, mechanics.non_uniformity(forces_kn=forces, divisor="n")) == pytest.approx(
        etas, abs=5e-5
    )
    found = (forces.sum(), group.statistical_kn, group.weakest_kn, group.lower_kn, group.remaining_kn)
    assert found == pytest.approx(capacities, abs=0.05)
    assert (group.mode, group.flags, bond.flags) == ("bond", (), ())


def test_rupture_alone_gives_the_papers_capacity():
    group = mechanics.group_capacity(tendons=9, eta=0.22, rupture_kn=244)
    assert (group.mode, group.weakest_kn, group.remaining_kn) == ("rupture", None, None)
    assert group.lower_kn == group.expected_kn == pytest.approx(1612, abs=0.5)
    assert [round(mechanics.reduction(eta=eta), 2) for eta in (0.129, 0.112)] == [0.82, 0.84]


@pytest.mark.parametrize(
    ("tendons", "length", "grout", "taper", "strength", "critical"),
    [
        (1, 300, 85, 0, 18.42, 365),
        (1, 300, 102, 0, 21.12, 331),
        (1, 240, 128, 0, 23.23, 292),
        (8, 200, 130, 3, 21.84, 310),
        (9, 200, 130, 3, 21.68, 313),
    ],
)
def test_bond_strength_and_critical_length(tendons, length, grout, taper, strength, critical):
    barrel = BARREL | {"tendons": tendons, "grout_mpa": grout, "taper_deg": taper}
    assert mechanics.bond_strength(length_mm=length, **barrel).strength_mpa == pytest.approx(
        strength, abs=0.005
    )
    found = mechanics.critical_length(rupture_mpa=2302, **barrel).length_mm
    assert found == pytest.approx(critical, abs=0.5)
    pullout = mechanics.bond_strength(length_mm=found, **barrel).pullout_kn
    assert pullout == pytest.approx(2302 * math.pi * 12.6**2 / 4000)


def test_an_untapered_barrel_needs_360_mm_not_the_printed_348():
    assert round(mechanics.critical_length(rupture_mpa=2302, **BARREL | {"taper_deg": 0}).length_mm) == 360


def test_spacing_counts_up_to_two_diameters():
    assert mechanics.equivalent_diameter(diameter_mm=10, tendons=4, spacing_mm=90) == pytest.approx(16.8)


@pytest.mark.parametrize(
    "change", [{"grout_mpa": 40}, {"spacing_mm": 3}, {"taper_deg": 8}, {"tendons": 19}, {"length_mm": 3000}]
)
def test_use_outside_the_tests_is_flagged(change):
    assert len(mechanics.bond_strength(**BARREL | {"length_mm": 200} | change).flags) == 1


@pytest.mark.parametrize("name", [*BARREL, "length_mm"])
@pytest.mark.parametrize("value", [-1, math.nan, math.inf, 1e300, "9"])
def test_nonsense_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=f"^{name} "):
        mechanics.bond_strength(**BARREL | {"length_mm": 200, name: value})


@pytest.mark.parametrize("forces", [[], [0, 0], [1, math.nan], [[1, 2]], ["a"], [1e200, 1]])
def test_unusable_forces_are_refused(forces):
    with pytest.raises(ValueError, match=r"^forces_kn "):
        mechanics.group_capacity(forces_kn=forces, rupture_kn=244)


def test_sustained_limit():
    limits = [mechanics.sustained_limit(rupture_kn=100, material=name) for name in ("gfrp", "afrp", "cfrp")]
    assert limits == pytest.approx([20, 30, 55])
    assert mechanics.sustained_limit(rupture_kn=100, material="gfrp", exposure_factor=0.7) == pytest.approx(
        14
    )
    with pytest.raises(ValueError, match=r"^material "):
        mechanics.sustained_limit(rupture_kn=100, material="steel")


@settings(max_examples=40, derandomize=True)
@given(st.lists(st.floats(1, 200), min_size=1, max_size=12))
def test_no_group_beats_an_even_one(forces):
    group = mechanics.group_capacity(forces_kn=forces, rupture_kn=244, pullout_kn=200)
    assert 0 < group.lower_kn < group.expected_kn <= 200 * len(forces) + 1e-9
