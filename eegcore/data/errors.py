"""The one error that users are meant to see."""

from collections.abc import Iterable

_MAX_LISTED = 12


class EegcoreError(ValueError):
    """Bad input. The message names the cause and the cure, in one or two plain sentences."""


class NeedsAnswerError(EegcoreError):
    """A file that can be read once the user says what it leaves open, such as its rate."""


def listing(names: Iterable[object]) -> str:
    """Quote the names for a message, cutting a long list short."""
    quoted = [f"'{name}'" for name in names]
    hidden = len(quoted) - _MAX_LISTED
    shown = ", ".join(quoted[:_MAX_LISTED]) or "none"
    return f"{shown} and {hidden} more" if hidden > 0 else shown


def choose(what: str, value: str, choices: Iterable[str]) -> str:
    """Return the choice that `value` spells, in any letter case, or say which there are."""
    options = list(choices)
    if value in options:
        return value
    for option in options:
        if option.casefold() == value.strip().casefold():
            return option
    raise EegcoreError(f"There is no {what} '{value}'. Choose from {listing(options)}.")
