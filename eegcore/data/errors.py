"""The one error that users are meant to see."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

_MAX_LISTED = 12


class EegcoreError(ValueError):
    """Bad input. The message names the cause and the cure, in one or two plain sentences.

    It is a `ValueError`. Any other exception from eegcore is a bug or a failure of the system.

    Examples
    --------
    >>> try:
    ...     eegcore.read_marks("missing.tsv")
    ... except eegcore.EegcoreError as error:
    ...     print(error)
    'missing.tsv' does not exist. Check the name, and that it has not moved.
    """


@dataclass(frozen=True)
class Choice:
    """One way to read an ambiguous file. `columns` is the choice of columns that selects it."""

    description: str
    columns: str


class NeedsAnswerError(EegcoreError):
    """A file that can be read once the user says what it leaves open, such as its rate.

    `needs` names what would settle it: `epoch_s`, `codes`, `columns` or `recording`. The message
    does not say how to give those, since that differs between a page, a command and a study.
    """

    def __init__(
        self, message: str, needs: Iterable[str] = (), choices: Iterable[Choice] = ()
    ) -> None:
        super().__init__(message)
        self.needs = tuple(needs)
        self.choices = tuple(choices)

    def with_cure(self, places: Mapping[str, str]) -> "NeedsAnswerError":
        """Add where to answer. `places` says where each need is given, as in `--epoch`."""
        named = [places[need] for need in self.needs if need in places]
        if not named:
            return self
        cure = f"Use {' or '.join(named) if 'columns' in self.needs else ' and '.join(named)}"
        if self.choices:
            cure += " with " + " or ".join(f"'{choice.columns}'" for choice in self.choices[:8])
        return NeedsAnswerError(f"{self} {cure}.", self.needs, self.choices)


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
