"""Gaussian Naive Bayes and ROC AUC, compiled, since a search needs each 30,000 times.

They give scikit-learn's results; `benchmarks/search_speed.py` compares the speeds.
"""

import numba
import numpy as np

from eegcore.data.arrays import Bools, Floats, Ints

# As in scikit-learn, this fraction of the largest variance is added to every variance.
_SMOOTHING = 1e-9
_MIN_VARIANCE = 1e-100


Moments = tuple[Floats, Floats, Floats]


@numba.njit(cache=True, nogil=True, fastmath={"reassoc"})
def _mean_and_squares(values: Floats) -> tuple[float, float]:
    total, squares = 0.0, 0.0
    for i in range(len(values)):
        total += values[i]
    for i in range(len(values)):
        squares += (values[i] - total / len(values)) ** 2
    return total / len(values), squares


@numba.njit(cache=True, nogil=True)
def _moments_of_runs(features: Floats, firsts: Ints) -> Floats:
    """`[mean or squared deviations, run, feature]` for the runs of rows that `firsts` bound."""
    moments = np.empty((2, len(firsts) - 1, len(features)))
    for f in range(len(features)):
        for run in range(len(firsts) - 1):
            values = features[f][firsts[run] : firsts[run + 1]]
            moments[0, run, f], moments[1, run, f] = _mean_and_squares(values)
    return moments


@numba.njit(cache=True, nogil=True)
def _pooled(moments: Floats, sizes: Floats, classes: Ints, class_count: int) -> Moments:
    """Priors, means and variances from runs, of which those of size 0 are left out."""
    counts = np.zeros(class_count + 1)
    means, variances = np.zeros((2, class_count + 1, moments.shape[2]))
    for run in np.flatnonzero(sizes):
        # The last row pools all classes.
        for c in (classes[run], class_count):
            before, counts[c] = counts[c], counts[c] + sizes[run]
            for f in range(moments.shape[2]):
                step = moments[0, run, f] - means[c, f]
                means[c, f] += step * sizes[run] / counts[c]
                variances[c, f] += moments[1, run, f] + step**2 * before * sizes[run] / counts[c]
    variances /= np.maximum(counts, 1)[:, None]
    floor = max(_SMOOTHING * variances[-1].max(), _MIN_VARIANCE)
    return counts[:-1] / max(counts[-1], 1), means[:-1], variances[:-1] + floor


@numba.njit(cache=True, nogil=True)
def _runs(targets: Ints, edges: Ints) -> Ints:
    """Where the class changes, or a part begins. Rows that are sorted by both are quickest."""
    is_first = np.ones(len(targets) + 1, dtype=np.bool_)
    is_first[1:-1] = targets[1:] != targets[:-1]
    is_first[edges] = True
    return np.flatnonzero(is_first)


@numba.njit(cache=True, nogil=True)
def fit_bayes(features: Floats, targets: Ints, class_count: int) -> Moments:
    """From `features[feature, row]`: priors, `means[class, feature]` and variances."""
    firsts = _runs(targets, np.zeros(1, np.int64))
    sizes = np.diff(firsts) * 1.0
    return _pooled(_moments_of_runs(features, firsts), sizes, targets[firsts[:-1]], class_count)


@numba.njit(cache=True, nogil=True)
def bayes_scores(features: Floats, priors: Floats, means: Floats, variances: Floats) -> Floats:
    """The log of each class's joint probability, as `scores[class, row]`."""
    scores = np.empty((len(priors), features.shape[1]))
    _score(features, 0, features.shape[1], (priors, means, variances), scores)
    return scores


@numba.njit(cache=True, nogil=True)
def _score(features: Floats, first: int, stop: int, fitted: Moments, scores: Floats) -> None:
    priors, means, variances = fitted
    for c in range(len(priors)):
        class_scores = scores[c][first:stop]
        class_scores[:] = (
            np.log(max(priors[c], 1e-300)) - 0.5 * np.log(2 * np.pi * variances[c]).sum()
        )
        for f in range(len(features)):
            values, mean, weight = features[f][first:stop], means[c, f], 0.5 / variances[c, f]
            for row in range(len(values)):
                class_scores[row] -= weight * (values[row] - mean) ** 2


@numba.njit(cache=True, nogil=True)
def held_out_scores(features: Floats, targets: Ints, class_count: int, edges: Ints) -> Floats:
    """Score each run of rows between `edges` with a fit to all the other rows."""
    scores = np.empty((class_count, len(targets)))
    firsts = _runs(targets, edges)
    moments, classes = _moments_of_runs(features, firsts), targets[firsts[:-1]]
    for part in range(len(edges) - 1):
        first, stop = edges[part], edges[part + 1]
        sizes = np.diff(firsts) * ((firsts[:-1] < first) | (firsts[:-1] >= stop)) * 1.0
        _score(features, first, stop, _pooled(moments, sizes, classes, class_count), scores)
    return scores


@numba.njit(cache=True, nogil=True)
def _by_class(scores: Floats, is_positive: Bools) -> tuple[Floats, Floats]:
    return scores[is_positive], scores[~is_positive]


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
    log_probabilities = scores - np.logaddexp.reduce(scores, axis=0)
    return float(np.mean([auc(row, targets == c) for c, row in enumerate(log_probabilities)]))


def auc(scores: Floats, is_positive: Bools) -> float:
    positives, negatives = _by_class(scores, is_positive)
    # NumPy's sort uses vector instructions, and is several times quicker than numba's.
    positives.sort()
    negatives.sort()
    return float(_auc_of_sorted(positives, negatives))
