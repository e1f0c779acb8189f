"""Translation by look-up. English sentences are the keys; the catalogues are in `config/text/LANGUAGE/`."""

import tomllib
from functools import cache
from typing import Literal

from daq.shipped import shipped

Language = Literal["en", "zh"]


@cache
def catalogue(language: Language) -> dict[str, str]:
    files = shipped(f"text/{language}").values()
    return {key: text for path in files for key, text in tomllib.loads(path.read_text("utf-8")).items()}


def translate(text: str, language: Language) -> str:
    return catalogue(language).get(text, text)
