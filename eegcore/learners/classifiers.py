"""Standard classifiers, fitted by scikit-learn and kept as heads."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal, get_args

import numpy as np

from eegcore.data.arrays import Bools, Floats, Ints
from eegcore.learners.base import Problem
from eegcore.learners.heads._scaled import Scaling, stored_matrix, stored_vector
from eegcore.learners.heads.bayes import BayesHead
from eegcore.learners.heads.kernel import KernelHead
from eegcore.learners.heads.linear import LinearHead
from eegcore.learners.heads.neighbours import NeighboursHead
from eegcore.learners.heads.network import NetworkHead
from eegcore.learners.heads.scaled_bayes import ScaledBayesHead
from eegcore.learners.heads.tree import TreeHead
from eegcore.learners.model import Head
from eegcore.learners.quick_bayes import fit_bayes, mean_auc
from eegcore.learners.sampling import validation_rows

PublishedName = Literal["naive-bayes", "knn", "svm", "tree", "perceptron"]
Name = PublishedName | Literal["logistic", "lda"]
TITLES = {
    "naive-bayes": "Naive Bayes",
    "knn": "k nearest neighbours",
    "svm": "Support vector machine",
    "tree": "Decision tree",
    "perceptron": "Perceptron",
    "logistic": "Logistic regression",
    "lda": "LDA with shrinkage",
}
Kernel = Literal["rbf", "poly", "sigmoid"]
Activation = Literal["relu", "logistic"]


@dataclass(frozen=True)
class Classifier:
    """`kept_variance` asks for PCA first."""

    name: str
    seed: int = 0
    kept_variance: float | None = None
    neighbours: int = 5
    kernel: Kernel = "rbf"
    activation: Activation = "relu"
    units: int = 15

    def fit(self, terms: Floats, targets: Ints) -> Head:
        """From `terms[row, term]` and targets that hold every class."""
        if self.name == "naive-bayes" and not self.kept_variance:
            return _bayes(terms, targets)
        scaling = Scaling.fitted(terms, self.kept_variance)
        with warnings.catch_warnings():
            # A fit that has not converged is judged by its score like any other.
            warnings.simplefilter("ignore")
            return _FITTERS[self.name](self, terms, targets, scaling)

    def variants(self) -> Iterator["Classifier"]:
        """The settings that the published tuning tries."""
        if self.name == "knn":
            for count in range(3, 20, 2):
                yield replace(self, neighbours=count)
        elif self.name == "svm":
            for kernel in get_args(Kernel):
                yield replace(self, kernel=kernel)
        elif self.name == "perceptron":
            for activation, units in product(get_args(Activation), range(15, 76, 15)):
                yield replace(self, activation=activation, units=units)
        else:
            yield self

    def held_out_auc(self, terms: Floats, targets: Ints, is_validation: Bools) -> float:
        head = self.fit(terms[~is_validation], targets[~is_validation])
        return mean_auc(head.log_scores(terms[is_validation]).T, targets[is_validation])

    def tuned(self, problem: Problem) -> "Classifier":
        is_validation = validation_rows(problem, np.random.default_rng(self.seed))
        return max(
            self.variants(),
            key=lambda c: c.held_out_auc(problem.rows, problem.targets, is_validation),
        )


def _bayes(terms: Floats, targets: Ints) -> BayesHead:
    priors, means, variances = fit_bayes(np.ascontiguousarray(terms.T), targets, targets.max() + 1)
    return BayesHead(priors=priors.tolist(), means=means.tolist(), variances=variances.tolist())


def _scaled_bayes(settings: Classifier, terms: Floats, targets: Ints, scaling: Scaling) -> Head:
    return ScaledBayesHead(scaling=scaling, bayes=_bayes(scaling.applied(terms), targets))


def _neighbours(settings: Classifier, terms: Floats, targets: Ints, scaling: Scaling) -> Head:
    count, rows = min(settings.neighbours, len(terms)), scaling.applied(terms).round(5).tolist()
    return NeighboursHead(scaling=scaling, count=count, rows=rows, targets=targets.tolist())


def _machine(settings: Classifier, terms: Floats, targets: Ints, scaling: Scaling) -> Head:
    from sklearn.svm import SVC

    scaled, count = scaling.applied(terms), int(targets.max()) + 1
    gamma = 1 / (scaled.shape[1] * (scaled.var() or 1.0))
    weights, biases = np.zeros((count, len(scaled))), np.zeros(count)
    # Of two classes, the first keeps a score of 0.
    for target in range(1 if count == 2 else 0, count):
        machine = SVC(kernel=settings.kernel, gamma=gamma, max_iter=100_000)
        machine.fit(scaled, targets == target)
        weights[target, machine.support_] = machine.dual_coef_[0]
        biases[target] = machine.intercept_[0]
    used = weights.any(axis=0)
    return KernelHead(
        scaling=scaling,
        kernel=settings.kernel,
        gamma=gamma,
        vectors=scaled[used].round(5).tolist(),
        weights=weights[:, used].round(6).tolist(),
        biases=tuple(biases.tolist()),
    )


def _tree(settings: Classifier, terms: Floats, targets: Ints, scaling: Scaling) -> Head:
    from sklearn.tree import DecisionTreeClassifier

    values = scaling.applied(terms) if scaling.components else terms
    tree = DecisionTreeClassifier(random_state=settings.seed).fit(values, targets)
    return TreeHead.of(tree, range(values.shape[1]), scaling if scaling.components else None)


def _network(settings: Classifier, terms: Floats, targets: Ints, scaling: Scaling) -> Head:
    from sklearn.neural_network import MLPClassifier

    network = MLPClassifier((settings.units,), settings.activation, random_state=settings.seed)
    network.fit(scaling.applied(terms), targets)
    hidden, output = map(np.vstack, zip(network.coefs_, network.intercepts_, strict=True))
    if output.shape[1] == 1:
        output = np.hstack([0 * output, output])
    return NetworkHead(
        scaling=scaling,
        activation=settings.activation,
        hidden=stored_matrix(hidden),
        output=stored_matrix(output),
    )


def _linear(settings: Classifier, terms: Floats, targets: Ints, scaling: Scaling) -> Head:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.linear_model import LogisticRegression

    # LDA needs more rows than classes.
    if settings.name == "lda" and len(targets) > targets.max() + 1:
        fitter = LinearDiscriminantAnalysis("lsqr", "auto")
    else:
        fitter = LogisticRegression(max_iter=500)
    fitted = fitter.fit(scaling.applied(terms), targets)
    weights = fitted.coef_ @ np.array(scaling.components) if scaling.components else fitted.coef_
    weights = weights / scaling.spreads
    biases = fitted.intercept_ - weights @ scaling.means
    if len(weights) == 1:
        weights, biases = np.vstack([0 * weights, weights]), np.r_[0, biases]
    return LinearHead(biases=stored_vector(biases), weights=stored_matrix(weights))


_FITTERS: dict[str, Callable[[Classifier, Floats, Ints, Scaling], Head]] = {
    "naive-bayes": _scaled_bayes,
    "knn": _neighbours,
    "svm": _machine,
    "tree": _tree,
    "perceptron": _network,
    "logistic": _linear,
    "lda": _linear,
}
