"""From an experiment's results to a run: its detector, predictions, report and details."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eegcore.data import Marks
from eegcore.detection.detector import Detector
from eegcore.detection.evaluator import Details, Findings, Record
from eegcore.detection.training_info import HeldOut, TrainingInfo
from eegcore.scoring.results import Figures, TaskScores
from eegcore.training.check import CheckedStudy
from eegcore.training.details import FoldDetector, RunDetails
from eegcore.training.experiment import Experiment, Finished
from eegcore.training.reliability import reliability_of
from eegcore.training.report import (
    FORMAT_VERSION,
    AnalysisTable,
    FoldSummary,
    InputUse,
    OldAndNew,
    OverRepeats,
    Provenance,
    Report,
)
from eegcore.training.run import Run

_MAX_NOTES = 60
_MAX_HISTORIES = 40
_POOLED_IS_UNTESTED = (
    "The score is that of detectors fitted to one subject each. The detector fitted to all the "
    "subjects together was not tested."
)


def make_run(
    experiment: Experiment,
    provenance: Provenance,
    notes: Sequence[str],
    checked: CheckedStudy,
    analyses: list[AnalysisTable],
) -> Run:
    plan, evaluator = experiment.plan, experiment.evaluator
    task, held_out = plan.recipe.make_task(), experiment.held_out()
    scores, findings = None, Findings()
    reliability = reliability_of(experiment, checked.surveys)
    if records := [test.record for _, test in held_out]:
        scores = reliability.added_to(evaluator.scores(records))
        findings = evaluator.findings(records, experiment.summaries)
        notes = [*evaluator.notes(records, experiment.summaries), *notes]
    detector = _final_detector(experiment, provenance, scores, checked)
    subjects = {entry.name: entry.metadata.subject for entry in experiment.entries}
    names = {entry.name: entry.name for entry in experiment.entries}
    report = Report(
        version=FORMAT_VERSION,
        recipe=plan.recipe.name,
        task=task.kind,
        labels=list(plan.target.labels),
        scorer=plan.target.scorer,
        split=experiment.split.name,
        meaning=experiment.split.meaning,
        headline=evaluator.scores_type.key_figures[0],
        nodes=detector.nodes,
        other_numbers=detector.other_numbers,
        scores=scores,
        intervals=reliability.intervals,
        interval_method=reliability.method,
        chance=reliability.chance,
        is_above_chance=reliability.is_above_chance,
        few_examples=reliability.few_examples,
        left_out=reliability.left_out,
        problems=checked.problems,
        channels={survey.name: list(survey.channels) for survey in checked.surveys},
        stopped=experiment.journal.is_stopped,
        notes=reliability.notes + _run_notes(experiment) + _data_notes(experiment, notes),
        formulas=str(detector),
        findings=findings,
        by_subject=_scores_by(experiment, subjects),
        by_group=_by_group(experiment),
        by_recording={} if task.rows_are_trials else _scores_by(experiment, names),
        over_repeats=_over_repeats(experiment),
        old_and_new=_old_and_new(experiment),
        folds=[_fold_summary(experiment, fold) for fold in experiment.tested()],
        input_use=_input_use([fold.result.detector for fold in experiment.tested()] or [detector]),
        facts=experiment.final.search_summary,
        analyses=analyses,
        provenance=provenance,
    )
    predictions = []
    for name, test in held_out:
        predictions += [replace(mark, recording=name) for mark in test.marks]
    return Run(detector, Marks(predictions), report.stored(), _details(experiment, report))


def _final_detector(
    experiment: Experiment, provenance: Provenance, scores: TaskScores | None, checked: CheckedStudy
) -> Detector:
    """The file tells how it was made, without the name of a file or a person."""
    recordings, settings = experiment.recordings, provenance.current_settings
    del settings["start_from"]
    held_out = _held_out(experiment, scores)
    subject_count = len({rows.subject for rows in recordings})
    if held_out is not None and experiment.split.is_within_subject and subject_count > 1:
        held_out = HeldOut(meaning=_POOLED_IS_UNTESTED)
    used = {rows.name for rows in recordings}
    landmarks: set[int] = set()
    for entry, info in zip(checked.entries, checked.infos, strict=True):
        if entry.name in used:
            landmarks.update(info.fingerprint.stored_keys)
    training = TrainingInfo(
        recordings=len(recordings),
        people=len({rows.subject for rows in recordings} - {None}),
        labelled_s=round(sum(rows.scored.total_s for rows in recordings)),
        seed=provenance.seed,
        settings=settings,
        versions=provenance.versions,
        held_out=held_out,
        landmarks=sorted(landmarks),
    )
    detector = experiment.final.detector.with_training(training)
    if experiment.predecessor:
        earlier = experiment.predecessor.detector.training_info
        inherited = TrainingInfo(
            inherited=sorted(earlier.seen), landmarks=sorted({*landmarks, *earlier.landmarks})
        )
        detector = detector.with_training(inherited)
    return detector


def _held_out(experiment: Experiment, scores: TaskScores | None) -> HeldOut | None:
    if scores is None:
        return None
    figures: dict[str, Any] = {**scores.metrics()}
    if scores.interval:
        figures["interval"] = scores.interval
    return HeldOut(meaning=experiment.split.meaning, **figures)


def _run_notes(experiment: Experiment) -> list[str]:
    notes = []
    if experiment.plan.target.uses_reviews:
        notes.append(
            "The score is against reviewed detections, which began as a detector's marks. "
            "It is no independent test, and counts only the time that someone looked at."
        )
    if experiment.split.is_within_subject and len({r.subject for r in experiment.recordings}) > 1:
        notes.append(_POOLED_IS_UNTESTED)
    if experiment.plan.shuffled:
        notes.append("The labels were shuffled, so this score shows chance.")
    if experiment.final.was_stopped:
        notes.append("The search was stopped, and the detector is the best that it had found.")
    planned = sum(fit.repeat is not None for fit in experiment.fits)
    done = len(experiment.tested())
    if done < planned:
        notes.append(f"The run was stopped after {done} of {planned} folds, and only those count.")
    return notes


def _data_notes(experiment: Experiment, first_notes: Sequence[str]) -> list[str]:
    notes = list(first_notes)
    for rows in experiment.recordings:
        notes += rows.notes
    notes = list(dict.fromkeys(notes))
    if len(notes) > _MAX_NOTES:
        return [*notes[:_MAX_NOTES], f"There are {len(notes) - _MAX_NOTES} more notes."]
    return notes


def _scores_by(experiment: Experiment, groups: Mapping[str, str | None]) -> dict[str, TaskScores]:
    """Score each group of recordings. `groups` gives each recording's, or None."""
    records: dict[str, list[Record]] = defaultdict(list)
    for name, test in experiment.held_out():
        if group := groups.get(name):
            records[group].append(test.record)
    return {group: experiment.evaluator.scores(records[group]) for group in sorted(records)}


def _by_group(experiment: Experiment) -> dict[str, dict[str, TaskScores]]:
    """Score the groups of each further column of the study, such as sex or site."""
    columns: dict[str, dict[str, str]] = defaultdict(dict)
    for entry in experiment.entries:
        for column, group in entry.metadata.groups.items():
            columns[column][entry.name] = group
    return {column: _scores_by(experiment, groups) for column, groups in columns.items()}


def _over_repeats(experiment: Experiment) -> dict[str, OverRepeats] | None:
    fold_count = len(experiment.tested(0))
    repeats = []
    for repeat in range(experiment.plan.recipe.run_settings.repeats):
        folds = experiment.tested(repeat)
        if folds and len(folds) == fold_count:
            repeats.append(experiment.scores(folds).metrics())
    if len(repeats) < 2:
        return None
    by_metric = {}
    for name in repeats[0]:
        values = [metrics[name] for metrics in repeats if name in metrics]
        if len(values) > 1:
            mean, sd = float(np.mean(values)), float(np.std(values, ddof=1))
            by_metric[name] = OverRepeats(mean=mean, sd=sd, values=values)
    return by_metric


def _old_and_new(experiment: Experiment) -> OldAndNew | None:
    pairs = []
    for _, test in experiment.held_out():
        pairs += test.old_and_new
    if not pairs:
        return None
    old, new = zip(*pairs, strict=True)
    return OldAndNew(old=experiment.evaluator.scores(old), new=experiment.evaluator.scores(new))


def _fold_summary(experiment: Experiment, fold: Finished) -> FoldSummary:
    detector = fold.result.detector
    return FoldSummary(
        name=fold.fit.title,
        nodes=detector.nodes,
        features=len(detector.model.terms),
        scores=Figures(**experiment.scores([fold]).metrics()),
    )


def _input_use(detectors: Sequence[Detector]) -> InputUse:
    uses, fits_with_input = [], []
    for detector in detectors:
        columns = {column.name: column for column in detector.inputs}
        fits_with_input += list(columns)
        for term in detector.model.terms:
            uses += [columns[name] for name in term.inputs]
    return InputUse(
        fits=len(detectors),
        input=_counted([column.name for column in uses]),
        level=_counted([column.level for column in uses]),
        statistic=_counted([column.statistic for column in uses]),
        channel=_counted([column.channel for column in uses]),
        fits_with_input=_counted(fits_with_input),
    )


def _counted(names: Sequence[str]) -> dict[str, int]:
    """Count the names that are not empty, the commonest first."""
    return dict(Counter(name for name in names if name).most_common())


def _details(experiment: Experiment, report: Report) -> RunDetails:
    recordings: dict[str, list[Details]] = defaultdict(list)
    for name, test in experiment.held_out():
        if test.details is not None:
            recordings[name].append(test.details)
    finished = experiment.finished
    untested = [(fit, result) for fit, result in finished if fit.repeat is None]
    folds = experiment.tested(0)
    by_subject = {}
    for fit, result in untested:
        if fit.subject:
            held_out = _held_out(experiment, report.by_subject.get(fit.subject))
            by_subject[fit.subject] = result.detector.with_training(TrainingInfo(held_out=held_out))
    return RunDetails(
        front=experiment.final.front,
        distributions=experiment.final.distributions,
        plotted={fit.subject or "": result.trial_plot for fit, result in untested},
        histories={fit.title: result.history for fit, result in finished[:_MAX_HISTORIES]},
        recordings=dict(recordings),
        people=by_subject,
        folds=[FoldDetector.of(result.detector, fit.fold.test) for fit, result in folds],
    )
