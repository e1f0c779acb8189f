"""Copies of a file that a logger is still writing: its whole lines, or just its top and its end."""

import codecs
import hashlib
from pathlib import Path
from typing import BinaryIO

from daq.errors import InputError
from daq.files.encodings import WORKBOOK_MAGIC, possible_encodings
from daq.files.notes import Notes

_SAMPLE = 4096
_CHUNK = 1 << 20
EXCERPT_BYTES = 65_536
"""Of the top, for the header; and of what was last read, for the dates and hours that rows go on from."""


class GrowingFile:
    def __init__(self, file: BinaryIO, size: int) -> None:
        self._file = file
        self._newline = _newline(self._read(0, _SAMPLE))
        self.size = size
        self.whole_lines = self._line_end(size) if self._newline else size
        """The number of bytes before a last line that may be half-written."""

    def fingerprint(self, upto: int) -> str:
        """Differs if the file was replaced, rather than added to, since it had that length."""
        ends = self._read(0, min(upto, _SAMPLE)) + self._read(max(0, upto - _SAMPLE), upto)
        return hashlib.sha256(ends).hexdigest()[:16]

    def copy(self, target: Path, upto: int) -> None:
        self._write(target, [(0, upto)])

    def can_skip_to(self, known: int) -> bool:
        return bool(self._newline) and known > 2 * EXCERPT_BYTES

    def copy_ends(self, target: Path, known: int, upto: int) -> None:
        """Leaves out most of the first `known` bytes."""
        self._write(
            target, [(0, self._line_end(EXCERPT_BYTES)), (self._line_end(known - EXCERPT_BYTES), upto)]
        )

    def _write(self, target: Path, spans: list[tuple[int, int]]) -> None:
        with target.open("wb") as copy:
            for start, end in spans:
                for at in range(start, end, _CHUNK):
                    copy.write(self._read(at, min(end, at + _CHUNK)))

    def _read(self, start: int, end: int) -> bytes:
        self._file.seek(start)
        return self._file.read(end - start)

    def _line_end(self, before: int) -> int:
        """Just after the last line end up to there, or 0."""
        width = len(self._newline)
        end = before - before % width
        while end:
            start = max(0, end - EXCERPT_BYTES)
            chunk = self._read(start, end)
            found = chunk.rfind(self._newline)
            while found > 0 and found % width:
                found = chunk.rfind(self._newline, 0, found + width - 1)
            if found >= 0:
                return start + found + width
            end = start
        return 0


def _newline(head: bytes) -> bytes:
    """Empty for a file that is not text."""
    if not head or head.startswith(WORKBOOK_MAGIC):
        return b""
    try:
        encoding = possible_encodings(head, None, Notes(""))[0]
    except InputError:
        return b""
    if encoding in ("utf-16", "utf-32"):
        encoding += "-le" if head.startswith(codecs.BOM_UTF16_LE) else "-be"
    elif not encoding.startswith("utf-16"):
        encoding = "ascii"
    feed, back = "\n".encode(encoding), "\r".encode(encoding)
    return back if feed not in head and head.count(back) > 1 else feed
