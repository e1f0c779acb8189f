"""`anchorwatch analyze`"""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from daq.errors import InputError
from monitor.cli.options import RigPath

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="CSV, xlsx or a logger's files.")]

_LONG_FILE_BYTES = 20_000_000


def analyze(
    rig_path: RigPath,
    files: Files,
    as_json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False,
) -> None:
    """Analyse readings from files, with the same code that runs live."""
    from daq.clock import iso
    from monitor.analysis.anchor import AnchorAnalysis
    from monitor.cli.summary import print_summary
    from monitor.rig.files import calibrated, file_recipes, open_files
    from monitor.rig.load import load_rig

    rig = load_rig(rig_path)
    if not rig.anchors:
        raise InputError(
            f"{rig_path}: there is nothing to analyse; add an [anchors.NAME] table that names the columns"
        )
    analyses = {name: AnchorAnalysis(anchor) for name, anchor in rig.anchors.items()}
    recipes = file_recipes(rig, [name for anchor in rig.anchors.values() for _, name, _ in anchor.roles()])
    with progress_bar(files) as progress:
        table = open_files(rig, recipes, files, progress)
        for block in calibrated(table, recipes):
            for analysis in analyses.values():
                analysis.feed(block)
    results = {name: analysis.result(partial(iso, zone=rig.site.zone)) for name, analysis in analyses.items()}
    for note in table.notes:
        print(f"Note: {note}", file=sys.stderr)
    if as_json:
        print(json.dumps({"anchors": results}, allow_nan=False, indent=2))
    else:
        print_summary(results, table.rows)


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
