"""The calibration formulas that take one input."""

import numpy as np

from daq.readings import Floats
from daq.settings.calibrations import Bridge, Lookup, Thermistor

# Noise takes an unloaded gauge a little below the table's first point.
_TABLE_MARGIN = 0.02


def look_up(table: Lookup, reading: Floats) -> Floats:
    """NaN beyond the table."""
    x, y = np.array(sorted(table.points)).T
    segment = np.clip(np.searchsorted(x, reading) - 1, 0, len(x) - 2)
    value = y[segment] + (reading - x[segment]) * (np.diff(y) / np.diff(x))[segment]
    margin = _TABLE_MARGIN * (x[-1] - x[0])
    return np.where((reading >= x[0] - margin) & (reading <= x[-1] + margin), value, np.nan)


def bridge_microstrain(bridge: Bridge, output: Floats) -> Floats:
    """`output` is in mV if the bridge has an excitation voltage, and in mV/V if not."""
    ratio = (output - bridge.zero) / 1000 / (bridge.excitation_v or 1.0)
    nu = bridge.poisson
    match bridge.bridge:
        case "quarter":
            strain = -4 * ratio / (1 + 2 * ratio)
        case "half_bending":
            strain = -2 * ratio
        case "half_poisson":
            strain = -4 * ratio / ((1 + nu) - 2 * ratio * (nu - 1))
        case "full_bending":
            strain = -ratio
        case "full_poisson":
            strain = -2 * ratio / ((1 + nu) - ratio * (nu - 1))
    leads = 1.0 if bridge.bridge.startswith("full") else 1 + bridge.lead_ohm / bridge.gauge_ohm
    return strain * (leads * 1e6 / bridge.gauge_factor)


def thermistor_celsius(thermistor: Thermistor, ohms: Floats) -> Floats:
    """NaN outside -50 to 150 °C, where an open or shorted lead lands."""
    a, b, c = thermistor.steinhart_hart
    log = np.log(ohms)
    celsius = 1 / (a + b * log + c * log**3) - 273.2  # the makers' coefficients go with 273.2, not 273.15
    return np.where((celsius >= -50) & (celsius <= 150), celsius, np.nan)
