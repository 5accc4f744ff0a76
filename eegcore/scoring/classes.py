"""Scoring predicted classes: stages and trials."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from eegcore.data.arrays import Floats, Ints
from eegcore.scoring.results import Curves, PrecisionRecallCurve, RocCurve, TaskScores

_CURVE_POINTS = 200


class ClassScores(TaskScores):
    """The figures of a confusion matrix. One that is not defined is None."""

    accuracy: float | None
    kappa: float | None
    macro_f1: float | None
    f1_by_class: dict[str, float | None]
    recall_by_class: dict[str, float | None]
    count: int


def confusion(truth: ArrayLike, predicted: ArrayLike, classes: Sequence[str]) -> Ints:
    """Return `counts[true class, predicted class]`. Rows with any other label are left out."""
    names = np.asarray(classes, dtype=str)[:, None]
    is_true = np.asarray(truth, dtype=str) == names
    is_predicted = np.asarray(predicted, dtype=str) == names
    return np.asarray(is_true.astype(int) @ is_predicted.T)


def class_scores(counts: ArrayLike, classes: Sequence[str]) -> ClassScores:
    """Score a confusion matrix. A class that never occurs stays out of the macro F1.

    Counts pool over any number of nights, whereas scikit-learn's functions need a label for each
    row and are far slower for each call. The tests hold these figures to theirs.
    """
    matrix = np.asarray(counts, dtype=float)
    correct, total = np.diag(matrix), matrix.sum()
    true, predicted = matrix.sum(axis=1), matrix.sum(axis=0)
    f1, recall = {}, {}
    for i, name in enumerate(classes):
        f1[name] = ratio(2 * correct[i], true[i] + predicted[i])
        recall[name] = ratio(correct[i], true[i])
    defined = [value for value in f1.values() if value is not None]
    by_chance = true @ predicted
    return ClassScores(
        accuracy=ratio(correct.sum(), total),
        kappa=ratio(total * correct.sum() - by_chance, total**2 - by_chance),
        macro_f1=ratio(sum(defined), len(defined)),
        f1_by_class=f1,
        recall_by_class=recall,
        count=int(total),
    )


def ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def curves(
    is_class: ArrayLike, scores: ArrayLike, weights: ArrayLike | None = None
) -> Curves | None:
    """Return one class's curves, thinned for a report, or None if only one side is present."""
    from sklearn import metrics

    positive = np.asarray(is_class, dtype=bool)
    if positive.all() or not positive.any():
        return None
    false_rate, true_rate, _ = metrics.roc_curve(positive, scores, sample_weight=weights)
    precision, recall, _ = metrics.precision_recall_curve(positive, scores, sample_weight=weights)
    return Curves(
        auc=float(metrics.auc(false_rate, true_rate)),
        roc=RocCurve(false_positive_rate=_thinned(false_rate), recall=_thinned(true_rate)),
        precision_recall=PrecisionRecallCurve(
            recall=_thinned(recall), precision=_thinned(precision)
        ),
    )


def _thinned(values: Floats) -> list[float]:
    kept = np.unique(np.linspace(0, len(values) - 1, _CURVE_POINTS).round().astype(int))
    return [round(float(value), 5) for value in values[kept]]


def interval(correct: int, count: int) -> list[float] | None:
    """Return Wilson's 95% confidence interval of an accuracy."""
    from scipy.stats import binomtest

    if not count:
        return None
    low, high = binomtest(correct, count).proportion_ci(method="wilson")
    return [float(low), float(high)]


def chance(class_sizes: Sequence[int]) -> tuple[float | None, float | None]:
    """Return the accuracy of always naming the largest class, and its 95th percentile."""
    from scipy.stats import binom

    count = sum(class_sizes)
    if not count:
        return None, None
    level = max(class_sizes) / count
    return level, float(binom.ppf(0.95, count, level) / count)
