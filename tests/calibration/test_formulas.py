import numpy as np
import pytest

from daq.readings import Quality
from monitor.rig.load import parse_rig
from tests.support.recording import one_device

SHORT_TON_KN = 8.896443230521
ZERO = [7318, 7363, 7247, 7448, 7222, 7191]
COMPLETE = [6485, 6363, 6220, 6618, 6362, 6331]
ONE_DEAD = [6202, 6034, None, 6324, 6075, 6058]


def convert(tmp_path, units, calibration, *rows):
    rig = parse_rig(
        one_device(
            {name: f'unit = "{unit}"' for name, unit in units.items()}, f"[calibrations.out]\n{calibration}"
        ),
        tmp_path / "rig.toml",
    )
    table = np.array(rows, float).reshape(len(rows), -1)
    columns = {name: (table[:, i], np.isnan(table[:, i]) * np.uint8(2)) for i, name in enumerate(units)}
    values, quality = rig.recipes["out"].convert(columns)
    return values.tolist(), [Quality(code).label for code in quality]


def cell(
    tmp_path,
    *rows,
    zeros=ZERO,
    keys='factor = 0.2439\nper = "digit"\nchange = "zero-reading"\nunit = "short_ton"',
    unit="digits",
):
    wires = [f"w{n}" for n in range(len(rows[0]))]
    table = f'kind = "vibrating_wire"\nwires = {wires}\nzeros = {zeros}\nzeros_in = "{unit}"\n{keys}'
    return convert(tmp_path, dict.fromkeys(wires, unit), table, *rows)


@pytest.mark.parametrize(
    ("unit", "table", "reading", "expected"),
    [
        ("mV/V", 'kind = "linear"\nunit = "t"\nfactor = 100\nzero = 0.05', 1.05, 980.665),
        ("mA", 'kind = "linear"\nunit = "in"\nfactor = 0.25\nzero = 4', 12, 50.8),
        ("mV", 'kind = "polynomial"\nunit = "kip"\ncoefficients = [1, 2, 0.5]', 4, 17 * 4.4482216),
        ("bar", 'kind = "table"\nunit = "kN"\npoints = [[200, 600], [0, 0], [100, 290]]', 150, 445),
        ("bar", 'kind = "table"\nunit = "N"\npoints = [[0, 0], [100, 290000]]', -1, -2.9),
        ("mV/V", 'kind = "bridge"\nbridge = "quarter"\ngauge_factor = 2', -0.5, 1001.001),
        (
            "V",
            'kind = "bridge"\nbridge = "quarter"\ngauge_factor = 2\nexcitation_v = 5\nzero = 1',
            -0.0015,
            1001.001,
        ),
        ("mV/V", 'kind = "bridge"\nbridge = "quarter"\ngauge_factor = 2\nlead_ohm = 1.2', -0.5, 1011.011),
        ("mV/V", 'kind = "bridge"\nbridge = "half_bending"\ngauge_factor = 2', -0.5, 500),
        ("mV/V", 'kind = "bridge"\nbridge = "full_bending"\ngauge_factor = 2\nlead_ohm = 5', -0.5, 250),
        ("mV/V", 'kind = "bridge"\nbridge = "half_poisson"\ngauge_factor = 2', -0.5, 769.645),
        ("mV/V", 'kind = "bridge"\nbridge = "full_poisson"\ngauge_factor = 2', -0.5, 384.719),
    ],
)
def test_one_input(tmp_path, unit, table, reading, expected):
    values, quality = convert(tmp_path, {"x": unit}, f'input = "x"\n{table}', reading)
    assert (values, quality) == (pytest.approx([expected], abs=1e-3), ["good"])


def test_a_table_is_not_extended_far(tmp_path):
    table = 'kind = "table"\ninput = "x"\nunit = "kN"\npoints = [[0, 0], [100, 290]]'
    assert convert(tmp_path, {"x": "bar"}, table, 110, None)[1] == ["out_of_range", "no_reading"]


def test_thermistor(tmp_path):
    values, quality = convert(
        tmp_path, {"x": "ohm"}, 'kind = "thermistor"\ninput = "x"', 3000, 9796, 1200, 0, 1e9
    )
    assert values[:3] == pytest.approx([24.94, -0.07, 47.20], abs=0.005)
    assert quality[3:] == ["out_of_range"] * 2


def test_a_dummy_gauge_takes_out_temperature(tmp_path):
    table = 'kind = "linear"\ninput = "x"\nunit = "microstrain"\ndummy = "d"'
    values, quality = convert(
        tmp_path, {"x": "microstrain", "d": "microstrain"}, table, (1030, 30), (1030, None)
    )
    assert (values[0], quality) == (1000, ["good", "no_reading"])


def test_the_maker_s_linear_example(tmp_path):
    keys = 'factor = -397\nper = "digit"\nchange = "reading-zero"\nunit = "lb"'
    (load,), _ = cell(tmp_path, [5497] * 3, zeros=[7309], keys=keys)
    assert load == pytest.approx(719_364 * SHORT_TON_KN / 2000)


def test_a_dead_wire_is_bridged_from_the_last_complete_reading(tmp_path):
    loads, quality = cell(tmp_path, ONE_DEAD, COMPLETE, ONE_DEAD)
    assert [load / SHORT_TON_KN for load in loads] == pytest.approx([285.3, 219.9, 293.5], abs=0.05)
    assert quality == ["degraded", "good", "degraded"]


def test_a_wire_that_dies_near_zero_load_gives_no_wild_factor(tmp_path):
    seated = [zero - change for zero, change in zip(ZERO, (1, -1, 30, 1, -1, 1), strict=True)]
    loads, _ = cell(tmp_path, seated, ONE_DEAD)
    assert loads[1] / SHORT_TON_KN == pytest.approx(285.3, abs=2)


def test_a_single_mean_zero_is_never_used_for_the_survivors(tmp_path):
    loads, quality = cell(tmp_path, ONE_DEAD, COMPLETE, ONE_DEAD, zeros=[sum(ZERO) / 6])
    assert quality == ["sensor_fault", "good", "degraded"]
    assert loads[2] / SHORT_TON_KN == pytest.approx(219.9 + 0.2439 * 293.2, abs=0.1)


def test_most_wires_dead_is_no_reading(tmp_path):
    assert cell(tmp_path, COMPLETE, [6202, 6034, None, None, None, None])[1][1] == "sensor_fault"


@pytest.mark.parametrize(
    ("average", "expected"),
    [
        ("squares", 5e-4 * (2500**2 - (2300**2 + 2400**2 + 2200**2) / 3)),
        ("frequencies", 5e-4 * (2500**2 - 2300**2)),
    ],
)
def test_the_chinese_form(tmp_path, average, expected):
    keys = (
        'factor = -5e-4\nper = "Hz2"\nchange = "reading-zero"\nunit = "kN"\nconstant = 1.5\n'
        f'average = "{average}"'
    )
    (load,), _ = cell(tmp_path, [2300, 2400, 2200], zeros=[2500] * 3, keys=keys, unit="Hz")
    assert load == pytest.approx(expected + 1.5)
