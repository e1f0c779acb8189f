"""Adds the readings that a record lacks, and counts those that it has or contradicts."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from daq.calibration.actions import record_recipes
from daq.calibration.calibrator import Calibrator
from daq.calibration.conversion import Recipe
from daq.calibration.recipes import FILE_DEVICE
from daq.readings import Block, Floats, Quality, Times
from daq.record.recorder import Recorder
from daq.record.rows import NewFrame, Stream, pack_rows
from daq.sources.grouping import Bundle, Group
from daq.sources.stored import Flags, Overlap, overlaps, polled_at

_EXAMPLES = 3


@dataclass(frozen=True)
class Conflict:
    channel: str
    time: int
    given: float
    stored: float


@dataclass
class Count:
    added: int = 0
    """Rows."""
    conflicts: int = 0
    """Readings."""
    examples: list[Conflict] = field(default_factory=list)


class Intake:
    """Takes blocks in order of time, with the rows of one time in one block. One intake works at a time."""

    def __init__(
        self,
        recorder: Recorder,
        calibrator: Calibrator,
        recipes: Mapping[str, Recipe],
        before_adding: Callable[[int], None] = lambda first_time: None,
    ) -> None:
        self.count = Count()
        self._recorder = recorder
        self._calibrator = calibrator
        self._recipes = recipes
        self._before_adding = before_adding
        self._device = next(iter(recipes.values())).device
        self._sources = {name: at for recipe in recipes.values() for name, at in recipe.sources().items()}
        self._upto = recorder.saved_seq
        self._streams: dict[Bundle, Stream] = {}

    def take(self, block: Block, groups: Sequence[Group]) -> None:
        empty = np.full(len(block), np.nan)
        block = Block(block.time, {name: block.values.get(name, empty) for name in self._sources})
        stored = overlaps(self._calibrator, self._device, block, self._upto)
        parts = [part for group in groups for part in self._new(block, group, stored) if part[1].any()]
        if not parts:
            return
        if not self.count.added:
            self._before_adding(min(int(block.time[rows.argmax()]) for _, rows in parts))
            record_recipes(self._recorder, self._calibrator, self._recipes, withdraw=False)
        frames = []
        for names, rows in parts:
            time = block.time[rows]
            raw = np.column_stack([block.values[name][rows] for name in names])
            frames += _frames(self._stream(names, int(time[0])), time, raw)
        frames.sort(key=lambda frame: frame[1])
        self._recorder.add_frames(frames)
        self.count.added += int(np.any([rows for _, rows in parts], axis=0).sum())

    def _new(
        self, block: Block, group: Group, stored: Mapping[str, Overlap]
    ) -> Iterator[tuple[Bundle, Flags]]:
        names = tuple(name for bundle in group.bundles for name in bundle)
        filled = {name: np.isfinite(block.values[name]) for name in names}
        untouched = ~np.any([stored[name].polled for name in names], axis=0)
        due = np.any(list(filled.values()), axis=0)
        if group.every_row and (blank := untouched & ~due).any():
            # In an export, such a row is the poll of a device that this rig does not read.
            due[blank] = self._device != FILE_DEVICE or ~polled_at(
                self._recorder.record, block.time[blank], self._upto
            )
        yield names, untouched & due
        for bundle in group.bundles if not untouched.all() else ():
            news, clash = np.zeros(len(block), bool), np.zeros(len(block), bool)
            for name in bundle:
                differs = filled[name] & ~stored[name].same
                conflicts = differs & np.isfinite(stored[name].other)
                self._note(name, block, stored[name], conflicts)
                news |= differs
                clash |= conflicts
            yield bundle, news & ~clash & ~untouched

    def _note(self, name: str, block: Block, stored: Overlap, conflicts: Flags) -> None:
        self.count.conflicts += int(conflicts.sum())
        self.count.examples += [
            Conflict(name, int(block.time[row]), float(block.values[name][row]), float(stored.other[row]))
            for row in np.flatnonzero(conflicts)[: _EXAMPLES - len(self.count.examples)]
        ]

    def _stream(self, names: Bundle, start: int) -> Stream:
        if names not in self._streams:
            steps = [step for step in self._recorder.record.entries("clock_step") if step.time <= start]
            offset = steps[-1].body["clock_offset"] if steps else 0
            channels = {name: self._sources[name] for name in names}
            self._streams[names] = self._recorder.stream_from(start, self._device, channels, offset)
        return self._streams[names]


def _frames(stream: Stream, time: Times, raw: Floats) -> list[NewFrame]:
    bad = ~np.isfinite(raw)
    quality: list[bytes | None] = [None] * len(time)
    codes = bad * np.uint8(Quality.NO_READING)
    for row in np.flatnonzero(bad.any(axis=1)).tolist():
        quality[row] = codes[row].tobytes()
    packed = pack_rows(np.where(bad, np.nan, raw))
    return [(stream.id, *row) for row in zip(time.tolist(), packed, quality, strict=True)]
