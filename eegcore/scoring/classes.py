"""Scoring predicted classes: stages and trials."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eegcore.data.arrays import Floats, Ints

_CURVE_POINTS = 200


def confusion(truth: ArrayLike, predicted: ArrayLike, classes: Sequence[str]) -> Ints:
    """`counts[true class, predicted class]`. Rows with any other label are left out."""
    names = np.asarray(classes, dtype=str)[:, None]
    is_true = (np.asarray(truth, dtype=str) == names).astype(int)
    return np.asarray(is_true @ (np.asarray(predicted, dtype=str) == names).T)


def class_scores(counts: ArrayLike, classes: Sequence[str]) -> dict[str, Any]:
    """Accuracy, Cohen's κ, macro F1, and F1 and recall by class, from a confusion matrix.

    Counts can be pooled over any number of nights, which lists of labels cannot. A figure
    that is not defined is None, and a class that never occurs stays out of the macro F1.
    """
    matrix = np.asarray(counts, dtype=float)
    right, true, claimed, total = np.diag(matrix), matrix.sum(1), matrix.sum(0), matrix.sum()
    f1 = {name: share(2 * right[i], true[i] + claimed[i]) for i, name in enumerate(classes)}
    defined = [value for value in f1.values() if value is not None]
    return {
        "accuracy": share(right.sum(), total),
        "kappa": share(total * right.sum() - true @ claimed, total**2 - true @ claimed),
        "macro_f1": share(sum(defined), len(defined)),
        "f1_by_class": f1,
        "recall_by_class": {name: share(right[i], true[i]) for i, name in enumerate(classes)},
        "count": int(total),
    }


def share(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def curves(
    is_class: ArrayLike, scores: ArrayLike, weights: ArrayLike | None = None
) -> dict[str, Any]:
    """The ROC and precision-recall curves of one class, thinned for a report, with the AUC.

    Empty where only one side is present.
    """
    from sklearn import metrics

    positive = np.asarray(is_class, dtype=bool)
    if positive.all() or not positive.any():
        return {}
    false_rate, true_rate, _ = metrics.roc_curve(positive, scores, sample_weight=weights)
    precision, recall, _ = metrics.precision_recall_curve(positive, scores, sample_weight=weights)
    return {
        "auc": float(metrics.auc(false_rate, true_rate)),
        "roc": {"false_positive_rate": _thinned(false_rate), "recall": _thinned(true_rate)},
        "precision_recall": {"recall": _thinned(recall), "precision": _thinned(precision)},
    }


def _thinned(values: Floats) -> list[float]:
    kept = np.unique(np.linspace(0, len(values) - 1, _CURVE_POINTS).round().astype(int))
    return [round(float(value), 5) for value in values[kept]]


def interval(right: int, count: int) -> list[float] | None:
    """Wilson's 95% confidence interval of an accuracy."""
    if not count:
        return None
    accuracy, pull = right / count, 1.96**2 / count
    half = np.sqrt(pull * accuracy * (1 - accuracy) + pull**2 / 4)
    return [float((accuracy + pull / 2 + sign * half) / (1 + pull)) for sign in (-1, 1)]


def chance(class_sizes: Sequence[int]) -> tuple[float | None, float | None]:
    """What always naming the largest class gets, and what guessing beats one time in twenty."""
    from scipy.stats import binom

    count = sum(class_sizes)
    level = share(max(class_sizes), count)
    return level, level and float(binom.ppf(0.95, count, level) / count)
