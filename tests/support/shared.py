"""Reference records that live beside the checkout and may be absent."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def shared_record(name):
    path = ROOT.parent / "shared" / "records" / name
    if not path.exists():
        pytest.skip(f"the reference record {name} is not beside this checkout")
    return path
