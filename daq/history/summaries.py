"""A pyramid of extremes for each stream, so that a chart of years costs no more than a chart of hours.

A node of level 0 stands for LEAF frames, and a node of a higher level for FAN nodes of the level below.
"""

import json
import threading
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from daq.calibration.calibrator import Calibrator
from daq.history.cache import Cache
from daq.readings import Quality
from daq.record.rows import Stream
from daq.series import Series

LEAF = 32
FAN = 8
_LEAVES_AT_ONCE = 512

POINT = np.dtype([("time", "<i8"), ("value", "<f8"), ("quality", "u1")])
Points = NDArray[np.void]
Nodes = NDArray[np.void]


def points_of(series: Series, channels: list[str]) -> Points:
    """A row for each channel."""
    points = np.empty((len(channels), len(series)), POINT)
    points["time"] = series.time
    points["value"] = [series.values[channel] for channel in channels]
    points["quality"] = [series.quality[channel] for channel in channels]
    return points


def _node_type(channels: int) -> np.dtype[np.void]:
    spans = [(name, "<i8") for name in ("first_seq", "last_seq", "start", "end")]
    return np.dtype([*spans, ("points", POINT, (channels, 3))])


def _extremes(points: Points) -> Points:
    """The lowest, the highest and the first bad point along the last axis."""
    value = points["value"]
    picks = [
        np.where(np.isnan(value), np.inf, value).argmin(axis=-1),
        np.where(np.isnan(value), -np.inf, value).argmax(axis=-1),
    ]
    bad = points["quality"] > Quality.DEGRADED
    picks.append(np.where(bad.any(axis=-1), bad.argmax(axis=-1), picks[0]))
    return np.take_along_axis(points, np.stack(picks, axis=-1), axis=-1)


@dataclass(frozen=True)
class Pyramid:
    """What has been summarised of a stream."""

    stream: Stream
    channels: list[str]
    leaves: int
    last_seq: int


class Summaries:
    def __init__(self, calibrator: Calibrator, cache: Cache) -> None:
        self._calibrator = calibrator
        self._cache = cache
        self._pyramids: dict[int, tuple[list[int], Pyramid]] = {}
        self._extending = threading.Lock()

    def pyramid(self, stream: Stream) -> Pyramid:
        version = self._calibrator.version(stream)
        known = self._pyramids.get(stream.id)
        if known and known[0] == version:
            return known[1]
        pyramid = Pyramid(stream, self._calibrator.channels(stream), 0, 0)
        if kept := self._cache.get(f"pyramid {stream.id}", str(version)):
            leaves, last_seq, last_time = json.loads(kept)
            # The record may since have been replaced by a backup.
            last = self._calibrator.record.frames(stream, last_seq - 1, last_seq)
            if last and last.time[0] == last_time:
                pyramid = Pyramid(stream, pyramid.channels, leaves, last_seq)
        self._pyramids[stream.id] = (version, pyramid)
        return pyramid

    def nodes(self, pyramid: Pyramid, level: int, first: int, stop: int) -> Nodes:
        rows = self._cache.query(
            "SELECT body FROM summaries WHERE stream = ? AND level = ? AND number >= ? AND number < ? "
            "ORDER BY number",
            (pyramid.stream.id, level, first, stop),
        )
        return np.frombuffer(b"".join([row[0] for row in rows]), _node_type(len(pyramid.channels)))

    def extend(self, stream: Stream) -> bool:
        """Summarises a bounded number of new frames. True if more are waiting."""
        with self._extending:
            version = self._calibrator.version(stream)
            pyramid = self.pyramid(stream)
            frames = self._calibrator.record.frames(stream, pyramid.last_seq, limit=LEAF * _LEAVES_AT_ONCE)
            count = len(frames.seq) // LEAF if frames and pyramid.channels else 0
            if not frames or not count:
                return False
            levels = self._levels(pyramid, self._calibrator.convert(frames)[: count * LEAF])
            last = levels[0][1][-1]
            grown = Pyramid(stream, pyramid.channels, pyramid.leaves + count, int(last["last_seq"]))
            with self._cache.transaction() as db:
                db.executemany(
                    "REPLACE INTO summaries VALUES (?, ?, ?, ?)",
                    [
                        (stream.id, level, first + index, nodes[index].tobytes())
                        for level, (first, nodes) in enumerate(levels)
                        for index in range(len(nodes))
                    ],
                )
                kept = json.dumps([grown.leaves, grown.last_seq, int(last["end"])]).encode()
                db.execute("REPLACE INTO kept VALUES (?, ?, ?)", (f"pyramid {stream.id}", str(version), kept))
            self._pyramids[stream.id] = (version, grown)
            return count == _LEAVES_AT_ONCE

    def _levels(self, pyramid: Pyramid, series: Series) -> list[tuple[int, Nodes]]:
        """The number of the first new node, and the new nodes, for each level that grows."""
        width = len(pyramid.channels)
        nodes = np.empty(len(series) // LEAF, _node_type(width))
        nodes["first_seq"], nodes["last_seq"] = series.seq[::LEAF], series.seq[LEAF - 1 :: LEAF]
        nodes["start"], nodes["end"] = series.time[::LEAF], series.time[LEAF - 1 :: LEAF]
        points = points_of(series, pyramid.channels)
        nodes["points"] = _extremes(points.reshape(width, -1, LEAF)).swapaxes(0, 1)
        levels, first = [], pyramid.leaves
        while len(nodes):
            levels.append((first, nodes))
            siblings = np.concatenate(
                [self.nodes(pyramid, len(levels) - 1, first - first % FAN, first), nodes]
            )
            families = siblings[: len(siblings) // FAN * FAN].reshape(-1, FAN)
            first, nodes = first // FAN, families[:, 0].copy()
            nodes["last_seq"], nodes["end"] = families["last_seq"][:, -1], families["end"][:, -1]
            nodes["points"] = _extremes(families["points"].transpose(0, 2, 1, 3).reshape(-1, width, FAN * 3))
        return levels
