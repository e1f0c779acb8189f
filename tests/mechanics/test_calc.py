import json

import pytest
from typer.testing import CliRunner

from daq.errors import InputError
from monitor.cli.calc import app

BEAM = "--length-mm 3200 --width-mm 200 --tendon-depth-mm 231.5 --tendon-area-mm2 231 --concrete-mpa 42.2"


def calc(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False).stdout


def test_json_has_the_librarys_keys():
    found = json.loads(calc("group --tendons 9 --eta 0.22 --rupture-kn 244 --json"))
    assert found["expected_kn"] == pytest.approx(1612, abs=0.5)
    assert (found["remaining_kn"], found["flags"]) == (None, [])


def test_forces_may_be_typed_with_chinese_commas():
    assert json.loads(calc("group --forces-kn 90，100，110 --rupture-kn 244 --json"))["eta"] == 0.1


def test_use_outside_the_tests_is_noted():
    assert "Note: The bond formula" in calc("bond --diameter-mm 25 --length-mm 300 --grout-mpa 30")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("group --forces-kn 1,x --rupture-kn 244", "--forces-kn must be numbers"),
        ("group --forces-kn 1,2", "--rupture-kn or --pullout-kn is needed"),
        ("group --tendons 9 --rupture-kn 244", "both --tendons and --eta"),
        ("bond --diameter-mm nan --length-mm 200 --grout-mpa 130", "--diameter-mm must be a finite"),
        (
            "critical-length --diameter-mm 9 --strength-mpa 2302 --grout-mpa 130 --tendons 9",
            "--spacing-mm is",
        ),
        (f"external {BEAM} --effective-mpa 600 --limit-mpa 0", "--limit-mpa must be greater than 0"),
        (f"external {BEAM} --effective-mpa 600 --limit-mpa 900 --web-width-mm 80", "and --flange-depth-mm"),
    ],
)
def test_bad_input_names_the_flag(line, message):
    with pytest.raises(InputError, match=message):
        calc(line)
