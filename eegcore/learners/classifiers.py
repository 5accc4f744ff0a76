"""Standard classifiers, fitted by scikit-learn and kept as heads."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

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
_HELD_SHARE = 0.3


@dataclass(frozen=True)
class Classifier:
    """`kept_variance` asks for PCA first."""

    name: str
    seed: int = 0
    kept_variance: float | None = None
    neighbours: int = 5
    kernel: Any = "rbf"
    activation: Any = "relu"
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
            yield from (replace(self, neighbours=count) for count in range(3, 20, 2))
        elif self.name == "svm":
            yield from (replace(self, kernel=kernel) for kernel in ("rbf", "poly", "sigmoid"))
        elif self.name == "perceptron":
            for activation in ("relu", "logistic"):
                yield from (
                    replace(self, activation=activation, units=u) for u in range(15, 76, 15)
                )
        else:
            yield self

    def held_out_auc(self, terms: Floats, targets: Ints, is_held: Bools) -> float:
        head = self.fit(terms[~is_held], targets[~is_held])
        return mean_auc(head.log_scores(terms[is_held]).T, targets[is_held])

    def tuned(self, problem: Problem) -> "Classifier":
        is_held = held_rows(problem, np.random.default_rng(self.seed))
        return max(
            self.variants(), key=lambda c: c.held_out_auc(problem.rows, problem.targets, is_held)
        )


def held_rows(problem: Problem, random: np.random.Generator) -> Bools:
    """About 30% of the rows, in whole groups if that leaves every class on both sides."""
    count, targets = problem.groups.max() + 1, problem.targets
    for _ in range(20):
        held = random.permutation(count) < max(round(_HELD_SHARE * count), 1)
        is_held = held[problem.groups]
        if len(set(targets[is_held])) == len(set(targets[~is_held])) == len(problem.classes):
            return np.asarray(is_held)
    is_held = np.zeros(len(targets), dtype=bool)
    for target in range(len(problem.classes)):
        own = random.permutation(np.flatnonzero(targets == target))
        is_held[own[: min(round(_HELD_SHARE * len(own) + 0.3), len(own) - 1)]] = True
    return is_held if is_held.any() else np.arange(len(targets)) < 0


def balanced(problem: Problem, max_rows: int, random: np.random.Generator | None = None) -> Problem:
    """Cut every class down to the size of the smallest."""
    random = random or np.random.default_rng(problem.seed)
    counts = np.bincount(problem.targets)
    size = min(counts.min(), max_rows // len(counts))
    own = (np.flatnonzero(problem.targets == target) for target in range(len(counts)))
    kept = np.sort(np.concatenate([random.choice(rows, size, replace=False) for rows in own]))
    groups = np.unique(problem.groups[kept], return_inverse=True)[1]
    return replace(
        problem, columns=problem.columns.take(kept, 1), targets=problem.targets[kept], groups=groups
    )


def _bayes(terms: Floats, targets: Ints) -> BayesHead:
    priors, means, variances = fit_bayes(np.ascontiguousarray(terms.T), targets, targets.max() + 1)
    return BayesHead(priors=priors.tolist(), means=means.tolist(), variances=variances.tolist())


def _scaled_bayes(own: Classifier, terms: Floats, targets: Ints, scaling: Scaling) -> Head:
    return ScaledBayesHead(scaling=scaling, bayes=_bayes(scaling.applied(terms), targets))


def _neighbours(own: Classifier, terms: Floats, targets: Ints, scaling: Scaling) -> Head:
    count, rows = min(own.neighbours, len(terms)), scaling.applied(terms).round(5).tolist()
    return NeighboursHead(scaling=scaling, count=count, rows=rows, targets=targets.tolist())


def _machine(own: Classifier, terms: Floats, targets: Ints, scaling: Scaling) -> Head:
    from sklearn.svm import SVC

    scaled, count = scaling.applied(terms), int(targets.max()) + 1
    gamma = 1 / (scaled.shape[1] * (scaled.var() or 1.0))
    weights, biases = np.zeros((count, len(scaled))), np.zeros(count)
    for target in range(count == 2, count):
        machine = SVC(kernel=own.kernel, gamma=gamma, max_iter=100_000).fit(
            scaled, targets == target
        )
        weights[target, machine.support_], biases[target] = (
            machine.dual_coef_[0],
            machine.intercept_[0],
        )
    used = weights.any(axis=0)
    vectors, own_weights = scaled[used].round(5).tolist(), weights[:, used].round(6).tolist()
    numbers = {"vectors": vectors, "weights": own_weights, "biases": biases.tolist()}
    return KernelHead(scaling=scaling, kernel=own.kernel, gamma=gamma, **numbers)


def _tree(own: Classifier, terms: Floats, targets: Ints, scaling: Scaling) -> Head:
    from sklearn.tree import DecisionTreeClassifier

    values = scaling.applied(terms) if scaling.components else terms
    tree = DecisionTreeClassifier(random_state=own.seed).fit(values, targets)
    return TreeHead.of(tree, range(values.shape[1]), scaling if scaling.components else None)


def _network(own: Classifier, terms: Floats, targets: Ints, scaling: Scaling) -> Head:
    from sklearn.neural_network import MLPClassifier

    network = MLPClassifier((own.units,), own.activation, random_state=own.seed)
    network.fit(scaling.applied(terms), targets)
    hidden, output = map(np.vstack, zip(network.coefs_, network.intercepts_, strict=True))
    output = np.hstack([0 * output, output]) if output.shape[1] == 1 else output
    return NetworkHead(
        scaling=scaling,
        activation=own.activation,
        hidden=stored_matrix(hidden),
        output=stored_matrix(output),
    )


def _linear(own: Classifier, terms: Floats, targets: Ints, scaling: Scaling) -> Head:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.linear_model import LogisticRegression

    is_lda = own.name == "lda" and len(targets) > targets.max() + 1
    fitter = (
        LinearDiscriminantAnalysis("lsqr", "auto") if is_lda else LogisticRegression(max_iter=500)
    )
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
