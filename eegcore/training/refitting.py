"""Quick classifiers on a detector's terms, by which a term's importance is measured."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_softmax, softmax

from eegcore.data.arrays import Bools, Floats, Ints
from eegcore.detection.card.numbers import Method
from eegcore.features.measurements.space import STEPS_PER_MARK
from eegcore.learners.heads.bayes import BayesHead
from eegcore.learners.heads.linear import LinearHead
from eegcore.learners.heads.tree import TreeHead
from eegcore.learners.logistic_sum import Penalties, WeightedRows, fit_plain
from eegcore.learners.model import Model

# From `terms[row, term]` to `scores[row, class]`.
Scorer = Callable[[Floats], Floats]

_MAX_ROWS = 5000
_RIDGE = 1.0
_NEWTON_STEPS = 25
# Division in an evolved term can give values so large that one row would decide a weight.
_CLIPPED_PERCENT = 0.1


@dataclass(frozen=True)
class Sample:
    """Training rows. Common classes are thinned, and `weights` make up for that."""

    terms: Floats
    targets: Ints
    weights: Floats

    @classmethod
    def of(cls, terms: Floats, targets: Ints) -> "Sample":
        present = np.unique(targets)
        kept, weights = [], []
        for target in present:
            rows = np.flatnonzero(targets == target)
            count = min(len(rows), _MAX_ROWS // len(present))
            kept.append(rows[np.arange(count) * len(rows) // count])
            weights.append(np.full(count, len(rows) / count))
        order = np.concatenate(kept)
        return cls(terms[order], targets[order], np.concatenate(weights))


def refit_method(model: Model) -> Method:
    """Use the detector's own kind of classifier where it is quick, and else a logistic one."""
    if isinstance(model.head, BayesHead):
        return "bayes"
    return "tree" if isinstance(model.head, TreeHead) else "logistic"


def scorers(
    method: Method, model: Model, sample: Sample, penalties: Penalties | None = None
) -> list[Scorer]:
    """Return a scorer with all the terms, and then one without each term.

    With `penalties`, the weights are shrunk as those of evolved measurements are.
    """
    term_count = len(model.terms)
    choices = [np.arange(term_count) != left_out for left_out in range(-1, term_count)]
    if method == "neutralised":
        medians = np.array([term.typical for term in model.terms])
        return [_neutralised(model, kept, medians) for kept in choices]
    if penalties is not None:
        return [_shrunk(sample, kept, penalties) for kept in choices]
    if method == "logistic":
        return _logistic_scorers(model, sample, choices)
    return [_classifier(model, sample, kept) for kept in choices]


def _neutralised(model: Model, kept: Bools, medians: Floats) -> Scorer:
    return lambda terms: model.head.log_scores(np.where(kept, terms, medians))


def _shrunk(sample: Sample, kept: Bools, penalties: Penalties) -> Scorer:
    # The core of a mark is its middle half, so this makes a usual mark count once.
    row_weights = (sample.weights * 2 / STEPS_PER_MARK).astype(np.float32)
    rows = WeightedRows(sample.targets.astype(np.float32), row_weights, np.array([0]))
    bias, weights = 0.0, np.zeros(len(kept))
    if kept.any():
        fit = fit_plain(rows, np.ascontiguousarray(sample.terms[:, kept].T), penalties)
        bias, weights[kept] = fit.bias, fit.weights
    return lambda terms: np.column_stack([np.zeros(len(terms)), terms @ weights + bias])


def _classifier(model: Model, sample: Sample, kept: Bools) -> Scorer:
    from sklearn.dummy import DummyClassifier
    from sklearn.naive_bayes import GaussianNB
    from sklearn.tree import DecisionTreeClassifier

    head, weights = model.head, sample.weights
    if not kept.any():
        classifier = DummyClassifier()
    elif isinstance(head, TreeHead):
        leaves = max(sum(not branch.low for branch in head.branches), 2)
        classifier = DecisionTreeClassifier(max_leaf_nodes=leaves, random_state=0)
    else:
        assert isinstance(head, BayesHead)
        classifier = GaussianNB()
        totals = np.bincount(sample.targets, weights)
        weights = weights * np.array(head.priors)[sample.targets] / totals[sample.targets]
    standardised = _standardiser(sample.terms)
    classifier.fit(standardised(sample.terms)[:, kept], sample.targets, sample_weight=weights)

    def scores(terms: Floats) -> Floats:
        probabilities = np.zeros((len(terms), len(model.classes)))
        inputs = standardised(terms)[:, kept]
        probabilities[:, classifier.classes_] = classifier.predict_proba(inputs)
        return np.asarray(np.log(probabilities + 1e-12))

    return scores


def _standardiser(training_terms: Floats) -> Callable[[Floats], Floats]:
    low, high = np.percentile(training_terms, [_CLIPPED_PERCENT, 100 - _CLIPPED_PERCENT], axis=0)
    clipped = training_terms.clip(low, high)
    means, spreads = clipped.mean(axis=0), clipped.std(axis=0)
    spreads[spreads == 0] = 1.0
    return lambda terms: (terms.clip(low, high) - means) / spreads


def _logistic_scorers(model: Model, sample: Sample, choices: list[Bools]) -> list[Scorer]:
    """A class keeps to the terms that the detector gives it, which scikit-learn cannot do."""
    standardised = _standardiser(sample.terms)

    def with_constant(terms: Floats) -> Floats:
        return np.column_stack([np.ones(len(terms)), standardised(terms)])

    def scorer(weights: Floats) -> Scorer:
        return lambda terms: with_constant(terms) @ weights.T

    is_used = np.ones((len(model.classes), len(model.terms)), dtype=bool)
    if isinstance(model.head, LinearHead):
        is_used = np.array(model.head.weights) != 0
    design, fitted = with_constant(sample.terms), []
    start: Floats = np.zeros((len(model.classes), len(model.terms) + 1))
    for kept in choices:
        is_free = np.column_stack([np.ones(len(is_used), dtype=bool), is_used & kept])
        fitted.append(_newton(design, sample, is_free, start * is_free))
        start = fitted[0]
    return [scorer(weights) for weights in fitted]


def _newton(design: Floats, sample: Sample, is_free: Bools, weights: Floats) -> Floats:
    """Fit the free `weights[class, column]` of a multinomial logistic regression."""
    classes, columns = np.nonzero(is_free)
    ridge = np.where(columns == 0, 1e-3, _RIDGE)
    inputs, is_same_class = design[:, columns], classes[:, None] == classes
    is_target = sample.targets[:, None] == np.arange(len(is_free))

    def loss(tried: Floats) -> float:
        likelihoods = log_softmax(design @ tried.T, axis=1)[is_target]
        return float(ridge @ tried[is_free] ** 2 / 2 - sample.weights @ likelihoods)

    current = loss(weights)
    for _ in range(_NEWTON_STEPS):
        probabilities = softmax(design @ weights.T, axis=1)
        errors = (probabilities - is_target) * sample.weights[:, None]
        gradient = (errors.T @ design)[is_free] + ridge * weights[is_free]
        scaled = inputs * probabilities[:, classes]
        weighted = scaled.T * sample.weights
        hessian = (weighted @ inputs) * is_same_class - weighted @ scaled + np.diag(ridge)
        step = np.zeros_like(weights)
        step[is_free] = np.linalg.solve(hessian, gradient)
        while (tried := loss(weights - step)) > current + 1e-9 * abs(current):
            step /= 2
        weights, gain, current = weights - step, current - tried, tried
        if gain < 1e-3 * current:
            break
    return weights
