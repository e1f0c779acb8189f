"""The `anchorwatch` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import io
import os
import sys

from daq.errors import InputError


def main() -> None:
    # The matrices here are tiny: BLAS threads would only spin, on cores that the pollers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A Windows code page has no η, and nothing should crash for that.
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    from monitor.cli.app import app

    try:
        app(prog_name="anchorwatch")
    except InputError as error:
        print(f"anchorwatch: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        if error.filename is None:
            raise
        # Merely asking whether a path exists can fail, as in a folder that may not be read.
        print(f"anchorwatch: {error.filename}: {error.strerror}; give another path", file=sys.stderr)
        sys.exit(2)
