"""What several of the viewer's routes send and receive. assets/viewer/types.d.ts mirrors it."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Self

from pydantic import BaseModel, ConfigDict
from pydantic.alias_generators import to_camel

from eegcore.data import Hypnogram, Mark, Marks
from eegcore.data.hypnogram import EPOCH_S
from eegcore.data.marks import SIX_STAGES, STAGES, in_stage_order
from eegcore.workspace.edits import Change

# People are scored in epochs of 30 s (AASM) or 20 s (older practice).
_HUMAN_EPOCHS_S = (EPOCH_S, 20.0)


class Message(BaseModel):
    """The browser sees the fields in camel case, and NaN as null."""

    model_config = ConfigDict(
        alias_generator=to_camel, validate_by_name=True, serialize_by_alias=True
    )


class MarkMessage(Message):
    """A mark, with its onset and duration in seconds."""

    onset: float
    duration: float
    label: str
    channel: str | None = None
    score: float | None = None

    @classmethod
    def of(cls, mark: Mark) -> Self:
        return cls(
            onset=mark.onset_s,
            duration=mark.duration_s,
            label=mark.label,
            channel=mark.channel,
            score=mark.score,
        )

    def to_mark(self) -> Mark:
        return Mark(self.onset, self.duration, self.label, self.channel)


def mark_messages(marks: Iterable[Mark]) -> list[MarkMessage]:
    return [MarkMessage.of(mark) for mark in marks]


def to_marks(messages: Iterable[MarkMessage]) -> Marks:
    return Marks(message.to_mark() for message in messages)


class ChangeMessage(Message):
    """What an edit really did."""

    removed: list[MarkMessage]
    added: list[MarkMessage]

    @classmethod
    def of(cls, change: Change) -> Self:
        return cls(removed=mark_messages(change.removed), added=mark_messages(change.added))


class Epochs(Message):
    """How a hypnogram divides the time, and the states that its epochs may be given."""

    start_s: float
    length_s: float
    states: tuple[str, ...]

    @classmethod
    def of(cls, hypnogram: Hypnogram, more_states: Iterable[str] = ()) -> Self | None:
        """None for an empty hypnogram. Human sleep always offers all five stages."""
        if not hypnogram:
            return None
        states = {*hypnogram.states, *more_states}
        length_s = hypnogram.epoch_s
        if states <= set(SIX_STAGES):
            states.update(STAGES)
            length_s = _scored_epoch_s(hypnogram)
        return cls(start_s=hypnogram.start_s, length_s=length_s, states=in_stage_order(states))


def _scored_epoch_s(hypnogram: Hypnogram) -> float:
    """Some files write each 30 s epoch as several short rows; the changes of stage show it."""
    if hypnogram.epoch_s >= min(_HUMAN_EPOCHS_S):
        return hypnogram.epoch_s
    runs: list[Mark] = []
    for mark in hypnogram.marks:
        if runs and runs[-1].label == mark.label:
            runs[-1] = replace(runs[-1], duration_s=mark.end_s - runs[-1].onset_s)
        else:
            runs.append(mark)
    # The first and the last run may be cut short by the ends of the recording.
    inner_runs = runs[1:-1]
    for length_s in _HUMAN_EPOCHS_S:
        if inner_runs and all(round(run.duration_s, 3) % length_s == 0 for run in inner_runs):
            return length_s
    return hypnogram.epoch_s
