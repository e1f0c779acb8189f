"""InfluxDB line protocol. Names were checked when the rig loaded, so escaping is all that is left."""

import math
from collections.abc import Mapping

from daq.readings import Quality
from daq.series import Series

_TAG = str.maketrans({",": r"\,", "=": r"\=", " ": r"\ "})
_TEXT = str.maketrans({'"': r"\"", "\\": "\\\\", "\n": " ", "\r": " "})


def series_key(measurement: str, tags: Mapping[str, str]) -> str:
    return ",".join(
        [measurement, *(f"{key}={value.translate(_TAG)}" for key, value in sorted(tags.items()) if value)]
    )


def line(
    measurement: str, tags: Mapping[str, str], fields: Mapping[str, float | str | None], time: int
) -> str:
    """Empty if no field has a value. Numbers are always floats, since a field's type can never change."""
    parts = [
        f'{key}="{value.translate(_TEXT)}"' if isinstance(value, str) else f"{key}={float(value)!r}"
        for key, value in fields.items()
        if isinstance(value, str) or (value is not None and math.isfinite(value))
    ]
    return f"{series_key(measurement, tags)} {','.join(parts)} {time}" if parts else ""


def reading_lines(site: str, series: Series) -> list[str]:
    """A bad reading stays in the record and is a gap in InfluxDB."""
    lines = []
    times = [str(time) for time in series.time.tolist()]
    for channel, values in series.values.items():
        key = series_key("reading", {"site": site, "device": series.stream.device, "channel": channel})
        rows = zip(values.tolist(), series.quality[channel].tolist(), times, strict=True)
        lines += [
            f"{key} value={value!r},degraded=1.0 {time}" if quality else f"{key} value={value!r} {time}"
            for value, quality, time in rows
            if quality <= Quality.DEGRADED
        ]
    return lines
