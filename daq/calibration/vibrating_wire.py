"""The load on a vibrating-wire dynamometer, also when some of its wires are dead."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from daq.readings import Floats
from daq.settings.calibrations import VibratingWire

# Below this change from zero, the wires' shares of the load are mostly noise and seating.
_MIN_BASIS_DIGITS = 100.0


def wire_load(cell: VibratingWire, digits: Floats, earlier: Callable[[], Floats | None]) -> Floats:
    """The load before thermal correction, from a row of digits for each poll, with NaN for a dead wire.

    With wires dead, the survivors are scaled to agree with the last complete reading, which `earlier` finds
    if it is not among these rows. NaN when fewer than half the wires live.
    """
    alive = np.isfinite(digits)
    complete = alive.all(axis=1)
    zeros = np.array([cell.zeros]) ** 2 / 1000 if cell.zeros_in == "Hz" else np.array([cell.zeros])
    zeros = np.broadcast_to(zeros, digits.shape)
    everyone = np.ones_like(alive)
    change = _mean(cell, digits, alive) - _mean(cell, zeros, alive)
    usable = 2 * alive.sum(axis=1) >= digits.shape[1]
    if (usable & ~complete).any():
        last = np.maximum.accumulate(np.where(complete, np.arange(len(digits)), -1))
        basis = digits[last]
        before = earlier() if (usable & (last < 0)).any() else None
        basis[last < 0] = np.nan if before is None else before
        whole = _mean(cell, basis, everyone) - _mean(cell, zeros, everyone)
        since = _mean(cell, digits, alive) - _mean(cell, basis, alive)
        estimate = whole + since
        if len(cell.zeros) > 1:
            share = whole / (_mean(cell, basis, alive) - _mean(cell, zeros, alive))
            trusted = (np.abs(whole) >= _MIN_BASIS_DIGITS) & (share > 0.5) & (share < 2)
            estimate = np.where(trusted, change * share, np.where(np.isnan(whole), change, estimate))
        change = np.where(complete, change, estimate)
    factor = cell.factor * (1000 if cell.per == "Hz2" else 1) * (1 if cell.change == "reading-zero" else -1)
    return np.where(usable, factor * change + cell.constant, np.nan)


def _mean(cell: VibratingWire, digits: Floats, wires: NDArray[np.bool_]) -> Floats:
    by_frequency = cell.average == "frequencies"
    terms = np.where(wires, np.sqrt(digits) if by_frequency else digits, 0.0)
    mean: Floats = terms.sum(axis=1) / wires.sum(axis=1)
    return mean**2 if by_frequency else mean
