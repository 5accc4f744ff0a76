"""Pairing a whole batch of mark files with recordings, and noting where two files collide."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath

from eegcore.data.errors import listing
from eegcore.workspace.import_log import FileReport, Status
from eegcore.workspace.mark_import import MarkImporter
from eegcore.workspace.matching import Candidate, Match, common_ending, match_recording
from eegcore.workspace.waiting import Answers, Waiting


def pair_with_recordings(
    files: Sequence[Waiting], candidates: Sequence[Candidate], importer: MarkImporter
) -> dict[int, Answers]:
    """Return the answers for every file, by its id, with a recording where one can be found."""
    paths_by_name = defaultdict(list)
    for file in files:
        paths_by_name[file.name.casefold()].append(file.path)
    answers = {}
    for file in files:
        answers[file.id] = file.answers
        if file.answers.is_matched:
            continue
        covered = importer.recordings_named_in(file.path, file.answers)
        matches = _listed_recordings(file.path, covered, candidates)
        if not matches:
            namesakes = [path for path in paths_by_name[file.name.casefold()] if path != file.path]
            matches = [match_recording(file.path, candidates, namesakes)]
        answers[file.id] = file.answers.changed(
            recordings=tuple(dict.fromkeys(m.recording for m in matches if m.recording)),
            match_doubt=next((match.doubt for match in matches if match.doubt), ""),
        )
    return _with_scorers_from_folders(files, answers)


def _listed_recordings(
    marks: Path, covered: Sequence[str], candidates: Sequence[Candidate]
) -> list[Match]:
    """Match the recordings that a file itself names. Those that are not here are passed over."""
    by_name = defaultdict(list)
    for candidate in candidates:
        for name in {candidate.path.name.casefold(), candidate.path.stem.casefold()}:
            by_name[name].append(candidate)
    matches = []
    for written in map(PureWindowsPath, covered):
        if named := by_name.get(written.name.casefold()):
            best_fit = max(common_ending(written, candidate.path) for candidate in named)
            fitting = [c for c in named if common_ending(written, c.path) == best_fit]
            matches.append(match_recording(marks.with_name(fitting[0].path.name), fitting))
    return matches


def _with_scorers_from_folders(
    files: Sequence[Waiting], answers: dict[int, Answers]
) -> dict[int, Answers]:
    """Take ann/night.txt and bo/night.txt, which have one recording, for two scorers' marks."""
    folders_by_target = defaultdict(set)
    for file in files:
        if file.folder and answers[file.id].is_matched:
            folders_by_target[file.name.casefold(), answers[file.id].recordings].add(file.folder)
    scorers: set[str] = set()
    for folders in folders_by_target.values():
        if len(folders) > 1:
            scorers |= folders
    for file in files:
        if file.folder in scorers and not answers[file.id].scorer:
            answers[file.id] = answers[file.id].changed(scorer=file.folder)
    return answers


def with_clashes_noted(reports: Sequence[FileReport]) -> list[FileReport]:
    """Put files in doubt that would give one scorer the same labels on one recording."""
    by_layer = defaultdict(list)
    for report in reports:
        by_layer[report.recording, report.scorer].append(report)
    noted = []
    for report in reports:
        clashing = []
        if report.status in (Status.READY, Status.DOUBTFUL):
            for other in by_layer[report.recording, report.scorer]:
                if other is not report and other.label_counts.keys() & report.label_counts.keys():
                    clashing.append(other.file)
        if clashing:
            doubt = (
                f"It has the same recording, scorer and labels as {listing(clashing)}. "
                "Give one of them another recording or scorer, or their marks will be merged."
            )
            report = replace(report, status=Status.DOUBTFUL, doubts=(doubt, *report.doubts))
        noted.append(report)
    return noted
