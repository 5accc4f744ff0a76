"""How much the cross-validated score falls without each term of the final detector.

Every fold evolves terms of its own, so a fold's detector cannot say what one of the final terms is
worth. Instead the final terms are kept, and all that is fitted to them (spatial filters, weights
and the threshold) is fitted again in each training fold, with and without each term.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from functools import partial

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import log_softmax

from eegcore.data.arrays import Bools, Floats, Ints
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.card.numbers import Importance, Method, TermImportance
from eegcore.detection.detector import Detector
from eegcore.detection.evolved import measurements_of
from eegcore.detection.pipeline import features_of, model_inputs
from eegcore.detection.task import task_of
from eegcore.detection.tasks.events import Events
from eegcore.detection.tasks.events.decision import Truth, decision_of
from eegcore.detection.tasks.events.grid import median_step_s
from eegcore.detection.tasks.events.trace import Trace
from eegcore.learners.heads.linear import LinearHead
from eegcore.learners.logistic_sum import Penalties
from eegcore.learners.methods.evolved_measurements import EvolvedMeasurements
from eegcore.learners.model import Model
from eegcore.scoring.classes import class_scores
from eegcore.scoring.events import Counts
from eegcore.training.experiment import Experiment, Finished
from eegcore.training.fitting import labelled_table
from eegcore.training.refitting import Sample, Scorer, refit_method, scorers
from eegcore.training.splitting import training_part

_THRESHOLDS = 24
_SMOOTHED_THRESHOLDS = 5


@dataclass(frozen=True)
class TermRows:
    """The terms in the measurable rows of one recording. A row with no class has the target −1."""

    rows: TrainingRows
    is_usable: Bools
    terms: Floats
    targets: Ints

    @classmethod
    def of(cls, model: Model, rows: TrainingRows) -> "TermRows":
        """`rows` hold the model's inputs."""
        is_usable = rows.table.usable
        is_class = rows.labels[is_usable, None] == np.array(model.classes)
        targets = np.where(is_class.any(axis=1), is_class.argmax(axis=1), -1)
        return cls(rows, is_usable, model.term_values(rows.table.values[is_usable]), targets)


def with_inputs(detector: Detector, recordings: Sequence[TrainingRows]) -> list[TrainingRows]:
    """Replace the measured columns by the inputs of the detector's formulas."""
    filled = [rows for rows in recordings if len(rows.table)]
    return [replace(rows, table=model_inputs(detector, rows.table)) for rows in filled]


def term_importance(
    experiment: Experiment, detector: Detector, recordings: Sequence[TrainingRows]
) -> Importance:
    """`recordings` hold the columns that the detector's feature set measures."""
    folds, model = experiment.tested(0), detector.model
    method = refit_method(model)
    if method == "logistic" and _have_same_terms(model, folds):
        method = "neutralised"
    if not detector.fitted_features:
        recordings = with_inputs(detector, recordings)

    learner, penalties = experiment.plan.recipe.make_learner(), None
    if isinstance(learner, EvolvedMeasurements) and measurements_of(detector):
        penalties = learner.penalties
    test_fold = partial(_test_fold, method, penalties, detector)

    def job(fold: Finished) -> partial[tuple[Ints, Floats]]:
        test = fold.fit.fold.test
        training = training_part(recordings, fold.fit.fold.train, test, experiment.plan.recipe)
        held_out = [rows.within(test[rows.name]) for rows in recordings if rows.name in test]
        return partial(test_fold, fold.result.detector, training, held_out)

    outcomes = experiment.pool.in_order(map(job, folds))
    counts = np.sum([fold_counts for fold_counts, _ in outcomes], axis=0)
    losses = np.sum([fold_losses for _, fold_losses in outcomes], axis=0)
    measure = _measure(detector)
    scores = [_score(measure, variant, model.classes) for variant in counts]
    terms = {}
    for term, score, loss in zip(model.terms, scores[1:], losses[1:], strict=True):
        rise = (loss - losses[0]) / max(losses[0], 1e-9)
        terms[term.name] = TermImportance(fall=round(scores[0] - score, 4), loss=round(rise, 4))
    return Importance(measure=measure, method=method, terms=terms)


def _have_same_terms(model: Model, folds: Sequence[Finished]) -> bool:
    """Whether each fold's own classifier can be asked, as fuzzy rules over fixed inputs can."""
    if isinstance(model.head, LinearHead):
        return False
    formulas = [term.formula for term in model.terms]
    for fold in folds:
        other = fold.result.detector.model
        if other.classes != model.classes or [term.formula for term in other.terms] != formulas:
            return False
    return True


def _matches_events(detector: Detector) -> bool:
    return detector.task.name == Events.name


def _measure(detector: Detector) -> str:
    headline = task_of(detector).evaluator.scores_type.key_figures[0]
    if _matches_events(detector) or headline in ("kappa", "accuracy"):
        return headline
    return "window_f1"


def _score(measure: str, counts: Ints, classes: Sequence[str]) -> float:
    if counts.ndim == 1:
        return Counts(*counts.tolist()).f1
    scores = class_scores(counts, classes)
    score = scores.f1_by_class[classes[-1]] if measure == "window_f1" else scores[measure]
    return float(score or 0.0)


def _test_fold(
    method: Method,
    penalties: Penalties | None,
    detector: Detector,
    fold_detector: Detector,
    training: Sequence[TrainingRows],
    held_out: Sequence[TrainingRows],
) -> tuple[Ints, Floats]:
    """Return the held-out counts and log loss with all the terms, and then without each."""
    if detector.fitted_features:
        fitted = features_of(detector).fit(*labelled_table(training))
        refitted = detector.model_copy(update={"fitted_features": fitted})
        training, held_out = with_inputs(refitted, training), with_inputs(refitted, held_out)
    model = fold_detector.model if method == "neutralised" else detector.model
    trained = [TermRows.of(detector.model, rows) for rows in training if rows.table.usable.any()]
    tested = [TermRows.of(detector.model, rows) for rows in held_out if rows.table.usable.any()]
    terms, targets = labelled_terms(tested, model)
    counts, losses = [], []
    for scorer in scorers(method, model, Sample.of(*labelled_terms(trained, model)), penalties):
        scores = scorer(terms) if len(terms) else np.empty((0, len(model.classes)))
        losses.append(-log_softmax(scores, axis=1)[np.arange(len(targets)), targets].sum())
        if _matches_events(detector):
            counts.append(_event_counts(scorer, fold_detector, trained, tested))
        else:
            confusion = np.zeros((len(model.classes),) * 2, dtype=int)
            np.add.at(confusion, (targets, scores.argmax(axis=1)), 1)
            counts.append(confusion)
    return np.array(counts), np.array(losses)


def labelled_terms(recordings: Sequence[TermRows], model: Model) -> tuple[Floats, Ints]:
    terms: list[Floats] = [np.empty((0, len(model.terms)))]
    targets = [np.empty(0, dtype=int)]
    for recording in recordings:
        terms.append(recording.terms[recording.targets >= 0])
        targets.append(recording.targets[recording.targets >= 0])
    return np.concatenate(terms), np.concatenate(targets)


def _event_counts(
    scorer: Scorer, fold_detector: Detector, trained: Sequence[TermRows], tested: Sequence[TermRows]
) -> Ints:
    """Keep the fold's rules on duration, and choose the threshold on its training data."""
    decision = decision_of(fold_detector).model_copy(update={"threshold": 0.0})
    predictor = Events(**fold_detector.task.settings).predictor

    def traced(recording: TermRows) -> tuple[Trace, Truth]:
        rows = recording.rows
        scores = np.full((len(rows.table), 2), np.nan)
        scores[recording.is_usable] = scorer(recording.terms)
        windows = rows.table.windows
        trace = predictor.finished(fold_detector, windows, median_step_s(windows), scores)
        return trace, Truth.of(rows.marks, rows.sampled)

    def counted(pairs: Sequence[tuple[Trace, Truth]], threshold: float) -> Counts:
        return sum((decision.counts(trace, truth, threshold) for trace, truth in pairs), Counts())

    training = [traced(recording) for recording in trained]
    thresholds = _thresholds(training)
    training = [(trace.above(thresholds.min() - 1e-6), truth) for trace, truth in training]
    f1s = [counted(training, threshold).f1 for threshold in thresholds]
    best = thresholds[uniform_filter1d(np.array(f1s), _SMOOTHED_THRESHOLDS).argmax()]
    return np.array(astuple(counted([traced(recording) for recording in tested], best)))


def _thresholds(training: Sequence[tuple[Trace, Truth]]) -> Floats:
    """From a sixth to four times as much time lies above these as the marks cover."""
    scores = np.concatenate([trace.scores for trace, _ in training])
    marked_s = sum((truth.ends_s - truth.starts_s).sum() for _, truth in training)
    total_s = sum((trace.ends_s - trace.starts_s).sum() for trace, _ in training)
    marked = min(max(marked_s / total_s, 1e-6), 1.0)
    above = np.geomspace(min(4 * marked, (1 + marked) / 2), marked / 6, _THRESHOLDS)
    return np.asarray(np.nanquantile(scores, 1 - above))
