from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.history.cache import Cache
from daq.history.chart import Charts
from daq.history.summaries import Summaries
from daq.readings import SECOND
from daq.record.store import END
from tests.support.recording import START, notebook, one_device

COUNT = 20_000
VALUES = np.random.default_rng(1).normal(size=COUNT).round(3)
VALUES[[4321, 17_000]] = 50, -60
VALUES[9000] = np.nan


def summarised(book, cache):
    summaries = Summaries(book.calibrator, cache)
    while summaries.extend(book.stream):
        pass
    return Charts(book.calibrator, summaries)


@pytest.fixture(scope="module")
def charts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("charts")
    with notebook(one_device({"d": ""}), folder) as book, closing(Cache(folder)) as cache:
        # In uneven steps, and with a tail that is not yet summarised.
        for part in np.split(VALUES, [100, 3000, 3001, 19_700]):
            made = summarised(book, cache)
            book.poll(*[None if np.isnan(value) else value for value in part])
        yield made


@settings(max_examples=60)
@given(st.integers(0, COUNT - 1), st.integers(1, COUNT), st.integers(5, 3000))
def test_any_zoom_keeps_extremes_and_gaps_and_invents_nothing(charts, first, count, most):
    wanted = VALUES[first : first + count]
    points = charts.points("d", START + (first + 1) * SECOND, START + (first + count) * SECOND, most)
    rows = (points["time"] - START) // SECOND - 1
    np.testing.assert_array_equal(points["value"], VALUES[rows])
    assert len(points) <= most and (np.diff(rows) > 0).all()
    assert first <= rows[0] and rows[-1] < first + count
    assert np.isnan(points["value"]).any() == np.isnan(wanted).any()
    if len(wanted) <= most:
        assert len(points) == len(wanted)
    else:
        assert (np.nanmin(points["value"]), np.nanmax(points["value"])) == (
            np.nanmin(wanted),
            np.nanmax(wanted),
        )


def test_the_whole_record_runs_from_its_first_reading_to_its_last(charts):
    points = charts.points("d", -END, END, 100)
    assert (points["time"][0], points["time"][-1]) == (START + SECOND, START + COUNT * SECOND)
    assert sorted(charts.points("d", -END, END, 2)["value"]) == [-60, 50]


def test_summaries_follow_a_corrected_calibration_and_a_damaged_cache(tmp_path):
    with notebook(one_device({"d": ""}), tmp_path) as book, closing(Cache(tmp_path)) as cache:
        book.poll(*range(2000))
        assert summarised(book, cache).points("d", -END, END, 5)["value"].max() == 1999
    with notebook(one_device({"d": "scale = -2"}), tmp_path) as book:
        with closing(Cache(tmp_path)) as cache:
            assert summarised(book, cache).points("d", -END, END, 5)["value"].max() == 0
        (tmp_path / "cache.sqlite").write_bytes(b"rubbish" * 999)
        with closing(Cache(tmp_path)) as cache:
            assert summarised(book, cache).points("d", -END, END, 5)["value"].min() == -3998
