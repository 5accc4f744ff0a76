"""A decision tree, which is also a list of rules."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from pydantic import NonNegativeFloat, model_validator

from eegcore.data.arrays import Floats
from eegcore.evolution.text import number_text, significant
from eegcore.learners.heads._scaled import Scaling
from eegcore.learners.model import Head, Stored, Term

if TYPE_CHECKING:
    # Applying a stored tree does not need scikit-learn's, which is slow to import.
    from sklearn.tree import DecisionTreeClassifier

_SHOWN_RULES = 200


class Branch(Stored):
    """Rows go to `low` where the feature is at most `cut`. A leaf has `low` 0, and `counts`."""

    feature: int = 0
    cut: float = 0.0
    low: int = 0
    high: int = 0
    counts: tuple[NonNegativeFloat, ...]


class TreeHead(Head):
    """The features are the terms, or with `scaling` their principal components.

    If `is_weighted`, a branch's counts divide its rows by the classes' weights.
    """

    name: ClassVar[str] = "tree"

    branches: tuple[Branch, ...]
    scaling: Scaling | None = None
    is_weighted: bool = False

    @classmethod
    def of(
        cls,
        classifier: "DecisionTreeClassifier",
        features: Sequence[int],
        scaling: Scaling | None = None,
    ) -> "TreeHead":
        """From a scikit-learn tree whose columns were these `features`."""
        tree = classifier.tree_
        branches = []
        for node, class_fractions in enumerate(tree.value[:, 0]):
            counts = tuple((class_fractions * tree.n_node_samples[node]).round(2).tolist())
            if tree.children_left[node] < 0:
                branches.append(Branch(counts=counts))
                continue
            fork = Branch(
                feature=features[tree.feature[node]],
                cut=significant(tree.threshold[node], 7),
                low=tree.children_left[node],
                high=tree.children_right[node],
                counts=counts,
            )
            branches.append(fork)
        is_weighted = classifier.class_weight is not None
        return cls(branches=tuple(branches), scaling=scaling, is_weighted=is_weighted)

    def unstandardised(self, scaling: Scaling) -> "TreeHead":
        """A tree that was fitted to standardised features, with its cuts in their own units."""
        branches = []
        for branch in self.branches:
            cut = scaling.means[branch.feature] + branch.cut * scaling.spreads[branch.feature]
            update = {"cut": significant(cut, 7)} if branch.low else {}
            branches.append(branch.model_copy(update=update))
        return self.model_copy(update={"branches": tuple(branches)})

    def without_unused_features(self) -> tuple["TreeHead", list[int]]:
        """The same tree over only the features that it tests, and which those are."""
        used = sorted({branch.feature for branch in self.branches if branch.low}) or [0]
        branches = []
        for branch in self.branches:
            update = {"feature": used.index(branch.feature)} if branch.low else {}
            branches.append(branch.model_copy(update=update))
        return self.model_copy(update={"branches": tuple(branches)}), used

    @model_validator(mode="after")
    def _check_it_is_a_tree(self) -> Self:
        children, runs_down = [], True
        for position, branch in enumerate(self.branches):
            if branch.low:
                children += [branch.low, branch.high]
                runs_down &= position < min(branch.low, branch.high)
        if not runs_down or sorted(children) != list(range(1, len(self.branches))):
            raise ValueError("the branches are not a tree")
        return self

    def log_scores(self, terms: Floats) -> Floats:
        values = self.scaling.applied(terms) if self.scaling else terms
        feature, low, high = np.array([(b.feature, b.low, b.high) for b in self.branches]).T
        cut = np.array([branch.cut for branch in self.branches])
        if low[0] and feature.max() >= values.shape[1]:
            raise ValueError("the tree does not fit the terms")
        reached = np.zeros(len(values), dtype=int)
        while len(rows := np.flatnonzero(low[reached])):
            forks = reached[rows]
            goes_low = values[rows, feature[forks]] <= cut[forks]
            reached[rows] = np.where(goes_low, low[forks], high[forks])
        counts = np.array([branch.counts for branch in self.branches])
        return np.asarray(np.log(counts + 0.5)[reached])

    def nodes(self, terms: Sequence[Term]) -> int:
        """A test is an input, a comparison and a constant; a leaf is one node."""
        formulas = sum(len(term.formula) for term in terms if not term.is_input)
        return formulas + sum(3 if branch.low else 1 for branch in self.branches)

    @property
    def other_numbers(self) -> int:
        """The class counts of each leaf, which give its probabilities, and any PCA."""
        leaves = sum(len(branch.counts) for branch in self.branches if not branch.low)
        return leaves + (self.scaling.size if self.scaling else 0)

    def feature_names(self, terms: Sequence[Term]) -> list[str]:
        if self.scaling and self.scaling.components:
            return self.scaling.component_names
        return [term.name for term in terms]

    def describe(self, terms: Sequence[Term], classes: Sequence[str]) -> list[str]:
        rules = sorted(self._rules(self.feature_names(terms)), key=lambda rule: -sum(rule[1]))
        lines = []
        for tests, counts in rules[:_SHOWN_RULES]:
            support = f"{max(counts):.0f} of {sum(counts):.0f} training rows"
            if self.is_weighted:
                purity = max(counts) / sum(counts)
                support = f"{sum(counts):.0f} training rows, {purity:.0%} by class weight"
            winner = classes[int(np.argmax(counts))]
            lines.append(f"If {' and '.join(tests) or 'anything'}, then {winner} ({support}).")
        if len(rules) > _SHOWN_RULES:
            lines.append(f"The file holds {len(rules) - _SHOWN_RULES} more rules, for fewer rows.")
        return lines

    def _rules(self, names: Sequence[str]) -> Iterator[tuple[list[str], tuple[float, ...]]]:
        # A later test of a feature on the same side is the tighter, and replaces the earlier.
        waiting: list[tuple[int, dict[str, str]]] = [(0, {})]
        while waiting:
            position, tests = waiting.pop()
            branch = self.branches[position]
            if not branch.low:
                yield [f"{test} {cut}" for test, cut in tests.items()], branch.counts
                continue
            for child, sign in ((branch.high, ">"), (branch.low, "≤")):
                test = f"{names[branch.feature]} {sign}"
                waiting.append((child, tests | {test: number_text(branch.cut)}))
