"""Gaussian Naive Bayes and ROC AUC, compiled, since a search needs each 30,000 times."""

import numba
import numpy as np

from eegcore.data.arrays import Floats, Ints

# As in scikit-learn, this share of the largest variance is added to every variance.
_SMOOTHING = 1e-9
_LEAST_VARIANCE = 1e-100


@numba.njit(cache=True, nogil=True, fastmath={"reassoc"})
def fit_bayes(features: Floats, targets: Ints, class_count: int) -> tuple[Floats, Floats, Floats]:
    """From `features[feature, row]`: priors, `means[class, feature]` and variances."""
    count = len(targets)
    members = np.zeros((class_count, count))
    for row in range(count):
        members[targets[row], row] = 1.0
    sizes = members.sum(axis=1)
    means, variances = np.zeros((2, class_count, len(features)))
    largest = 0.0
    for f, values in enumerate(features):
        for c in range(class_count):
            total, squares = 0.0, 0.0
            for row in range(count):
                total += members[c, row] * values[row]
            mean = total / max(sizes[c], 1.0)
            for row in range(count):
                squares += members[c, row] * (values[row] - mean) ** 2
            means[c, f], variances[c, f] = mean, squares / max(sizes[c], 1.0)
        overall = (sizes * means[:, f]).sum() / count
        largest = max(
            largest, (sizes * (variances[:, f] + (means[:, f] - overall) ** 2)).sum() / count
        )
    return sizes / count, means, variances + max(_SMOOTHING * largest, _LEAST_VARIANCE)


@numba.njit(cache=True, nogil=True)
def bayes_scores(features: Floats, priors: Floats, means: Floats, variances: Floats) -> Floats:
    """The log of each class's joint probability, as `scores[class, row]`."""
    scores = np.empty((len(priors), features.shape[1]))
    for c in range(len(priors)):
        own = scores[c]
        own[:] = np.log(max(priors[c], 1e-300)) - 0.5 * np.log(2 * np.pi * variances[c]).sum()
        for f in range(len(features)):
            values, mean, weight = features[f], means[c, f], 0.5 / variances[c, f]
            for row in range(len(values)):
                own[row] -= weight * (values[row] - mean) ** 2
    return scores


@numba.njit(cache=True, nogil=True)
def held_out_scores(features: Floats, targets: Ints, class_count: int, edges: Ints) -> Floats:
    """Score each run of rows between `edges` with a fit to all the other rows."""
    scores = np.empty((class_count, len(targets)))
    for part in range(len(edges) - 1):
        first, stop = edges[part], edges[part + 1]
        others = np.hstack((features[:, :first], features[:, stop:]))
        fitted = fit_bayes(others, np.hstack((targets[:first], targets[stop:])), class_count)
        scores[:, first:stop] = bayes_scores(features[:, first:stop].copy(), *fitted)
    return scores


@numba.njit(cache=True, nogil=True)
def _auc_of_sorted(positives: Floats, negatives: Floats) -> float:
    below, level, total = 0, 0, 0
    for value in positives:
        while below < len(negatives) and negatives[below] < value:
            below += 1
        while level < len(negatives) and negatives[level] <= value:
            level += 1
        total += below + level
    pairs = len(positives) * len(negatives)
    return total / (2 * pairs) if pairs else 0.5


def mean_auc(scores: Floats, targets: Ints) -> float:
    """From `scores[class, row]`, the AUC; with more than two classes, its mean over them."""
    if len(scores) == 2:
        return auc(scores[1] - scores[0], targets == 1)
    shares = scores - np.logaddexp.reduce(scores, axis=0)
    return float(np.mean([auc(own, targets == c) for c, own in enumerate(shares)]))


def auc(scores: Floats, is_positive: np.ndarray) -> float:
    # NumPy's sort uses vector instructions, and is several times quicker than numba's.
    return float(_auc_of_sorted(np.sort(scores[is_positive]), np.sort(scores[~is_positive])))
