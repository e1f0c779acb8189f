"""Several files as one table of readings, in order of time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import UTC, tzinfo
from pathlib import Path

import numpy as np

from daq.errors import InputError
from daq.files.options import FileOptions
from daq.readings import Block

BLOCK_ROWS = 65_536


class FileTable:
    def __init__(self, paths: Sequence[Path], channels: Mapping[str, str | None], columns: Mapping[str, str]):
        self._paths, self._channels, self._columns = paths, channels, columns
        self.notes: list[str] = []
        self.rows = 0
        self.found: set[str] = set()
        self.dated = True

    def __iter__(self) -> Iterator[Block]:
        import pyarrow as pa
        from pyarrow import csv

        try:
            table = pa.concat_tables(csv.read_csv(path) for path in self._paths).sort_by("time")
        except (OSError, ValueError) as error:
            raise InputError(f"{self._paths[0]}: {error}") from None
        headers = {name: self._columns.get(name, name) for name in self._channels}
        self.found = {name for name, header in headers.items() if header in table.column_names}
        self.rows = len(table)
        whole = Block(
            table["time"].cast(pa.timestamp("ns", "UTC")).to_numpy().astype(np.int64),
            {name: table[headers[name]].cast(pa.float64()).to_numpy() for name in self.found},
        )
        for start in range(0, self.rows, BLOCK_ROWS):
            yield whole[start : start + BLOCK_ROWS]


def read_files(
    paths: Sequence[Path | str],
    channels: Mapping[str, str | None],
    columns: Mapping[str, str] | None = None,
    timezone: tzinfo = UTC,
    options: FileOptions | None = None,
    progress: Callable[[float], None] | None = None,
) -> FileTable:
    return FileTable([Path(path) for path in paths], channels, columns or {})
