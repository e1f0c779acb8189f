import subprocess
import sys

import pytest

from daq.errors import InputError
from daq.files import read_files
from tests.support.files import CHANNELS, read_paths, rows


def test_overlapping_days_are_merged_once(read):
    whole = rows("load", 1, 2, 3, 4).splitlines(keepends=True)
    result = read("".join(whole[:1] + whole[2:]), "".join(whole[:4]))
    assert result["load"] == [1, 2, 3, 4]
    assert "Dropped 2 rows" in result.notes


def test_two_loggers_share_the_rows_of_their_common_times(read):
    result = read(rows("load", 1, 2), rows("e1", 10, 20, 30))
    assert (result["load"], result["e1"]) == ([1, 2, None], [10, 20, 30])


def test_rows_of_one_time_with_other_values_are_kept_in_order(read):
    result = read("time,load\n2026-03-02,2\n2026-03-02,1\n2026-03-02,2\n", rows("load", 3))
    assert result["load"] == [2, 1, 3]
    assert "Kept 2 rows" in result.notes


def test_an_empty_or_foreign_file_among_others_is_noted(read):
    notes = read(rows("load", 1), "time,load\n", rows("battery", 12)).notes
    assert "b.csv: there are no readings" in notes
    assert "c.csv: skipped the file" in notes


def test_undated_files_are_not_laid_over_each_other(read, refusal):
    stage = "t (s),load\n0,1\n5,2\n"
    assert "overlap" in refusal(stage, stage.replace(",2", ",3"))
    assert "start" in refusal(stage, rows("e1", 1))
    assert read(stage, stage.replace("load", "e1"))["e1"] == [1, 2]


def test_blocks_are_bounded_and_progress_runs_to_the_end(tmp_path, small_pieces):
    path = tmp_path / "a.csv"
    path.write_text(rows("load", *range(50)))
    fractions = []
    sizes = [len(block) for block in read_files([path], CHANNELS, progress=fractions.append)]
    assert sum(sizes) == 50
    assert max(sizes) <= 6
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


def test_a_fault_on_the_last_line_comes_before_the_first_block(tmp_path, small_pieces):
    path = tmp_path / "a.csv"
    path.write_text(rows("load,e1", *["1,2"] * 50) + "time,e1,load\n")
    with pytest.raises(InputError, match="line 52"):
        next(iter(read_files([path], CHANNELS)))


def test_paths_that_are_no_readable_file(tmp_path, monkeypatch):
    monkeypatch.setattr("daq.files.opening.MAX_TEXT_BYTES", 10)
    (tmp_path / "huge.csv").write_text(rows("load", 1))
    for path, cause in (
        (tmp_path, "folder"),
        (tmp_path / "x.csv", "no such file"),
        (tmp_path / "huge.csv", "at most"),
    ):
        with pytest.raises(InputError, match=cause):
            read_paths([path])


def test_loading_a_rig_does_not_load_the_parsers():
    code = "import sys, daq.files; assert not {'pyarrow', 'python_calamine'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
