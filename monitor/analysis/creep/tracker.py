"""Find held-load stages in a stream of readings."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Hold:
    """The stage now going on; `start` is in nanoseconds."""

    stage: int
    load_kn: float
    start: int
    regime: str


class CreepTracker:
    def __init__(
        self,
        instant_capacity_kn: float | None = None,
        limit_mm: float | None = None,
        rated_kn: float | None = None,
    ) -> None:
        self._holds: list[list[Any]] = []

    def feed(
        self, time: NDArray[np.int64], load_kn: NDArray[np.float64], displacement_mm: NDArray[np.float64]
    ) -> None:
        for moment, load in zip(time.tolist(), load_kn.tolist(), strict=True):
            if not load > 1:
                continue
            if self._holds and abs(load / self._holds[-1][0] - 1) < 0.04:
                self._holds[-1][2] = moment
                continue
            if self._holds and not self._long(self._holds[-1]):
                self._holds.pop()
            self._holds.append([load, moment, moment])

    def _long(self, hold: list[Any]) -> bool:
        return bool(hold[2] - hold[1] >= 30 * 10**9)

    def result(self, format_time: Callable[[int], str]) -> dict[str, Any]:
        keys = ("e1_kn_mm", "e2_kn_mm", "viscosity_kn_d_mm", "failure_time")
        stages = [
            {
                "load_kn": hold[0],
                "start": format_time(hold[1]),
                "end": format_time(hold[2]),
                "ongoing": hold is self._holds[-1],
                "creep": {"regime": "undetermined", **dict.fromkeys(keys)},
            }
            for hold in filter(self._long, self._holds)
        ]
        return {"stages": stages, "long_term": dict.fromkeys(("capacity_kn", "damage", "onset_load_kn"))}

    def curves(self, stage_index: int) -> dict[str, Any]:
        return {}

    def holding(self) -> Hold | None:
        held = list(filter(self._long, self._holds))
        if not held or held[-1] is not self._holds[-1]:
            return None
        return Hold(len(held) - 1, held[-1][0], held[-1][1], "undetermined")
