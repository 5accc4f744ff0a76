"""The marks inside a recording, which are read only when they are first needed."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from eegcore.data import Mark, Marks, Recording


class FoundMarks(NamedTuple):
    """Marks, and warnings about those that could not be read."""

    marks: Marks
    warnings: tuple[str, ...] = ()


class EmbeddedMarks(Marks):
    """Annotations and triggers. Both lie all through a file, and opening it must not wait."""

    def __init__(
        self, annotations: Callable[[], FoundMarks], triggers: Callable[[], FoundMarks]
    ) -> None:
        # Marks are frozen, so plain assignment is not allowed.
        vars(self).update(read_annotations=annotations, read_triggers=triggers)

    @cached_property
    def annotations(self) -> FoundMarks:
        """What the file holds as annotations."""
        found: FoundMarks = vars(self)["read_annotations"]()
        return found

    @cached_property
    def triggers(self) -> FoundMarks:
        """What its trigger channels give, less any that an annotation repeats."""
        found: FoundMarks = vars(self)["read_triggers"]()
        written = {(round(mark.onset_s, 3), mark.label) for mark in self.annotations.marks}
        new = found.marks.where(lambda mark: (round(mark.onset_s, 3), mark.label) not in written)
        return FoundMarks(new, found.warnings)

    @cached_property
    def _marks(self) -> tuple[Mark, ...]:
        return tuple(Marks([*self.annotations.marks, *self.triggers.marks]))


def trigger_marks(recording: Recording) -> Marks:
    """Those of a recording's annotations that come from its trigger channels."""
    marks = recording.annotations
    return marks.triggers.marks if isinstance(marks, EmbeddedMarks) else Marks()


def annotation_warnings(recording: Recording) -> tuple[str, ...]:
    """Warnings about annotations and triggers, which take a pass through the file to find."""
    marks = recording.annotations
    if not isinstance(marks, EmbeddedMarks):
        return ()
    return (*marks.annotations.warnings, *marks.triggers.warnings)
