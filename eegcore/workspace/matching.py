"""Telling which recording a file of marks belongs to, by its name and then by its folder.

A wrong match would give one person another's marks. So where the evidence is thin, the match is
marked as unsure or is not made at all, and the user is asked.
"""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import TypeVar

from eegcore.workspace.uploads import had_namesake, is_generated

Item = TypeVar("Item")
_MIN_COMMON_START = 6
# Holding a recording's whole name outweighs any common start.
_WHOLE_NAME = 1000


@dataclass(frozen=True)
class Candidate:
    """A signal file. It has no `name` while it waits for its sampling rate."""

    name: str | None
    path: Path


@dataclass(frozen=True)
class Match:
    """The recording that was found, if any. `doubt` is empty if there is no need to ask."""

    recording: str | None
    doubt: str = ""


def match_recording(
    marks: Path, candidates: Sequence[Candidate], namesakes: Sequence[Path] = ()
) -> Match:
    """Find a file's recording. `namesakes` are the other files of marks that have its name."""
    if not candidates:
        return Match(None, "There is no recording to lay it on yet.")
    by_name = _best(candidates, lambda candidate: name_likeness(marks.name, candidate.path.name))
    nearest = _best(by_name or candidates, lambda candidate: _nearness(marks, candidate.path))
    if len({candidate.name or candidate.path for candidate in nearest}) != 1:
        return Match(None, "Neither its name nor its folder tells which recording it belongs to.")
    found = nearest[0]
    nearness = _nearness(marks, found.path)
    if any(_nearness(other, found.path) > nearness for other in namesakes):
        return Match(None, "Another file of this name lies nearer to the likeliest recording.")
    if _are_in_rival_folders(marks, found.path):
        return Match(None, "No recording was found for its folder.")
    if found.name is None:
        return Match(None, f"Its recording, '{found.path.name}', still needs a sampling rate.")
    if had_namesake(marks):
        return Match(found.name, "It came with another file of this name. Check its recording.")
    if _is_convincing(marks, found.path, name_matches=len({c.name for c in by_name})):
        return Match(found.name)
    return Match(found.name, "This is only the nearest recording. Check that it is the right one.")


def _is_convincing(marks: Path, recording: Path, name_matches: int) -> bool:
    has_number = any(character.isdigit() for character in marks.stem)
    if name_matches == 0:
        # A number that fits no recording, as in night13.txt beside night1.edf, is a sign that the
        # file's own recording is missing.
        return _belong_together(marks, recording) and not has_number
    # A name without a number, such as night.txt, may be everyone's. Then its folder must agree.
    _, marks_folders, recording_folders = _split_folders(marks, recording)
    is_in_no_folder = all(map(is_generated, marks_folders)) or all(
        map(is_generated, recording_folders)
    )
    if name_matches == 1 and (has_number or is_in_no_folder):
        return True
    return _belong_together(marks, recording)


def files_named(written: PurePath, files: Sequence[Path]) -> list[Path]:
    """Return the files of this name whose folders agree best with the path that a list gives."""
    return _best(files, lambda file: common_ending(written, file))


def common_ending(first: PurePath, second: PurePath) -> int:
    """Count the parts that two paths end with alike, in any letter case."""
    count = 0
    for one, other in zip(reversed(first.parts), reversed(second.parts), strict=False):
        if one.casefold() != other.casefold():
            break
        count += 1
    return count


def name_likeness(marks_name: str, recording_name: str) -> int:
    """Score how well a file's name fits a recording's: 0 for not at all, and more for better."""
    marks = _stem(marks_name)
    recording = re.sub(r"[_-](eeg|psg|raw)$", "", _stem(recording_name))
    if recording in marks and re.search(rf"(?<![a-z0-9]){re.escape(recording)}(?![0-9])", marks):
        return _WHOLE_NAME + len(recording)
    # Sleep-EDF pairs SC4001E0-PSG with SC4001EC-Hypnogram: a long start with a whole number in it.
    start = os.path.commonprefix([marks, recording])  # noqa: RUF071
    if len(start) < _MIN_COMMON_START or not any(character.isdigit() for character in start):
        return 0
    goes_on_with_digit = any(name[len(start) :][:1].isdigit() for name in (marks, recording))
    if start[-1].isdigit() and goes_on_with_digit:
        return 0
    # A start that ends where both names go on to different numbers, as in sub01_run-1 and
    # sub01_run-2, shows that they are different recordings.
    if all(name[len(start) :][:1].isdigit() for name in (marks, recording)):
        return 0
    return len(start)


def _stem(name: str) -> str:
    return PurePath(name.casefold().removesuffix(".gz")).stem


def _best(items: Sequence[Item], score: Callable[[Item], int]) -> list[Item]:
    """Return the items with the highest score, if that is above 0."""
    scores = [score(item) for item in items]
    best = max(scores, default=0)
    return [item for item, value in zip(items, scores, strict=True) if value == best > 0]


def _split_folders(marks: Path, recording: Path) -> tuple[int, set[str], set[str]]:
    """Return the depth of the folder that holds both files, and each one's folders below it."""
    depth = 0
    for one, other in zip(marks.parts[:-1], recording.parts[:-1], strict=False):
        if one != other:
            break
        depth += 1
    marks_folders = {part.casefold() for part in marks.parts[depth:-1]}
    return depth, marks_folders, {part.casefold() for part in recording.parts[depth:-1]}


def _nearness(marks: Path, recording: Path) -> int:
    """Count the folders in common, as signals/p1/night.edf and scoring/p1/stages.txt have p1."""
    depth, marks_folders, recording_folders = _split_folders(marks, recording)
    return depth + len(marks_folders & {*recording_folders, _stem(recording.name)})


def _belong_together(marks: Path, recording: Path) -> bool:
    _, marks_folders, recording_folders = _split_folders(marks, recording)
    if not marks_folders:
        return True
    return bool(marks_folders & {*recording_folders, _stem(recording.name)})


def _are_in_rival_folders(marks: Path, recording: Path) -> bool:
    """Return whether their folders have names that differ only in number, such as p1 and p2."""
    _, marks_folders, recording_folders = _split_folders(marks, recording)
    recording_folders.add(_stem(recording.name))

    def patterns(folders: set[str]) -> set[str]:
        return {re.sub(r"\d+", "#", name) for name in folders if not is_generated(name)}

    only_marks = patterns(marks_folders - recording_folders)
    return bool(only_marks & patterns(recording_folders - marks_folders))
