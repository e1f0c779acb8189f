"""Separate creep from what else moves the head: changes of load, slips, and the final pull-out."""

import math
from dataclasses import dataclass

import numpy as np

from daq.readings import Floats
from monitor.analysis.creep.bins import LEAST_JUMP_MM, Series
from monitor.analysis.creep.stage import Stage
from monitor.mechanics._curve import Points, roughness, spread

_RATE_MEMORY = 6  # increments that say how fast the head has been creeping
_MOST_STEPS = 12  # each is a further parameter of the fit


@dataclass(frozen=True, eq=False)
class Cleaned:
    """`creep` is the displacement at constant load without the steps, which begin at `step_times`."""

    series: Series
    creep: Floats
    step_times: Floats
    noise: float


@dataclass(frozen=True, eq=False)
class Dial:
    """What a stage's bins say about its displacement. Compliances are in mm/kN."""

    series: Series
    load: float
    resolution: float
    flicker: float
    noise: float
    quick_compliance: float  # seen in fast changes of load within the stage
    loading_compliance: float  # seen on the way up to it; 0 if unknown

    def clean(self, series: Series) -> Cleaned:
        level = series.displacement - self.quick_compliance * (series.load - self.load)
        noise = max(self.noise, series.noise_among_upsets(level))
        jumps = _jumps(series, level, noise, max(LEAST_JUMP_MM, 3 * self.resolution))
        segment = np.cumsum(jumps != 0)
        keep = (np.bincount(segment)[segment] >= 3) | (segment == 0)
        offset = np.cumsum(jumps)[keep]
        sizes = np.abs(np.diff(offset))
        largest = np.sort(np.argsort(-sizes)[: min(np.count_nonzero(sizes), _MOST_STEPS)])
        return Cleaned(series[keep], level[keep] - offset, series.time[keep][largest + 1], noise)

    def points(self, cleaned: Cleaned) -> Points:
        """For a fit that finds the elastic effect of the load, and each step's size, by itself.

        A steady leak has the shape of creep, so the fit also leans on the compliance seen in loading.
        That counts only as far as the load's changes are real, and not the load cell's noise.
        """
        series = cleaned.series
        change = series.load - self.load
        variance = float(np.average((change - change.mean()) ** 2, weights=series.weight))
        noise = series.noise(series.load) ** 2 / float(series.weight.mean())
        real = variance > 4 * noise
        known = self.loading_compliance
        expected = known * (1 - noise / variance) if real else 0.0
        doubt = known * (0.3 if real else 1.0) or 1.0
        steps = series.time[:, None] >= cleaned.step_times
        return Points(
            series.time,
            series.displacement - expected * change,
            series.weight,
            self.resolution,
            self.flicker,
            terms=np.column_stack([change, steps]),
            restraint=np.array([cleaned.noise / doubt, *[0.0] * cleaned.step_times.size]),
        )


def read_dial(stage: Stage, series: Series, load: float) -> Dial:
    resolution = stage.resolution
    quick = _quick_compliance(series)
    noise = max(series.noise(series.displacement - quick * series.load), resolution / math.sqrt(12), 1e-4)
    first_load, first = float(series.load[0]), float(series.displacement[0])
    # With nothing seen on the way up, the way began at the test's zero.
    slopes = [
        (first - u) / (first_load - f)
        for f, u in (*stage.approaches, (0, 0))
        if abs(first_load - f) > load / 50
    ]
    return Dial(
        series,
        load,
        resolution,
        stage.flicker,
        noise,
        quick,
        next((slope for slope in slopes if slope > 0), 0.0),
    )


def _quick_compliance(series: Series) -> float:
    """The weighted median of displacement over load, in changes too quick to be creep."""
    load = roughness(series.time, series.load, series.weight)
    displacement = roughness(series.time, series.displacement, series.weight)
    size = np.abs(load)
    chosen = size > max(4 * spread(load), 1e-9)
    if np.count_nonzero(chosen) < 4:
        chosen = size > 1e-9
    if len(series) < 12 or not chosen.any():
        return 0.0
    ratios = displacement[chosen] / load[chosen]
    order = np.argsort(ratios)
    running = np.cumsum(size[chosen][order])
    return max(float(ratios[order][running.searchsorted(running[-1] / 2)]), 0.0)


def _jumps(series: Series, level: Floats, noise: float, least: float) -> Floats:
    """For each point, how far it jumped from the one before; 0 where creep explains the move."""
    moves, spans = np.diff(level).tolist(), np.diff(series.time).tolist()
    errors = (noise * np.sqrt(1 / series.weight[1:] + 1 / series.weight[:-1])).tolist()
    if len(moves) >= 3:
        least = max(least, -3 * sorted(moves)[2])  # a head that often moves back is swinging with temperature
    jumps = np.zeros(level.size)
    past_moves: list[float] = []
    past_spans: list[float] = []
    for index, (move, span, error) in enumerate(zip(moves, spans, errors, strict=True), start=1):
        reach = span / sum(past_spans[-_RATE_MEMORY:]) if past_spans else 0.0
        expected = sum(past_moves[-_RATE_MEMORY:]) * reach
        allowed = max(least, 5 * error)
        ahead = bool(past_spans) and move > 3 * max(expected, 0) + allowed + 5 * error * reach
        # The first move has no past to be judged by, and may be the recovery after an unloading.
        recovering = not past_spans and sum(moves[1:4]) < move / 4
        if ahead or (move < 3 * min(expected, 0) - allowed and not recovering):
            jumps[index] = move - expected
        else:
            past_moves.append(move)
            past_spans.append(span)
    return jumps
