"""Which columns tell the time, and in what way."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from datetime import tzinfo
from enum import Enum, auto

from daq.files.headers import key, names_time, split_header, time_unit
from daq.files.notes import Notes, listed, shown
from daq.files.numbers import is_number, parse_number
from daq.files.options import FileOptions
from daq.files.source import Layout
from daq.files.stamps import COMPACT_CLOCK, DAY, parse_clock, parse_stamp
from daq.files.zones import find_zone
from daq.readings import SECOND

NANOSECONDS = {"ms": SECOND // 1000, "s": SECOND, "min": 60 * SECOND, "h": 3600 * SECOND, "d": DAY}
_CALENDAR = (
    "year|jahr|年",
    "month|monat|月",
    "day|tag|日",
    "hours?|时",
    "min|minutes?|分",
    "sec|seconds?|秒",
)


class Kind(Enum):
    STAMP = auto()  # a date and a time of day
    DATE = auto()
    TIME_OF_DAY = auto()
    CALENDAR = auto()  # a column each for the year, the month, the day and so on
    NUMBER = auto()
    EXCEL = auto()
    UNIX = auto()
    ELAPSED = auto()


@dataclass(frozen=True)
class TimeColumns:
    kind: Kind
    index: int
    time_of_day: int | None = None  # the column that goes with a DATE or EXCEL column
    unit: int = 0  # nanoseconds in one, for a column of numbers
    zone: tzinfo | None = None  # stated in the header
    calendar: tuple[int, ...] = ()  # the columns of the month, the day and so on

    @property
    def indices(self) -> list[int]:
        return [self.index, *self.calendar, *([] if self.time_of_day is None else [self.time_of_day])]


def _kind_of(cells: list[str], named: bool) -> Kind | None:
    kinds: Counter[Kind | None] = Counter()
    for cell in cells:
        if (named or not is_number(cell) or cell.count(".") == 2) and (stamp := parse_stamp(cell)):
            kinds[Kind.STAMP if stamp[1] and stamp[1].nanoseconds else Kind.DATE] += 1
        else:
            kinds[Kind.TIME_OF_DAY if parse_clock(cell) else Kind.NUMBER if is_number(cell) else None] += 1
    if kinds[Kind.STAMP]:
        kinds[Kind.STAMP] += kinds.pop(Kind.DATE, 0)  # midnight
    if named:
        del kinds[None]
    return kinds.most_common(1)[0][0] if +kinds else None


def find_time(layout: Layout, taken: Collection[int], options: FileOptions, notes: Notes) -> TimeColumns:
    names = layout.names
    free = [index for index in range(len(names)) if index not in taken]
    chosen = _chosen(names, free, options.time_column, notes)
    named = [index for index in free if names_time(names[index]) or index == chosen]
    cells = {index: [row.cell(index) for row in layout.sample[:100] if row.cell(index)] for index in free}
    kinds = {index: _kind_of(cells[index], index in named) for index in free}

    def having(kind: Kind, *, varying: bool = False) -> list[int]:
        """Best first. A column that never changes is more likely the day of a calibration."""
        found = [
            i for i in free if kinds[i] == kind and (not varying or len(set(cells[i])) > len(cells[i]) / 2)
        ]
        return sorted(found, key=lambda i: (len(set(cells[i])) < 2, i not in named, key(names[i]) != "time"))

    dates, clocks = having(Kind.DATE), having(Kind.TIME_OF_DAY)
    if chosen is None and not dates + having(Kind.STAMP) and (parts := _calendar(names, free, notes)):
        time_of_day = clocks[0] if clocks and len(parts) == 3 else None
        return TimeColumns(Kind.CALENDAR, parts[0], time_of_day, calendar=tuple(parts[1:]))
    numbers = [index for index in having(Kind.NUMBER) if index in named]
    if dates and not clocks:
        clocks = [index for index in numbers if all(map(COMPACT_CLOCK.fullmatch, cells[index]))]
    serials = [index for index in numbers if re.search("date|datum|日期", key(names[index]))]
    ranked = [
        *(index for index in having(Kind.STAMP, varying=True) if index in named),
        *(dates + serials if clocks else []),
        *having(Kind.STAMP, varying=True),
        *(index for index in having(Kind.DATE, varying=True) if index in named),
        *sorted(numbers, key=lambda index: key(split_header(names[index]).name) == "t"),
        *(index for index in having(Kind.STAMP) if index in named),
        *clocks,
        *having(Kind.STAMP),
        *dates,
    ]
    if chosen is not None:
        ranked = [chosen] if kinds[chosen] else []
        if chosen in clocks and dates:
            ranked, clocks = dates[:1], [chosen]
    if not ranked:
        raise _no_time(layout, named if chosen is None else [chosen], notes)

    index = ranked[0]
    kind = kinds[index] or Kind.STAMP
    partner = clocks[0] if clocks and (kind is Kind.DATE or index in serials) else None
    if chosen is None and (index not in named or set(ranked) - {index, partner}):
        notes.add(
            f"the time was taken from column {shown(names[index])}; time_column under [files] picks another"
        )
    stated = " ".join(f"{names[at]} {layout.units[at]}" for at in (index, partner) if at is not None)
    match = re.search(r"(?i)(?<![a-z])(utc|gmt) ?([+-]\d{1,2}(:?\d\d)?)?(?![a-z])", stated)
    zone = find_zone(match[0]) if match else None
    if kind is Kind.NUMBER:
        kind, unit = _counting(layout, index, options, notes)
        return TimeColumns(kind, index, partner if kind is Kind.EXCEL else None, unit, zone)
    return TimeColumns(kind, index, partner, zone=zone)


def _calendar(names: list[str], free: list[int], notes: Notes) -> list[int]:
    parts = []
    for words in _CALENDAR:
        if not (found := [index for index in free if re.fullmatch(words, key(names[index]))]):
            break
        parts.append(found[0])
    if 0 < len(parts) < 3:
        raise notes.error(
            "there is a column for the year, but none for the month and the day. "
            "Add them, or name another column with time_column under [files] in the rig"
        )
    return parts


def _chosen(names: list[str], free: list[int], header: str | None, notes: Notes) -> int | None:
    if header is None:
        return None
    for spelling in (key, lambda name: key(split_header(name).name)):
        if found := [index for index in free if spelling(names[index]) == key(header)]:
            return found[0]
    if names[0] == "time":  # the same rig still reads our export
        return None
    raise notes.error(
        f"there is no column {shown(header)}; the headers are {listed(map(shown, names))}. "
        "Correct time_column under [files] in the rig"
    )


def _no_time(layout: Layout, named: list[int], notes: Notes) -> Exception:
    for index in named:
        if row := next((row for row in layout.sample if row.cell(index)), None):
            return notes.error(
                f"{shown(row.cell(index))} in column {shown(layout.names[index])} cannot be read as a "
                "time. Write "
                "times like 2026-03-02 08:30:00, "
                "or name another column with time_column under [files] in the rig",
                row.line,
            )
    return notes.error(
        f"no column tells the time; the headers are {listed(map(shown, layout.names))}. "
        "Add one, or name it with time_column under [files] in the rig"
    )


def _counting(layout: Layout, index: int, options: FileOptions, notes: Notes) -> tuple[Kind, int]:
    """What a column of plain numbers counts."""
    name = layout.names[index]
    header = split_header(name)
    words = (header.unit, layout.units[index], header.name, *re.split(r"[\W_]+", header.name)[1:])
    unit = next(filter(None, map(time_unit, words)), None) or options.elapsed_unit
    rows = [row for row in layout.sample if is_number(row.cell(index))]
    numbers = [parse_number(row.cell(index), ".") or parse_number(row.cell(index), ",") or 0 for row in rows]
    for size, per_second in (
        ("seconds", 1),
        ("milliseconds", 10**3),
        ("microseconds", 10**6),
        ("nanoseconds", 10**9),
    ):
        if 6e8 <= numbers[0] / per_second < 3e9 and (not unit or NANOSECONDS[unit] * per_second == SECOND):
            notes.add(f"column {shown(name)} was read as {size} since 1970, UTC")
            return Kind.UNIX, SECOND // per_second
    if unit:
        return Kind.ELAPSED, NANOSECONDS[unit]
    dated = re.search("date|datum|日期", key(name)) or any(
        number % 0.01 > 1e-6 < -number % 0.01 for number in numbers
    )
    if dated and 30_000 <= min(numbers) <= max(numbers) < 70_000:
        notes.add(f"column {shown(name)} was read as Excel's day numbers")
        return Kind.EXCEL, DAY
    raise notes.error(
        f"{shown(rows[0].cell(index))} in column {shown(name)} is an elapsed time without a unit. "
        'Set elapsed_unit = "s" (or "ms", "min", "h", "d") under [files] in the rig',
        rows[0].line,
    )
