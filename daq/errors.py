"""The one error that users are meant to read."""


class InputError(Exception):
    """Bad input or set-up. The message names the place, the cause and the cure; the command exits 2."""
