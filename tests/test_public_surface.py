"""What programs may rely on. A line of public_surface.txt may be added, and never changed or removed.

`KEY = VALUE` is optional, with that default; a required one may gain a default. `KEY : VALUE` is one of
its choices, and `#1` an argument's place. After an addition, run: python -m tests.test_public_surface
"""

import asyncio
import tempfile
from pathlib import Path

from tests.surface.declared import declared
from tests.surface.observed import observed

SNAPSHOT = Path(__file__).with_name("public_surface.txt")
OUTPUTS = ("result ", "reply ", "payload ", "influx ", "metric ", "export ")


def compare(now, *, outputs):
    recorded = {
        line for line in SNAPSHOT.read_text("utf-8").splitlines() if line.startswith(OUTPUTS) == outputs
    }
    assert sorted(recorded - now) == [], "programs rely on these"
    assert sorted(now - recorded) == [], "these would be public for ever; record them if that is meant"


def test_what_programs_may_ask_for_is_as_recorded():
    compare(declared(), outputs=False)


async def test_what_programs_are_given_is_as_recorded(tmp_path):
    compare(await observed(tmp_path), outputs=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        lines = declared() | asyncio.run(observed(Path(folder)))
    SNAPSHOT.write_text("\n".join(sorted(lines)) + "\n", "utf-8")
