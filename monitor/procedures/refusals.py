"""Why a request about a test is refused, in a form that can be translated."""

from collections.abc import Iterable
from itertools import islice

from daq.errors import InputError
from monitor.procedures import wording
from monitor.procedures.wording import Sentence

_MOST_CHOICES = 40


def one_of(choices: Iterable[str]) -> Sentence:
    return Sentence(wording.UNKNOWN_KEY, choices=", ".join(islice(choices, _MOST_CHOICES)))


class FieldError(InputError):
    def __init__(self, fields: dict[str, Sentence]) -> None:
        super().__init__("; ".join(f"{name}: {fault.say('en')}" for name, fault in fields.items()))
        self.fields = fields


class StateError(InputError):
    """The request is well formed, but the test is in no state for it."""

    def __init__(self, sentence: Sentence) -> None:
        super().__init__(sentence.say("en"))
        self.sentence = sentence


class UnknownTestError(StateError):
    pass
