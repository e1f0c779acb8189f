"""Expected values are from Bai et al. (2020) and NIST's Statistical Reference Datasets."""

import re

import numpy as np
import pytest

from monitor import mechanics
from tests.support.shared import shared_record

DAYS = np.arange(21.0)


def values(fit):
    return {name: estimate and estimate.value for name, estimate in fit.parameters.items()}


@pytest.mark.parametrize("name", ["Misra1a", "BoxBOD"])
def test_nist_certified_values_to_six_digits(name):
    text = shared_record(f"public/{name}.dat").read_text()
    b1, b2 = (float(re.search(rf"{b} =.*?(\S+E\S+)", text)[1]) for b in ("b1", "b2"))
    y, x = np.loadtxt(text.rsplit("Data:", 1)[1].splitlines()[1:]).T
    fit = values(mechanics.fit_creep(time_d=x, displacement_mm=y, load_kn=1, through_zero=True))
    assert (fit["creep_mm"], 1 / fit["time_constant_d"]) == pytest.approx((b1, b2), rel=5e-7)


@pytest.mark.parametrize(
    ("model", "curve", "truth"),
    [
        ("standard_linear_solid", 0.4 * (1 - np.exp(-DAYS / 2)), {"e2_kn_mm": 300, "viscosity_kn_d_mm": 600}),
        ("burgers", 0.4 * (1 - np.exp(-DAYS / 2)) + DAYS / 50, {"e2_kn_mm": 300, "steady_rate_mm_d": 0.02}),
        ("findley", 0.2 * DAYS**0.3, {"coefficient_mm": 0.2, "exponent": 0.3}),
        ("logarithmic", 0.3 * np.log10(1 + DAYS / 0.5), {"log_cycle_mm": 0.3, "time_constant_d": 0.5}),
    ],
)
def test_each_model_recovers_its_parameters_despite_a_misreading(model, curve, truth):
    dial = 2 + curve + 0.5 * (DAYS == 9)
    fit = mechanics.fit_creep(
        time_d=DAYS, displacement_mm=dial, load_kn=120, model=model, resolution_mm=0.001
    )
    assert {name: values(fit)[name] for name in truth} == pytest.approx(truth, rel=1e-3)
    value, low, high = fit.predict(time_d=DAYS)
    assert value == pytest.approx(2 + curve, abs=1e-3)
    assert (low <= value).all() and (value <= high).all()


@pytest.mark.parametrize("dial", [2 + 0 * DAYS, 2 + DAYS / 10, 2 - DAYS**0.5 / 10, 0 * DAYS])
def test_a_curve_that_does_not_level_off_gives_no_delayed_spring(dial):
    fit = mechanics.fit_creep(time_d=DAYS, displacement_mm=dial, load_kn=120)
    assert fit.parameters["e2_kn_mm"] is None
    assert fit.flags


def test_the_papers_cubic_with_the_missing_load_restored():
    dial = np.polynomial.polynomial.polyval(DAYS, [1.4192, 0.06208, -0.00538, 1.42269e-4])
    cubic = mechanics.fit_cubic(time_d=DAYS, displacement_mm=dial, load_kn=120)
    assert (round(cubic.e1_kn_mm, 2), round(cubic.e2_kn_mm / 120, 4)) == (84.55, 2.7920)
    assert cubic.e2_kn_mm / cubic.viscosity_kn_d_mm == pytest.approx(0.1733, abs=5e-5)
    assert mechanics.fit_cubic(time_d=DAYS, displacement_mm=2 + DAYS**2, load_kn=120).e2_kn_mm is None


@pytest.mark.parametrize(
    ("a", "b", "b0", "omega", "capacity", "failed_at", "printed_omega", "printed_capacity"),
    [
        (19.2945, 1.1885, 48.3411, 0.2853, 154.9, 266, 0.3991, 159.84),
        (16.7209, 1.1252, 56.3922, 0.2287, 167.1, 231, 0.2965, 162.51),
        (12.2128, 1.8507, 48.2759, 0.2019, 173.0, 227, 0.2529, 169.59),
        (19.7950, 0.9584, 57.7335, 0.2553, 161.4, 220, 0.3428, 144.58),
    ],
)
def test_damage_by_equation_12_and_as_printed(
    a, b, b0, omega, capacity, failed_at, printed_omega, printed_capacity
):
    decay = mechanics.fit_stiffness(time_d=DAYS, stiffness_kn_mm=a * np.exp(-DAYS / b) + b0)
    assert tuple(vars(decay).values()) == pytest.approx((a, b, b0), rel=1e-6)
    damage, printed = mechanics.damage(decay), mechanics.damage(decay, method="printed")
    assert (damage, printed) == pytest.approx((omega, printed_omega), abs=1e-4)
    assert mechanics.damage(decay, time_d=b) == pytest.approx(1 - (a / np.e + b0) / (a + b0), rel=1e-6)
    assert mechanics.long_term_capacity(instant_kn=216.7, damage=damage) == pytest.approx(capacity, abs=0.06)
    found = mechanics.long_term_capacity(instant_kn=failed_at, damage=printed)
    assert found == pytest.approx(printed_capacity, abs=0.02)


def test_what_the_readings_do_not_show_is_none():
    assert mechanics.fit_stiffness(time_d=DAYS, stiffness_kn_mm=50 + DAYS) is None
    assert mechanics.two_tangents(load_kn=[30, 60, 90, 120], displacement_mm=[1, 2, 3, 4]) is None
    assert mechanics.fit_relaxation(time_d=DAYS, load_kn=500 - DAYS).final_kn is None
    for dial in (2 + 0 * DAYS, 2 + DAYS / 10, 2 + DAYS**0.5, 2 - DAYS**2):
        assert mechanics.failure_window(time_d=DAYS, displacement_mm=dial) is None


@pytest.mark.parametrize(
    "change",
    [
        {"time_d": DAYS[::-1]},
        {"time_d": DAYS - 1},
        {"displacement_mm": DAYS[1:]},
        {"displacement_mm": DAYS * np.nan},
        {"load_kn": 0},
        {"model": "maxwell"},
    ],
)
def test_bad_histories_are_refused_by_name(change):
    with pytest.raises(ValueError, match=f"^{next(iter(change))} "):
        mechanics.fit_creep(**{"time_d": DAYS, "displacement_mm": DAYS, "load_kn": 120} | change)
