"""Seeded, simulated anchors with known slips and gauge faults, among things that are not slip."""

from dataclasses import dataclass, field

import numpy as np

from daq.readings import SECOND, Block
from monitor.analysis.anchor import AnchorAnalysis
from monitor.rig.anchor import Anchor

START = 1_780_000_000 * SECOND
TENDON = {"modulus_gpa": 146.2, "area_mm2": 106, "diameter_mm": 12.6, "rupture_kn": 244}
BOND = {"length_mm": 200, "grout_mpa": 130, "spacing_mm": 12, "taper_deg": 3}
KN_PER_MICROSTRAIN = 146.2 * 106e-6


def make_anchor(tendons=9, free_length_mm=9000, **changes):
    keys = {
        "load": "load",
        "strains": [f"e{number + 1}" for number in range(tendons)],
        "displacements": ["head"],
        "temperature": "temp",
        "tendon": {**TENDON, "free_length_mm": free_length_mm},
        "bond": BOND,
    }
    return Anchor(**keys | changes)


def analyze(anchor, block):
    analysis = AnchorAnalysis(anchor)
    analysis.feed(block)
    return analysis


def named(analysis):
    return [(event.kind, event.tendon) for event in analysis.events]


@dataclass
class Specimen:
    """Tendons of unequal length on one head. `load` is what the jack would give if nothing slipped."""

    load: np.ndarray
    tendons: int = 9
    interval_s: float = 1.0
    seed: int = 0
    jack_holds: bool = True  # else the head is fixed, and a slip costs load
    noise: float = 2.0
    spread: float = 0.08  # of the free lengths
    skew: float = 0.6  # of a scan, from the first gauge to the last
    daily_swing: float = 0.0  # °C
    free_length_mm: float = 9000
    truth: list = field(default_factory=list)

    def __post_init__(self):
        self.random = np.random.default_rng(self.seed)
        self.rows = np.arange(len(self.load))
        self.time = START + (self.rows * self.interval_s * SECOND).astype(np.int64)
        self.slips = np.zeros((len(self.load), self.tendons))
        self.anchor = make_anchor(self.tendons, self.free_length_mm)

    def slip(self, tendon, row, mm, over=1):
        self.slips[:, tendon - 1] += mm * np.clip((self.rows - row + 1) / over, 0, 1)
        self.truth.append(("slip", tendon, int(self.time[row]), mm))
        return self

    def readings(self):
        random, count = self.random, self.tendons
        length = self.free_length_mm * (1 + random.uniform(-1.7, 1.7, count) * self.spread)
        per_mm = 1e6 / length
        slack = random.uniform(0, 0.5, count) * self.free_length_mm / 9000
        lost = slack + self.slips * self.jack_holds
        head = (self.load / KN_PER_MICROSTRAIN + lost @ per_mm) / per_mm.sum()
        if self.jack_holds:
            for _ in range(4):  # slack tendons carry nothing, and the others make up for it
                taut = (head[:, None] >= lost) * per_mm
                total = np.maximum(taut.sum(axis=1), per_mm.min())
                head = (self.load / KN_PER_MICROSTRAIN + (taut * lost).sum(axis=1)) / total
        strain = np.maximum(head[:, None] - slack - self.slips, 0) * per_mm
        load = strain.sum(axis=1) * KN_PER_MICROSTRAIN
        warmth = self.daily_swing * np.sin(2 * np.pi * self.rows * self.interval_s / 86400)
        values = {
            "load": np.round(load + random.normal(0, 0.3, len(load)), 1),
            "head": np.round(head + random.normal(0, 0.004, len(load)), 2),
            "temp": np.round(18 + warmth + random.normal(0, 0.05, len(load)), 1),
        }
        for index in range(count):
            seen = np.interp(self.rows + self.skew * index / count, self.rows, strain[:, index])
            seen += warmth * random.uniform(0.5, 4) + random.normal(0, self.noise, len(load))
            values[f"e{index + 1}"] = np.round(seen)
        return Block(self.time, values)


def held(kn=700.0, rows=400):
    return np.full(rows, float(kn))


def path(*corners):
    """A load through (row, kN) corners."""
    rows, loads = zip(*corners, strict=True)
    return np.interp(np.arange(rows[-1] + 1), rows, loads)


def _programme(kind, random, tendons):
    if kind == "tension":
        corners, ramp = [(0, 9.0), (100, 9.0)], int(random.integers(25, 90))
        for level in (22, 33, 44, 56, 67, 78, 89, 100, 9, 33, 56, 78, 100):
            reached = corners[-1][0] + int(abs(level - corners[-1][1]) / 11 * ramp)
            corners += [(reached, level), (reached + int(random.integers(40, 140)), level)]
        return path(*corners) * tendons
    if kind == "hold":
        corners = [(0, 85.0)]
        for _ in range(5):
            row = corners[-1][0] + int(random.integers(400, 900))
            corners += [(row, 85 - random.uniform(0.5, 3)), (row + int(random.integers(1, 8)), 85.0)]
        return path(*corners) * tendons
    rows = np.arange(3000)
    return (95 - 5 * (1 - np.exp(-rows / 1500)) + 0.8 * np.sin(2 * np.pi * rows / 144)) * tendons


def random_record(kind, seed, events=5):
    """A "tension", "hold" or "field" record with glitches, a gap and perhaps a gauge fault."""
    random = np.random.default_rng([seed, len(kind)])
    tendons = int(random.choice([2, 3, 4, 6, 7, 9, 12]))
    specimen = Specimen(
        _programme(kind, random, tendons),
        tendons,
        interval_s=random.choice([600, 3600] if kind == "field" else [0.1, 1, 1, 10]),
        seed=seed,
        jack_holds=kind == "tension",
        noise=random.uniform(0.5, 3.5),
        spread=random.uniform(0.02, 0.12),
        skew=random.uniform(0, 0.9),
        daily_swing=random.uniform(3, 10) if kind == "field" else 0,
    )
    rows = len(specimen.load)
    slots = np.linspace(200, rows - 100, events + 2).astype(int) + random.integers(-50, 50, events + 2)
    gap, fault, *slips = random.permutation(slots).tolist()
    faulty = int(random.integers(tendons)) + 1 if tendons > 2 and random.random() < 0.6 else None
    healthy = [tendon for tendon in range(1, tendons + 1) if tendon != faulty]
    for row in slips:
        size = np.exp(random.uniform(np.log(0.25), np.log(3)))
        specimen.slip(int(random.choice(healthy)), row, size, over=random.choice([1, 1, 1, 2, 3, 4]))
    block = specimen.readings()
    for _ in range(10):
        name = random.choice([name for name in block.values if name != "temp"])
        size = {"load": 60, "head": 3}.get(name, 3000) * random.uniform(0.02, 1) * random.choice([-1, 1])
        block.values[name][random.integers(rows)] += np.round(size, 2)
    if faulty:
        gauge = block.values[f"e{faulty}"]
        gauge[fault:] -= np.nan if random.random() < 0.5 else random.uniform(600, 2000) // 1
        specimen.truth.append(("sensor_fault", faulty, int(block.time[fault]), None))
    return specimen, block[(specimen.rows < gap) | (specimen.rows >= gap + 25)]


def as_polled(block, devices):
    """The live form: each row from one device.

    `devices` holds (channels, every, phase): the device reads these at each `every`-th row from `phase`.
    """
    times, values = [], {name: [] for channels, _, _ in devices for name in channels}
    for channels, every, phase in devices:
        part = block[phase::every]
        times.append(part.time)
        for name, column in values.items():
            column.append(part.values[name] if name in channels else np.full(len(part), np.nan))
    time = np.concatenate(times)
    merged = Block(time, {name: np.concatenate(column) for name, column in values.items()})
    return merged[np.argsort(time, kind="stable")]


def compare(specimen, events, rows=10):
    """The true events that were missed, the reported ones that are false, and the pairs that match."""
    left, missed, matched = list(events), [], []
    for truth in specimen.truth:
        kind, tendon, time, _ = truth
        near = rows * specimen.interval_s * SECOND
        same = [e for e in left if (e.kind, e.tendon) == (kind, tendon) and abs(e.time - time) <= near]
        if same:
            left.remove(same[0])
            matched.append((truth, same[0]))
        else:
            missed.append(truth)
    return missed, left, matched


def polled_unevenly(seconds, devices, interval_s, random):
    """The live form on a busy computer: each device is late by itself, skips ticks, and now and then stalls.

    `devices` holds, for each device, its channels' values at `seconds`. All of them stall together too.
    """
    tick = 0.8 * interval_s
    ticks = np.arange(seconds[0], seconds[-1] - 2 * tick, tick)

    def stalled():
        lost = np.zeros(len(ticks), dtype=bool)
        for start in np.flatnonzero(random.random(len(ticks)) < 0.01):
            lost[start : start + random.integers(2, 8)] = True
        return lost

    everyone, moments = stalled(), []
    for _ in devices:
        late = tick * (random.random() + random.uniform(0, 0.7, len(ticks)))
        moments.append((ticks + late)[~(everyone | stalled()) & (random.random(len(ticks)) > 0.12)])
    time = np.concatenate(moments)
    source = np.repeat(np.arange(len(devices)), [len(each) for each in moments])
    latest = seconds.searchsorted(time, "right") - 1
    values = {
        name: np.where(source == number, series[latest], np.nan)
        for number, device in enumerate(devices)
        for name, series in device.items()
    }
    return Block((time * SECOND).astype(np.int64), values)[np.argsort(time)]
