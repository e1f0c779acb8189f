"""Progress through long files."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

_LONG_FILE_BYTES = 20_000_000


@contextmanager
def progress_bar(files: list[Path]) -> Iterator[Callable[[float], None] | None]:
    """On standard error, for long files only: a bar in a terminal, and a line for each tenth elsewhere."""
    if sum(path.stat().st_size for path in files if path.is_file()) < _LONG_FILE_BYTES:
        yield None
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("Reading", total=1.0)
            yield lambda fraction: bar.update(task, completed=fraction)
    else:
        shown: set[int] = set()

        def tell(fraction: float) -> None:
            if (tenth := int(10 * fraction)) not in shown:
                shown.add(tenth)
                print(f"Reading: {10 * tenth} %", file=sys.stderr)

        yield tell
