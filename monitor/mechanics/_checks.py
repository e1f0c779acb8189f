"""Refuse non-physical parameters. Every message begins with the parameter's name."""

import math
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

# No real quantity in these units lies outside, and inside no formula overflows.
_SMALLEST, _LARGEST = 1e-12, 1e12


def finite(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not (isinstance(value, Real) and math.isfinite(value)):
            raise ValueError(f"{name} must be a finite number, not {value!r}")
        if value is not None and abs(value) > _LARGEST:
            raise ValueError(f"{name} is too large to be real: {value:g}; check its unit")


def positive(**values: float | None) -> None:
    finite(**values)
    for name, value in values.items():
        if value is not None and value <= 0:
            raise ValueError(f"{name} must be greater than 0, not {value:g}")
        if value is not None and value < _SMALLEST:
            raise ValueError(f"{name} is too small to be real: {value:g}; check its unit")


def non_negative(**values: float | None) -> None:
    finite(**values)
    for name, value in values.items():
        if value is not None and value < 0:
            raise ValueError(f"{name} must be 0 or more, not {value:g}")


def whole(least: int, **values: int) -> None:
    for name, value in values.items():
        if not isinstance(value, Integral) or not least <= value <= _LARGEST:
            raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")


def one_of(choices: tuple[str, ...], **values: str) -> None:
    for name, value in values.items():
        if value not in choices:
            raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def series(name: str, values: ArrayLike, least: int = 1) -> Floats:
    """A flat list of at least `least` finite numbers."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a list of numbers") from None
    if array.ndim != 1 or array.size < least:
        raise ValueError(f"{name} must be a list of at least {least} number{'s' * (least > 1)}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must hold only finite numbers; leave the missing ones out")
    finite(**{name: float(np.abs(array).max())})
    return array


def history(time_d: ArrayLike, name: str, values: ArrayLike, least: int) -> tuple[Floats, Floats]:
    """Times since loading, and one value for each."""
    time, readings = series("time_d", time_d, least), series(name, values, least)
    if time.size != readings.size:
        raise ValueError(f"{name} must have one value for each of time_d")
    if time[0] < 0 or (np.diff(time) <= 0).any():
        raise ValueError("time_d must start at 0 or later and keep rising")
    return time, readings
