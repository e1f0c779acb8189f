"""What the reader tells the user about one file."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from daq.errors import InputError


class NoReadingsError(InputError):
    """The file is empty, or ends with its header."""


def shown(text: str) -> str:
    """A cell or line, fit to stand in a one-line message."""
    text = "".join(char if char.isprintable() else " " for char in text[:200]).strip()
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}…"'


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def listed(names: Iterable[str], limit: int = 40) -> str:
    names = list(names)
    return ", ".join(names[:limit]) + (f" and {len(names) - limit} more" if len(names) > limit else "")


@dataclass
class Tally:
    count: int
    line: int
    example: str


@dataclass
class Notes:
    """Remarks on a file. Faults of one kind are counted, so that a bad file cannot flood the screen."""

    file: str
    _said: dict[str, None] = field(default_factory=dict)
    _tallies: dict[tuple[str, str], Tally] = field(default_factory=dict)

    def add(self, sentence: str) -> None:
        self._said[sentence] = None

    def tally(self, sentence: str, noun: str, count: int, line: int, example: str = "") -> Tally:
        """`{}` in the sentence stands for the count and its noun."""
        tally = self._tallies.setdefault((sentence, noun), Tally(0, int(line), example))
        tally.count += int(count)
        return tally

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.file}{'' if line is None else f', line {line}'}: {message}")

    def sentences(self) -> list[str]:
        sentences = list(self._said)
        for (sentence, noun), tally in self._tallies.items():
            place = f"{'the first on ' if tally.count > 1 else ''}line {tally.line}"
            example = f": {shown(tally.example)}" if tally.example.strip() else ""
            sentences.append(f"{sentence.replace('{}', counted(tally.count, noun), 1)} ({place}{example})")
        return sentences
