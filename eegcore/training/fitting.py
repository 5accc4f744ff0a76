"""Fitting one detector to one part of a study. Nothing here sees any other part.

The steps are the features, then the formulas, then the decision that turns scores into marks.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from eegcore.data import EegcoreError, FeatureTable
from eegcore.data.arrays import Ints, Strings
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.detector import Detector
from eegcore.detection.pipeline import Part
from eegcore.detection.training_info import TrainingInfo
from eegcore.evolution.text import significant
from eegcore.features.base import FeatureSet
from eegcore.learners.base import Solution
from eegcore.learners.model import Model
from eegcore.runtime.progress import Monitor, unwatched
from eegcore.training.details import FrontDetector
from eegcore.training.evolved_features import Evolved, evolve_measurements, measure_for_corrections
from eegcore.training.evolved_seizures import evolve_seizure_measurements, pool_for_corrections
from eegcore.training.plan import Plan

_MIN_SUBJECTS = 4
_STRETCHES = 8


class _Evolver(NamedTuple):
    """How a feature set without fixed inputs gets them: by a search, or from a detector."""

    evolve: Callable[..., Evolved]
    measure_for_corrections: Callable[..., tuple[FeatureSet, list[TrainingRows]]]


_EVOLVERS = {
    "measurements": _Evolver(evolve_measurements, measure_for_corrections),
    "channel-measurements": _Evolver(evolve_seizure_measurements, pool_for_corrections),
}


@dataclass(frozen=True)
class FittedFeatures:
    """The result of the feature step.

    `recordings` hold the columns that `feature_set` measures, and `fitted` is what its `fit` gave.
    `table` holds the learner's inputs in the labelled rows of all the recordings.
    """

    feature_set: FeatureSet
    fitted: dict[str, Any]
    recordings: Sequence[TrainingRows]
    table: FeatureTable
    labels: Strings


@dataclass(frozen=True)
class Fitted:
    detector: Detector
    front: list[FrontDetector]
    features: FittedFeatures
    solution: Solution


def fit(
    plan: Plan,
    recordings: Sequence[TrainingRows],
    seed: int,
    monitor: Monitor = unwatched,
    start: Detector | None = None,
    with_front: bool = False,
) -> Fitted:
    """Fit a detector. Where there are only reviews to learn from, `start` is corrected."""
    recordings = _channel_by_channel(recordings)
    previous = start if plan.target.has_only_reviews else None
    evolver, recordings_for = _EVOLVERS.get(plan.recipe.features), None
    if evolver and previous is None:
        evolved = evolver.evolve(plan, recordings, seed, monitor, start, with_front)
        features = fit_features(evolved.feature_set, evolved.recordings)
        solution, recordings_for = evolved.solution, evolved.recordings_for
    else:
        features = _features_from_table(plan, recordings, previous)
        solution = _solve(plan, features, seed, monitor, start, previous is not None)

    front = []
    if with_front:
        for point in solution.front:
            rows = recordings_for(point.model) if recordings_for else features.recordings
            detector = make_detector(
                plan, replace(features, recordings=rows), point.model, previous
            )
            front.append(FrontDetector(measure=point.measure, score=point.score, detector=detector))
    detector = make_detector(plan, features, solution.model, previous)
    return Fitted(detector, front, features, solution)


def _channel_by_channel(recordings: Sequence[TrainingRows]) -> list[TrainingRows]:
    channels = []
    for rows in recordings:
        channels.append(replace(rows, other_channels=()))
        for other in rows.other_channels:
            channels.append(replace(other, subject=rows.subject, entry=rows.entry))
    return channels


def _features_from_table(
    plan: Plan, recordings: Sequence[TrainingRows], previous: Detector | None
) -> FittedFeatures:
    feature_set, labeller = plan.recipe.make_features(), plan.recipe.make_task().labeller
    if previous is None:
        return fit_features(feature_set, recordings)
    if evolver := _EVOLVERS.get(feature_set.name):
        feature_set, recordings = evolver.measure_for_corrections(plan, recordings, previous)
    corrections = [labeller.correction_rows(previous, rows) for rows in recordings]
    # The earlier formulas are kept, so what their inputs were fitted with must be kept too.
    measured, labels = labelled_table(corrections, min_classes=1)
    table = feature_set.transform(measured, previous.fitted_features)
    return FittedFeatures(feature_set, previous.fitted_features, corrections, table, labels)


def _solve(
    plan: Plan,
    features: FittedFeatures,
    seed: int,
    monitor: Monitor,
    start: Detector | None,
    only_corrections: bool,
) -> Solution:
    are_independent = plan.recipe.make_task().rows_are_independent
    learner = plan.recipe.make_learner().set_params(random_state=seed)
    learner.fit(
        features.table.values,
        features.labels,
        groups=validation_groups(features.recordings, are_independent),
        input_names=features.table.names,
        monitor=monitor,
        start=start.model if start else None,
        only_corrections=only_corrections,
    )
    solution: Solution = learner.solution_
    return solution


def fit_features(feature_set: FeatureSet, recordings: Sequence[TrainingRows]) -> FittedFeatures:
    """Fit whatever in the features needs labels, such as spatial filters."""
    measured, labels = labelled_table(recordings)
    fitted = feature_set.fit(measured, labels)
    table = feature_set.transform(measured, fitted)
    return FittedFeatures(feature_set, fitted, recordings, table, labels)


def make_detector(
    plan: Plan, features: FittedFeatures, model: Model, previous: Detector | None
) -> Detector:
    """Join features and formulas, and fit the decision on the training rows."""
    task = plan.recipe.make_task()
    if previous:
        model = _with_typical_values(model, previous.model, features)
    detector = Detector(
        recipe=plan.recipe.name,
        labels=plan.target.labels,
        task=Part.of(task.name, task),
        features=Part.of(features.feature_set.name, features.feature_set.for_inputs(model.inputs)),
        fitted_features=features.fitted,
        channels=dict(plan.channels),
        inputs=features.table.select(model.inputs).inputs,
        model=model,
    )
    decision = task.predictor.fit_decision(detector, features.recordings, previous)
    checksums = sorted({plan.checksums[rows.name] for rows in features.recordings if rows.sampled})
    return detector.with_decision(decision).with_training(TrainingInfo(checksums=checksums))


def _with_typical_values(model: Model, previous: Model, features: FittedFeatures) -> Model:
    """Reviews lie near the threshold, so their medians say nothing of a term's usual value.

    An earlier term keeps its own, and a new one takes it from the signal around the reviews.
    """
    around = FeatureTable.stack([rows.table for rows in features.recordings if len(rows.table)])
    inputs = features.feature_set.transform(around, features.fitted).select(model.inputs)
    medians = np.median(model.term_values(inputs.values[inputs.usable]), axis=0).tolist()
    earlier = {term.formula: term.typical for term in previous.terms}
    terms = []
    for term, median in zip(model.terms, medians, strict=True):
        typical = earlier.get(term.formula, significant(median))
        terms.append(term.model_copy(update={"typical": typical}))
    return model.model_copy(update={"terms": tuple(terms)})


def labelled_table(
    recordings: Sequence[TrainingRows], min_classes: int = 2
) -> tuple[FeatureTable, Strings]:
    """Stack the rows that have a label and could be measured."""
    labels = np.concatenate([[], *(rows.labels[rows.labelled] for rows in recordings)])
    if len(set(labels)) < min_classes:
        held = f"only the class '{labels[0]}'" if len(labels) else "nothing that can be measured"
        raise EegcoreError(
            f"The training data holds {held}. Each class needs marks in more than one subject or "
            "stretch of time; with fewer, the split 'none' fits without a score."
        )
    tables = [rows.table.take(rows.labelled) for rows in recordings if len(rows.table)]
    return FeatureTable.stack(tables), labels


def validation_groups(
    recordings: Sequence[TrainingRows], rows_are_independent: bool
) -> Ints | None:
    """Group the labelled rows for inner validation: by subject, or with few of those by time."""
    counts = [int(rows.labelled.sum()) for rows in recordings]
    if len({rows.subject for rows in recordings} - {None}) >= _MIN_SUBJECTS:
        subjects = [rows.subject or rows.name for rows in recordings]
        return np.repeat(np.unique(subjects, return_inverse=True)[1], counts)
    if rows_are_independent:
        return None
    return np.arange(sum(counts)) * _STRETCHES // sum(counts)
