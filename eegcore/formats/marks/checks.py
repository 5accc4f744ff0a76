"""Checking marks against the recording that they are said to belong to."""

from pathlib import Path, PureWindowsPath

from eegcore.data import EegcoreError, Hypnogram, Marks, Spans
from eegcore.data.errors import listing
from eegcore.data.hypnogram import EPOCH_S
from eegcore.formats.files import recording_key


def marks_of_recording(marks: Marks, path: Path, written: str | None = None) -> Marks:
    """Keep one recording's marks from a table that may name several, and those that name none.

    `written` is the recording's name in a study. Files of one name are told apart by folder.
    """
    named = {mark.recording for mark in marks if mark.recording}
    if not named:
        return marks
    matching = named & {written, path.name, path.stem}
    if not matching:
        matching = {name for name in named if _could_name(name, path)}
        if len(matching) > 1:
            raise EegcoreError(
                f"The marks of {listing(sorted(matching))} could each be those of '{path.name}'. "
                "Name the recording with its folder."
            )
    if not matching:
        raise EegcoreError(
            f"The marks given for '{written or path.name}' are those of {listing(sorted(named))}. "
            "Name the right file, or correct its recording column."
        )
    return marks.where(lambda mark: mark.recording is None or mark.recording in matching)


def _could_name(name: str, path: Path) -> bool:
    if recording_key(name) != recording_key(path.name):
        return False
    folders = PureWindowsPath(name).parent.parts
    pairs = zip(reversed(folders), reversed(path.parent.parts), strict=False)
    return all(ours.casefold() == theirs.casefold() for ours, theirs in pairs if ours != "..")


def misfits(marks: Marks, spans: Spans, name: str) -> list[str]:
    """Return warnings where the marks of the file `name` do not fit a recording's time."""
    if not marks or not spans:
        return []
    first_s, last_s = spans.pairs[0][0], spans.pairs[-1][1]
    events, stages = marks.where(lambda mark: mark.is_event), Hypnogram(marks)
    found = []
    if outside := sum(not first_s <= mark.onset_s <= last_s for mark in events):
        found.append(
            f"{outside} of the {len(events)} marks in '{name}' lie outside the recording, which "
            f"ends at {last_s:g} s. Check the sampling rate, and that the files belong together."
        )
    if stages and max(abs(stages.start_s - first_s), abs(stages.end_s - last_s)) > 2 * EPOCH_S:
        found.append(
            f"The stages in '{name}' run from {stages.start_s:g} to {stages.end_s:g} s, and the "
            f"recording from {first_s:g} to {last_s:g} s. Check the epoch length and the start."
        )
    if doubled_s := doubly_staged_s(marks):
        found.append(f"'{name}' gives two stages to {doubled_s:g} s. Keep one scorer's stages.")
    return found


def doubly_staged_s(marks: Marks) -> float:
    """Return the time that has more than one stage, or 0 if that is only rounding."""
    hypnogram = Hypnogram(marks)
    staged_s = hypnogram.spans().total_s
    summed_s = sum(hypnogram.marks.labelled(state).spans.total_s for state in hypnogram.states)
    return round(summed_s - staged_s) if summed_s - staged_s > 1 + 0.001 * staged_s else 0.0
