"""One small record, saved in the ways that people and programs save it."""

import re

import pytest

from tests.support.files import rows

CLEAN = "time,load,e1\n2026-03-02 08:00:00,900.5,6664\n2026-03-02 08:00:10,1001.25,-12\n"
SEMICOLONS = CLEAN.replace(",", ";")
HEADER, BODY = CLEAN.split("\n", 1)

FORMS = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "gb18030": f"锚索试验\n时间,load（千牛）,e1/με\n{BODY}".encode("gb18030"),
    "cp1252": f"Prüfung\ntime,load [kN],e1 [µm/m]\n{BODY}".encode("cp1252"),
    "cp1252 that is also GBK": f"time,load,e1 [µm/m]\n{BODY}".encode("cp1252"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "zeros after a power cut": CLEAN + "\0" * 5000,
    "bars": CLEAN.replace(",", "|"),
    "full-width commas": CLEAN.replace(",", "，"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces, date and time": CLEAN.replace("time", "date time").replace(",", " "),
    "space after comma": CLEAN.replace(",", ", "),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "quoted after a space": re.sub(r"[^,\n]+", r' "\g<0>"', CLEAN),
    "separator line": "sep=~\n" + CLEAN.replace(",", "~"),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "thousands points": SEMICOLONS.replace(".", ",").replace("6664", "6.664").replace("1001", "1.001"),
    "thousands commas": CLEAN.replace("6664", '"6,664"'),
    "thousands spaces": CLEAN.replace("6664", "6\u00a0664"),
    "full-width digits and minus": CLEAN.replace("900.5", "９００．５").replace("-12", "−12"),
    "units in cells": CLEAN.replace("900.5", "900.5 kN").replace("1001.25", "1001250 N"),
    "title and details": f"Anchor test, wall 3\nTime,08:00\nChannel,load\nload,kN\n\n{CLEAN}",
    "row of units": f"{HEADER}\n-,(kN),µε\n{BODY}",
    "row of groups": f",Jack,Gauges\n{CLEAN}",
    "time in the upper row": f"time,Jack,Gauges\n,load,e1\n{BODY}",
    "header in two languages": f"{HEADER}\n时间,荷载,应变\n{BODY}",
    "line break in a header": f'time,"load\n(kN)",e1\n{BODY}',
    "comment mark": f"# logger 7\n# {CLEAN}",
    "case and spaces": f" TIME , Load ,E 1\n{BODY}",
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "trailing separator": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "total row": CLEAN + "Total,1901.75,6652\n",
    "header again": CLEAN.replace("6664\n", f"6664\n{HEADER}\n"),
    "row numbers": "," + CLEAN.replace("\n2", "\n7,2"),
    "remarks": f"{HEADER},note\n" + BODY.replace("6664", '6664,"two\nlines"').replace("-12", "-12,wet, cold"),
    "stray quotes": f"{HEADER},note\n" + BODY.replace("6664", '6664,"see log').replace("-12", '-12,a 5" bar'),
    "newest first": "\n".join([HEADER, *reversed(BODY.splitlines()), ""]),
    "pasted twice": CLEAN + BODY,
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(read, form):
    result = read(FORMS[form])
    assert result.times == ["2026-03-02 08:00:00", "2026-03-02 08:00:10"]
    assert (result["load"], result["e1"]) == ([900.5, 1001.25], [6664, -12])


def test_a_clean_file_has_no_notes(read):
    assert read(rows("load", 1.5, 2.5), channels={"load": "kN"}).table.notes == []


@pytest.mark.parametrize(
    ("form", "note"),
    [
        ("title and details", 'skipped 4 lines above the header (line 1: "Anchor test wall 3")'),
        ("total row", 'skipped 1 row with no readable time (line 4: "Total")'),
        ("newest first", "sorted the rows"),
        ("pasted twice", "Dropped 2 rows that repeated another exactly."),
        ("empty rows", "empty rows"),
        ("gb18030", "read as gb18030"),
        ("no last line end", "has no line end"),
    ],
)
def test_nothing_is_passed_over_silently(read, form, note):
    assert note in read(FORMS[form]).notes


@pytest.mark.parametrize(
    ("header", "encoding"),
    [("荷载", "gb18030"), ("位移", "gbk"), ("Kraft groß", "cp1252"), ("Нагрузка", "cp1251")],
)
def test_the_code_page_is_the_one_that_names_the_channels(read, header, encoding):
    assert read(rows(header, 5).encode(encoding), columns={"load": header})["load"] == [5]


def test_a_code_page_that_cannot_be_told_names_its_key(read, refusal):
    content = rows("δύναμη", 5).encode("cp737")
    assert "encoding" in refusal(content, columns={"load": "δύναμη"})
    assert read(content, columns={"load": "δύναμη"}, encoding="cp737")["load"] == [5]


@pytest.mark.parametrize(
    ("last", "whole"),
    [
        ("2026-03-02T00:0", False),
        ("2026-03-02T00:09:00Z,90", False),
        ("2026-03-02T00:09:00Z,900.1,", False),
        ("2026-03-02T00:09:00Z,900.1,8", False),
        ("2026-03-02T00:09:00Z,900.1,82.", False),
        ("2026-03-02T00:09:00Z,900.1,82.2", False),
        ('2026-03-02T00:09:00Z,900.1,"82.25', False),
        ("2026-03-02T00:09:00Z,900.1,82.25", True),
        ("2026-03-02T00:09:00Z,900.1,0.25", True),
    ],
)
def test_a_last_line_is_judged_by_the_rows_before_it(read, last, whole):
    result = read(rows("load,dial", "900.1,82.19", "900.2,82.20", "900.3,82.21") + last)
    assert result.table.rows == 3 + whole
    assert ("half-written" in result.notes) is not whole


@pytest.mark.parametrize(("last", "count"), [("10", 2), ("998", 3), ("0", 3), ("-", 2)])
def test_a_last_whole_number_is_cut_only_if_it_begins_its_neighbours(read, last, count):
    assert read(rows("e1", 1002, 1001, last).rstrip()).table.rows == count


def test_damaged_lines_are_skipped_and_not_read_into_other_columns(read):
    cells = ["900,5000,1.5"] * 30
    cells[5], cells[9] = "5000,1.5", "900,502026-03-02T00:00:10Z,900,5000,1.5"
    result = read(rows("load,e1,dial", *cells))
    assert (result["load"], result["e1"]) == ([900] * 28, [5000] * 28)
    assert "too few cells (line 7" in result.notes
    assert "more cells than the header (line 11" in result.notes


def test_rows_may_leave_off_their_empty_cells(read):
    assert read(rows("load,e1", "1", "2,20", "3", "4"))["e1"] == [None, 20, None, None]


@pytest.mark.parametrize("last", ["20", "OK"])
def test_a_blank_between_spaces_moves_no_number_to_another_column(read, refusal, last):
    whole, gappy = f"900 1.5 {last}", f"    1.5 {last}"
    result = read(rows("load dial more", whole, gappy, gappy, whole, whole, separator=" "))
    assert (result["load"], "2 lines with too few cells" in result.notes) == ([900] * 3, True)
    assert "line 3: this line lacks" in refusal(
        rows("load dial more", *[whole, gappy, whole] * 4, separator=" ")
    )


def test_a_last_column_of_remarks_between_spaces_may_be_empty(read):
    assert read(rows("load remark", 1, "2 jack", 3, 4, 5, 6, separator=" "))["load"] == [1, 2, 3, 4, 5, 6]


def test_decimal_commas_between_commas_are_refused(refusal):
    assert "line 2: this line has 3 cells but the header has 2" in refusal(rows("load", "900,5", "901,5"))


@pytest.mark.parametrize("top", ["# time,load,e1\n", "#time,load,e1\n", "\ufefftime,load,e1\n"])
def test_a_header_that_a_logger_writes_again_is_no_second_table(read, top):
    later = BODY.replace("08:00", "08:01")
    assert read(top + BODY + top + later)["e1"] == [6664, -12] * 2


@pytest.mark.parametrize("second", ["time,e1,load\n", "time,load (N),e1\n", "s,N,µε\n", "time,x,y\n"])
def test_a_second_table_with_other_columns_is_refused(refusal, second):
    assert "line 4: a second table" in refusal(CLEAN + second + BODY)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf\r\n", "empty"),
        (bytes(range(256)) * 20, "binary"),
        (b"\0" * 4096, "binary"),
        (b"TDSm\x0e\0\0\0", "TDMS"),
        (b"PK\x03\x04 cut short", "not a workbook"),
        (HEADER, "no readings"),
        (BODY, "no header"),
        pytest.param("x" * 3_000_000, "longer than the limit", id="endless line"),
    ],
)
def test_what_is_no_table_gets_one_line(refusal, content, cause):
    assert cause in refusal(content)
