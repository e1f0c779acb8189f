"""A result under construction, in which every null has its reason."""

from typing import Any


class Findings:
    def __init__(self, *keys: str) -> None:
        self.values: dict[str, Any] = dict.fromkeys(keys)
        self.intervals: dict[str, list[float]] = {}
        self.flags: list[str] = []
        self._reasons: dict[str, str] = {}

    def put(self, key: str, value: float, low: float | None = None, high: float | None = None) -> None:
        self.values[key] = tidy(value)
        if low is not None and high is not None:
            self.intervals[key] = [tidy(low), tidy(high)]

    def explain(self, reason: str, *keys: str) -> None:
        """Give the reason for these keys, or for all, wherever there is neither a value nor a reason yet."""
        for key in keys or self.values:
            if self.values[key] is None or self.values[key] == "undetermined":
                self._reasons.setdefault(key, reason)

    def as_dict(self) -> dict[str, Any]:
        return {**self.values, "intervals": self.intervals, "reasons": self._reasons, "flags": self.flags}


def tidy(value: float) -> float:
    """A plain float of seven significant digits."""
    return float(f"{value:.7g}")
