"""Adding to a finished run what its detector's card shows: importances, contrasts and examples."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from eegcore.data import EegcoreError
from eegcore.dataset.training_rows import TrainingRows, thinned
from eegcore.detection.card.card import EDITED
from eegcore.detection.card.numbers import CardNumbers, Importance
from eegcore.detection.card.text import formula_text
from eegcore.detection.detector import Detector
from eegcore.detection.pipeline import features_of
from eegcore.detection.tasks.events import Events
from eegcore.evolution.text import significant
from eegcore.features.measurements.rule import Rule
from eegcore.features.sets.channel_measurements import ChannelMeasurements
from eegcore.training.evolved_features import training_selection
from eegcore.training.evolved_seizures import pool_channels
from eegcore.training.examples import term_examples
from eegcore.training.experiment import Experiment
from eegcore.training.importance import TermRows, labelled_terms, term_importance, with_inputs
from eegcore.training.plan import Plan
from eegcore.training.run import Run

# Evolved measurements are taken again in at most this many time steps, in blocks of the second.
_MAX_STEPS, _BLOCK_STEPS = 300_000, 2048


def with_card(run: Run, experiment: Experiment) -> Run:
    detector, plan = run.detector, experiment.plan
    numbers = CardNumbers(
        split=experiment.split.name,
        second_scorer=_second_scorer(run),
        cautions=_cautions(run),
        edited=_is_edited(experiment),
    )
    details = run.details
    if detector.model.terms:
        recordings = _measured(experiment, detector)
        inputs = [rows for rows in with_inputs(detector, recordings) if rows.table.usable.any()]
        term_rows = [TermRows.of(detector.model, rows) for rows in inputs]
        if any((rows.targets >= 0).any() for rows in term_rows):
            numbers = _with_contrasts(numbers, detector, term_rows)
            importance = _importance(run, experiment, recordings)
            numbers = numbers.model_copy(update={"importance": importance})
            examples = term_examples(plan, detector, term_rows)
            details = details.model_copy(update={"examples": examples})
    report = run.report | {"formulas": formula_text(detector), "edited": numbers.edited}
    if numbers.edited:
        report["notes"] = [EDITED, *run.summary.notes]
    return replace(run, detector=detector.with_card(numbers), report=report, details=details)


def _is_edited(experiment: Experiment) -> bool:
    """Locked terms, and a search that starts from edited ones, carry the edit with them."""
    locked = Rule.parse(experiment.plan.recipe.values.get("locked_terms", ""))
    predecessor = experiment.predecessor
    return locked.edited or bool(predecessor and predecessor.detector.card_numbers.edited)


def _cautions(run: Run) -> list[str]:
    """Return what must travel with the score, in words that name no recording."""
    report, cautions = run.summary, []
    if report.is_above_chance is False:
        cautions += [note for note in report.notes if "no better than chance" in note]
    if report.left_out is not None:
        cautions.append(str(report.left_out))
    if report.stopped:
        cautions.append("Its training was stopped early.")
    return cautions


def _second_scorer(run: Run) -> float | None:
    """Return the mean agreement of the other scorers with the one whose marks were learnt."""
    report = run.summary
    pairs = report.findings.agreement
    figures = [pair.get(report.headline) for pair in pairs if report.scorer in pair.scorers]
    known = [figure for figure in figures if figure is not None]
    return significant(float(np.mean(known))) if known else None


def _measured(experiment: Experiment, detector: Detector) -> Sequence[TrainingRows]:
    """Return the training rows with the columns of the detector's feature set."""
    features = features_of(detector)
    if isinstance(features, ChannelMeasurements):
        return pool_channels(features, detector.model, experiment.recordings)
    if not features.is_evolved:
        return experiment.recordings
    shared = experiment.plan, detector, _MAX_STEPS // len(experiment.recordings)
    return experiment.pool.in_batches(_measure, experiment.recordings, shared)


def _measure(rows: TrainingRows, shared: tuple[Plan, Detector, int]) -> TrainingRows:
    plan, detector, max_steps = shared
    task, features = plan.recipe.make_task(), features_of(detector)
    assert isinstance(task, Events)
    step_s = features.sliding_window()[1]
    sampled = thinned(rows.sampled, max_steps * step_s, _BLOCK_STEPS * step_s, plan.seed)
    kept = replace(rows, sampled=sampled, marks=rows.marks.within(sampled))
    return task.labeller.measured(training_selection(plan, rows), features, kept)


def _importance(
    run: Run, experiment: Experiment, recordings: Sequence[TrainingRows]
) -> Importance | None:
    """Return None where the detector has no held-out score that could fall."""
    held_out, target = run.detector.training_info.held_out, experiment.plan.target
    if held_out is None or held_out.get(run.summary.headline) is None:
        return None
    if experiment.journal.is_stopped or target.has_only_reviews:
        return None
    experiment.journal.begin("Ranking the terms", 1)
    # A fold may lack a class, and with that one of the final detector's spatial filters.
    with suppress(EegcoreError):
        return term_importance(experiment, run.detector, recordings)
    return None


def _with_contrasts(
    numbers: CardNumbers, detector: Detector, recordings: Sequence[TermRows]
) -> CardNumbers:
    model = detector.model
    values, targets = labelled_terms(recordings, model)
    present = np.unique(targets)
    medians = np.array([np.median(values[targets == target], axis=0) for target in present])
    # This is the standard deviation of a normal distribution, and ignores wild values.
    spreads = np.subtract(*np.percentile(values, [84, 16], axis=0)) / 2
    others = (medians.sum(axis=0) - medians) / max(len(present) - 1, 1)
    scaled = (medians - others) / np.where(spreads > 0, spreads, np.inf)
    contrasts = {}
    for term, column in zip(model.terms, scaled.T, strict=True):
        pairs = zip(present, column.tolist(), strict=True)
        contrasts[term.name] = {model.classes[target]: round(value, 2) for target, value in pairs}
    durations_s = np.concatenate([r.rows.table.windows.durations_s for r in recordings])
    changes = {
        "contrasts": contrasts,
        "spreads": {
            t.name: significant(s) or 1.0 for t, s in zip(model.terms, spreads, strict=True)
        },
        "window_s": significant(float(np.median(durations_s))),
    }
    return numbers.model_copy(update=changes)
