"""A decision tree, which is also a list of rules."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import NonNegativeFloat, model_validator

from eegcore.data.arrays import Floats
from eegcore.evolution.text import number_text, significant
from eegcore.learners.heads._scaled import Scaling
from eegcore.learners.model import Head, Stored, Term

_SHOWN_RULES = 200


class Branch(Stored):
    """Rows go to `low` where the feature is at most `cut`. A leaf has `low` 0, and `counts`."""

    feature: int = 0
    cut: float = 0.0
    low: int = 0
    high: int = 0
    counts: tuple[NonNegativeFloat, ...]


class TreeHead(Head):
    """The features are the terms, or with `scaling` their principal components."""

    name: ClassVar[str] = "tree"

    branches: tuple[Branch, ...]
    scaling: Scaling | None = None

    @classmethod
    def of(cls, tree: Any, features: Sequence[int], scaling: Scaling | None = None) -> "TreeHead":
        """From a scikit-learn tree whose columns were these `features`."""
        own = tree.tree_
        branches = []
        for i, shares in enumerate(own.value[:, 0]):
            counts = tuple((shares * own.n_node_samples[i]).round(2).tolist())
            test = (
                {"feature": features[own.feature[i]], "cut": significant(own.threshold[i], 7)}
                if own.children_left[i] > 0
                else {}
            )
            low, high = max(own.children_left[i], 0), max(own.children_right[i], 0)
            branches.append(Branch(low=low, high=high, counts=counts, **test))
        return cls(branches=tuple(branches), scaling=scaling)

    @model_validator(mode="after")
    def _check_it_is_a_tree(self) -> Self:
        forks = [(i, b) for i, b in enumerate(self.branches) if b.low]
        children = [child for _, branch in forks for child in (branch.low, branch.high)]
        runs_down = all(i < min(b.low, b.high) for i, b in forks)
        if not runs_down or sorted(children) != list(range(1, len(self.branches))):
            raise ValueError("the branches are not a tree")
        return self

    def log_scores(self, terms: Floats) -> Floats:
        values = self.scaling.applied(terms) if self.scaling else terms
        feature, low, high = np.array([(b.feature, b.low, b.high) for b in self.branches]).T
        cut = np.array([branch.cut for branch in self.branches])
        if low[0] and feature.max() >= values.shape[1]:
            raise ValueError("the tree does not fit the terms")
        at = np.zeros(len(values), dtype=int)
        while len(rows := np.flatnonzero(low[at])):
            own = at[rows]
            at[rows] = np.where(values[rows, feature[own]] <= cut[own], low[own], high[own])
        return np.asarray(np.log(np.array([branch.counts for branch in self.branches]) + 0.5)[at])

    def nodes(self, terms: Sequence[Term]) -> int:
        """A test is an input, a comparison and a constant; a leaf is one node."""
        formulas = sum(len(term.formula) for term in terms if not term.is_input)
        return formulas + sum(3 if branch.low else 1 for branch in self.branches)

    def feature_names(self, terms: Sequence[Term]) -> list[str]:
        components = self.scaling.components if self.scaling else ()
        return [f"component {i + 1}" for i in range(len(components))] or [t.name for t in terms]

    def describe(self, terms: Sequence[Term], classes: Sequence[str]) -> list[str]:
        rules = sorted(self._rules(self.feature_names(terms)), key=lambda rule: -sum(rule[1]))
        lines = [
            f"If {' and '.join(tests) or 'anything'}, then {classes[int(np.argmax(counts))]} "
            f"({max(counts):.0f} of {sum(counts):.0f} training rows)."
            for tests, counts in rules[:_SHOWN_RULES]
        ]
        hidden = len(rules) - _SHOWN_RULES
        return lines + [f"The file holds {hidden} more rules, for fewer rows."] * (hidden > 0)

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
