import pytest
from pydantic import ValidationError

from daq.files import FileOptions
from tests.support.files import rows


@pytest.mark.parametrize(
    ("header", "channel", "value"),
    [
        ("Load (N)", "load", 0.05),
        ("load [MN]", "load", 50_000),
        ("LOAD/t", "load", 490.3325),
        ("load（N）", "load", 0.05),
        ("load_N", "load", 0.05),
        ("load in N", "load", 0.05),
        ("e1 (mm/m)", "e1", 50_000),
        ("e1 µm/m", "e1", 50),
        ("e1 (%)", "e1", 500_000),
        ("dial【μm】", "dial", 0.05),
        ("temp (°F)", "temp", 10),
    ],
)
def test_units_in_headers_are_converted(read, header, channel, value):
    result = read(rows(header, 50))
    assert result[channel] == [value]
    assert ("was converted" in result.notes) == (value != 50)


@pytest.mark.parametrize(
    "head",
    [
        "time,load\n,N\n",
        "time,load\ns,[N]\n",
        ",Forces (N)\ntime,load\n",
        "time,load\n时间,荷载(N)\n",
        "s,N\ntime,load\n",
    ],
)
def test_units_in_a_row_of_their_own_are_converted(read, head):
    assert read(head + "2026-03-02T00:00:00Z,50\n")["load"] == [0.05]


@pytest.mark.parametrize("mapped", ["荷载", "荷载/N", " 荷载 / n"])
def test_a_mapped_header_may_leave_out_its_unit(read, mapped):
    assert read(rows("荷载/N", 50), columns={"load": mapped})["load"] == [0.05]


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("load (mm)", "cannot be converted to kN"),
        ("load (mN)", 'unknown unit "mN"'),
        ("load/tons", 'unknown unit "tons"'),
        ("load\n,tons", 'unknown unit "tons"'),
        ("load (N)\n,kN", "two units"),
        ("load,Load ,LOAD,load", "more than one column"),
    ],
)
def test_a_doubtful_column_is_refused(refusal, header, cause):
    assert cause in refusal(rows(header, 50))


def test_an_unknown_unit_in_a_mapped_header_is_refused(refusal):
    assert "unknown unit" in refusal(rows("Force/tons", 50), columns={"load": "Force/tons"})


def test_the_rig_gives_the_unit_that_a_file_does_not(read):
    assert read(rows("load", 50), units={"load": "N"})["load"] == [0.05]
    assert read(rows("load (tons)", 1), units={"load": "t"})["load"] == [9.80665]
    assert read(rows("load (kN)", 50), units={"load": "N"})["load"] == [50]


def test_a_channel_without_a_standard_unit_is_read_as_written(read):
    assert read(rows("wire (furlongs)", 50), channels={"wire": None})["wire"] == [50]


def test_a_unit_row_overrules_the_end_of_a_name(read):
    assert read(rows("Kraft_N\n,kN", 50), columns={"load": "Kraft_N"})["load"] == [50]


def test_a_missing_channel_is_a_note_unless_it_looks_misspelt(read, refusal):
    result = read(rows("load,e2,battery", "1,2,3"))
    assert result.table.found == {"load"}
    assert "No column was found for e1, dial, temp." in result.notes
    assert 'Did you mean "Temperature"?' in refusal(rows("load,Temperature", "1,2"))
    assert 'Did you mean "laod"?' in refusal(rows("laod,e1", "1,2"))
    assert '"time", "x", "y"' in refusal(rows("x,y", "1,2"))
    assert 'Did you mean "F gesamt"?' in refusal(rows("F gesamt,load", "1,2"), columns={"load": "F gesammt"})


def test_unused_columns_cause_no_error(read):
    assert read(rows("load,x (furlongs),x (furlongs),,Time", "1,?,1.2.3,\x07,never"))["load"] == [1]


def test_our_export_comes_back_exactly(read):
    export = (
        "\ufefftime,'=a,load,Load,Kraft_N,time\n"
        "2026-03-02T08:00:00.123456789+08:00,1.5,,,,\n"
        "2026-03-02T08:00:00.12345679+08:00,,0.30000000000000004,2,3,4\n"
        "2026-03-02T08:00:01+08:00,,,,,\n"
    )
    channels = {"=a": None, "load": "kN", "Load": "kN", "Kraft_N": "kN", "time": "mm"}
    result = read(export, channels=channels, columns={"load": "F gesamt"}, time_column="Zeit")
    assert result.nanoseconds == [1772409600123456789, 1772409600123456790, 1772409601000000000]
    assert result.values["load"][1] == 0.1 + 0.2
    assert [result[name][1] for name in ("=a", "Load", "Kraft_N", "time")] == [None, 2, 3, 4]


def test_a_number_that_reads_two_ways_waits_for_a_later_row(read, small_pieces):
    cells = ["1,234"] * 10
    assert read(rows("load", *cells, "1,5", separator=";"))["load"][0] == 1.234
    assert read(rows("load", *cells, "1,234.5", separator=";"))["load"][0] == 1234


@pytest.mark.parametrize(
    ("cell", "separator"), [("1,234", ";"), ("1,234", "\t"), ("1.234", ";"), ('"1,234"', ",")]
)
def test_a_number_that_reads_two_ways_names_its_key(read, refusal, cell, separator):
    content = rows("load", 5, cell, separator=separator)
    message = refusal(content)
    assert "a.csv, line 3" in message
    assert "decimal" in message
    assert {read(content, decimal=mark)["load"][1] for mark in ".,"} == {1.234, 1234}


def test_a_point_between_commas_or_tabs_is_a_decimal_point(read):
    assert read(rows("dial", 1.234, 1.235))["dial"] == [1.234, 1.235]
    assert read(rows("dial", 1.234, 1.235, separator="\t"))["dial"] == [1.234, 1.235]


def test_a_slip_of_the_hand_is_no_thousand(read):
    result = read(rows("dial", "0,99", "1,233", "1.234", "1,235", *["1,24"] * 9, separator=";"))
    assert result["dial"][1:4] == [1.233, None, 1.235]


@pytest.mark.parametrize(
    "cell",
    ["NAN", "inf", "#DIV/0!", "n/a", "---", "无", "-9999", "-1000000", "9.9E37", "about 5", "10²", "1_0", ""],
)
def test_what_is_no_reading_is_a_noted_gap(read, cell):
    result = read(rows("load", 1.5, cell, 2.5))
    assert result["load"] == [1.5, None, 2.5]
    assert "line 3" in result.notes


def test_a_strain_may_pass_through_a_code(read):
    assert read(rows("e1", -990, -999, -1010))["e1"] == [-990, -999, -1010]


def test_a_rare_code_is_pointed_out_and_may_be_declared(read):
    content = rows("load (N)", 1000, 7999, "E05")
    assert "may hold a missing-value code" in read(content).notes
    assert read(content, missing=[7999, "e05"])["load"] == [1, None, None]


def test_a_column_of_misunderstood_numbers_is_refused(refusal):
    assert 'line 2: "1,5" in column "load"' in refusal(rows("load", *["1,5"] * 5, separator=";"), decimal=".")


@pytest.mark.parametrize(
    "table",
    [
        {"encoding": "hex"},
        {"timezone": "Mars"},
        {"start": 5},
        {"units": {"load": "tons"}},
        {"missing": [True]},
        {"sheets": ""},
    ],
)
def test_wrong_options_are_refused(table):
    with pytest.raises(ValidationError):
        FileOptions(**table)


@pytest.mark.parametrize("header", ["Force [N] CH1", "Force (N) (avg)", "荷载(单位：N)"])
def test_a_unit_anywhere_in_a_mapped_header_is_seen(read, header):
    assert read(rows(header, 50), columns={"load": header})["load"] == [0.05]


@pytest.mark.parametrize(
    ("content", "header"),
    [
        (rows("Anchor T", 50), "Anchor T"),
        (rows("荷载N", 50), "荷载N"),
        (rows("load,unit", "50,N"), "load"),
        ("荷载单位：N\n" + rows("load", 50), "load"),
    ],
)
def test_a_unit_that_may_not_be_the_columns_is_asked_for(read, refusal, content, header):
    assert "set units" in refusal(content, columns={"load": header})
    assert read(content, columns={"load": header}, units={"load": "N"})["load"] == [0.05]
