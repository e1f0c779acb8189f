"""The report's sentences against the Chinese catalogue."""

import ast
import re
import tomllib
from string import Formatter

from daq.shipped import shipped
from monitor.report import names
from monitor.text import catalogue
from monitor.web.routes.downloads import BUSY
from tests.support.shared import ROOT

FILES = {name: tomllib.loads(path.read_text("utf-8")) for name, path in shipped("text/zh").items()}


def sentences():
    found = {BUSY} | {text for key, table in vars(names).items() if key.isupper() for text in table.values()}
    for path in (ROOT / "monitor" / "report").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            said = isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] == "say"
            if said and isinstance(node.args[0], ast.Constant):
                found.add(node.args[0].value)
    return found


def test_every_sentence_is_translated():
    assert len(sentences()) > 200
    assert sorted(sentences() - catalogue("zh").keys()) == []


def test_no_translation_is_left_over():
    assert sorted(FILES["report"].keys() - sentences()) == []


def test_translations_are_chinese_and_keep_every_blank():
    def blanks(text):
        return {field for _, field, _, _ in Formatter().parse(text) if field}

    for english, text in FILES["report"].items():
        assert blanks(english) == blanks(text)
        assert re.search("[\u4e00-\u9fff]", text), english


def test_no_sentence_has_two_translations():
    for english in sentences():
        assert len({file[english] for file in FILES.values() if english in file}) <= 1, english
