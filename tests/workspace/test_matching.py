from pathlib import Path

import pytest

from eegcore.workspace.matching import Candidate, match_recording

NAMED = [
    "excerpt1.edf",
    "excerpt12.edf",
    "SC4001E0-PSG.edf",
    "sub-01_task-sleep_eeg.edf",
    "sub-02_run-1_eeg.edf",
]


def outcome(marks, recordings, namesakes=()):
    """The recording's path, with a question mark if the match is in doubt."""
    root = Path("/data").absolute()
    candidates = [Candidate(name, root / name) for name in recordings]
    match = match_recording(root / marks, candidates, [root / name for name in namesakes])
    return match.recording and match.recording + ("?" if match.doubt else "")


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        ("Visual_scoring1_excerpt1.txt", "excerpt1.edf"),
        ("Hypnogram_excerpt12.txt", "excerpt12.edf"),
        ("excerpt13.txt", None),
        ("SC4001EC-Hypnogram.edf", "SC4001E0-PSG.edf"),
        ("SC4002EC-Hypnogram.edf", None),
        ("sub-01_task-sleep_events.tsv", "sub-01_task-sleep_eeg.edf"),
        ("sub-02_run-2_events.tsv", None),
    ],
)
def test_marks_are_paired_with_a_recording_by_name(marks, expected):
    assert outcome(marks, NAMED) == expected


@pytest.mark.parametrize(
    ("marks", "recordings", "expected"),
    [
        ("p2/stages.txt", ["p1/night.edf", "p2/night.edf"], "p2/night.edf"),
        ("p2/night.txt", ["p1/night.edf", "p2/night.edf"], "p2/night.edf"),
        ("scoring/bo/stages.txt", ["eeg/ann/night.edf", "eeg/bo/night.edf"], "eeg/bo/night.edf"),
        ("p2/stages.txt", ["p1.edf", "p2.edf"], "p2.edf"),
        ("a/p1/stages.txt", ["a/p2/x.edf", "b/p1/x.edf", "a/p1/x.edf"], "a/p1/x.edf"),
        ("stages.txt", ["p1/night.edf", "p2/night.edf"], None),
        ("p2/night.txt", ["p1/night.edf"], None),
        ("p2/stages.txt", ["p1.edf"], None),
        ("bo/stages.txt", ["ann/night.edf"], "ann/night.edf?"),
        ("bo/night.txt", ["ann/night.edf"], "ann/night.edf?"),
        ("marks/night1.txt", ["signals/night1.edf"], "signals/night1.edf"),
        ("night13.txt", ["night1.edf"], "night1.edf?"),
    ],
)
def test_folders_settle_what_names_leave_open_and_thin_evidence_is_doubted(
    marks, recordings, expected
):
    assert outcome(marks, recordings) == expected


def test_a_file_whose_own_recording_is_missing_does_not_take_its_neighbours():
    assert outcome("bo/night.txt", ["ann/night.edf"], namesakes=["ann/night.txt"]) is None
    assert (
        outcome("ann/night.txt", ["ann/night.edf"], namesakes=["bo/night.txt"]) == "ann/night.edf"
    )
