"""Beams from Du and Au (2009); their widths are back-calculated."""

from dataclasses import replace

import pytest

from monitor import mechanics


def beam(length, width, concrete, bars, top_bars, area, depth):
    return mechanics.Beam(
        length_mm=length,
        width_mm=width,
        concrete_mpa=concrete,
        tension_bars_mm2=bars[0],
        tension_yield_mpa=bars[1],
        compression_bars_mm2=top_bars[0],
        compression_yield_mpa=top_bars[1],
        tendon_area_mm2=area,
        tendon_depth_mm=depth,
    )


B1 = beam(3200, 200, 42.2, (308, 344.5), (226.1, 371.1), 231, 231.5)


def stress(section, limit=2400, **options):
    return mechanics.external_tendon_stress(section, effective_mpa=663.1, limit_mpa=limit, **options)


@pytest.mark.parametrize(
    ("section", "modulus", "effective", "measured", "phi", "formula"),
    [
        (beam(5036, 300, 58.3, (402, 549), (317, 492), 198, 168.8), 201.9, 357, 865.8, 29.3, 537.0),
        (beam(5036, 300, 55.2, (402, 549), (317, 492), 109, 168.8), 126.5, 577, 963.2, 34.1, 759.1),
        (B1, 142, 663.1, 1212.8, 23.6, 1008.1),
        (beam(3200, 200, 38.5, (402, 382.9), (226.1, 371.1), 280, 307.7), 197, 864.6, 1481.0, 15.7, 1282.9),
        (beam(3200, 200, 44.7, (509, 362.2), (226.1, 371.1), 231, 231.5), 142, 702.5, 1127.5, 19.2, 1022.9),
    ],
    ids=["SSS1", "PSS1", "B1", "B2", "B4"],
)
def test_the_papers_beams(section, modulus, effective, measured, phi, formula):
    ratio = mechanics.plastic_ratio(
        section, effective_mpa=effective, measured_mpa=measured, modulus_gpa=modulus
    )
    assert (ratio.phi, ratio.phi_steel) == pytest.approx((phi, phi * modulus / 200), abs=0.06)
    result = mechanics.external_tendon_stress(section, effective_mpa=effective, limit_mpa=2400)
    assert result.stress_mpa == pytest.approx(formula, abs=0.06)
    assert result.flags == ()


def test_the_upper_estimate_has_the_mean_phi():
    upper = stress(B1).upper_mpa
    ratio = mechanics.plastic_ratio(B1, effective_mpa=663.1, measured_mpa=upper, modulus_gpa=142)
    assert ratio.phi_steel == pytest.approx(18)


def test_a_t_section_satisfies_both_equations():
    result = stress(replace(B1, web_width_mm=80, flange_depth_mm=20))
    block = 0.85 * (0.85 - 0.05 * 14.2 / 7) * 42.2
    pull = 231 * result.stress_mpa + 308 * 344.5 - 226.1 * 371.1
    assert result.neutral_axis_mm == pytest.approx((pull - block * 120 * 20) / (block * 80))
    assert result.stress_mpa == pytest.approx(663.1 + 6000 * (231.5 - result.neutral_axis_mm) / 3200)
    assert stress(replace(B1, web_width_mm=80, flange_depth_mm=100)) == stress(B1)


def test_hinges_shorten_the_effective_length():
    assert stress(replace(B1, length_mm=6400, hinges=2)).stress_mpa == pytest.approx(stress(B1).stress_mpa)


def test_aci_318_on_both_sides_of_a_span_of_35_depths():
    rise = 42.2 / (231 / (200 * 231.5))
    assert stress(B1).aci_mpa == pytest.approx(663.1 + 70 + rise / 100)
    assert stress(B1, span_mm=9000).aci_mpa == pytest.approx(663.1 + 70 + rise / 300)
    assert stress(replace(B1, tendon_area_mm2=10)).aci_mpa == pytest.approx(663.1 + 420)


def test_the_limit_caps_the_stress_and_the_reserve_shows_the_shortfall():
    result = stress(B1, limit=900)
    assert result.stress_mpa == result.upper_mpa == 900
    assert result.reserve_mpa == pytest.approx(-108.1, abs=0.06)
    assert result.flags == ("The tendon reaches its limit before the concrete crushes.",)


@pytest.mark.parametrize(
    "change", [{"width_mm": 0}, {"hinges": -1}, {"web_width_mm": 80}, {"tension_yield_mpa": 0}]
)
def test_impossible_sections_are_refused_by_name(change):
    with pytest.raises(ValueError, match=f"^{next(iter(change))} "):
        replace(B1, **change)
