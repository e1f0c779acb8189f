from functools import partial

import pytest

from daq.errors import InputError
from tests.support.files import read_texts


@pytest.fixture
def read(tmp_path):
    return partial(read_texts, tmp_path)


@pytest.fixture
def refusal(read):
    def message(*contents, **settings):
        with pytest.raises(InputError) as caught:
            read(*contents, **settings)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return message


@pytest.fixture
def small_pieces(monkeypatch):
    """Puts the boundaries that a large file has into a small one."""
    monkeypatch.setattr("daq.files.text.PIECE", 60)
    monkeypatch.setattr("daq.files.spool._STRIDE", 2)
    monkeypatch.setattr("daq.files.table.BLOCK_ROWS", 6)
