"""A weighted sum of formulas for each class, and the moves that a search makes on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eegcore.data.arrays import Bools, Floats, Ints
from eegcore.evolution.evaluator import evaluate_all
from eegcore.evolution.formula import Formula
from eegcore.learners.heads.linear import NODES_PER_WEIGHT, weighted_nodes
from eegcore.learners.sparse_softmax import GainEstimates, Rows, SparseSoftmax

# A formula whose spread is this small a fraction of its size is a constant, but for rounding.
_MIN_SPREAD = 1e-3


@dataclass(frozen=True)
class Scale:
    mean: float
    spread: float


def standardised(formulas: Sequence[Formula], columns: Floats) -> tuple[Floats, list[Scale]]:
    """`values[formula, row]` with mean 0 and SD 1, or all 0 for a constant."""
    values = evaluate_all(formulas, columns)
    means = values.mean(axis=1)
    values -= means[:, None]
    spreads = np.sqrt(np.einsum("ij,ij->i", values, values) / values.shape[1])
    spreads[spreads <= _MIN_SPREAD * np.abs(means) + 1e-30] = np.inf
    values /= spreads[:, None]
    return values.astype(np.float32), list(map(Scale, means.tolist(), spreads.tolist()))


def _has_free_weights(class_count: int) -> Bools:
    """Of two classes, the first is the reference, whose weights are all 0."""
    if class_count == 2:
        return np.array([False, True])
    return np.ones(class_count, dtype=bool)


@dataclass(frozen=True)
class Move:
    """Give `formula` a weight in `classes`, or else all the weights of the term `replaces`."""

    formula: Formula
    gain: float
    classes: tuple[int, ...] = ()
    replaces: int | None = None


@dataclass(frozen=True)
class TermSum:
    """`formulas[i]` is term `i + 1` of `fit`, whose term 0 is the constant."""

    fit: SparseSoftmax
    formulas: tuple[Formula, ...] = ()
    scales: tuple[Scale, ...] = ()

    @classmethod
    def empty(cls, rows: Rows) -> "TermSum":
        return cls(SparseSoftmax.of_biases(rows))

    @property
    def nodes(self) -> int:
        uses = self.fit.used.sum(axis=1).tolist()
        return int(uses[0] + sum(map(weighted_nodes, map(len, self.formulas), uses[1:])))

    def cost(self, node_penalty: float) -> float:
        """What the search minimises: the loss to expect on a new subject, plus size penalties."""
        inner_nodes = sum(len(formula) - 1 for formula in self.formulas)
        return (
            self.fit.expected_loss
            + node_penalty * self.nodes
            + self.fit.rows.operator_penalty * inner_nodes
        )

    def fitted(self) -> "TermSum":
        return replace(self, fit=self.fit.fitted())

    def on(self, chosen: Ints) -> "TermSum":
        return replace(self, fit=self.fit.on(chosen)).fitted()

    def moves(
        self, formulas: Sequence[Formula], columns: Floats, node_penalty: float
    ) -> list[Move]:
        """The best use of each formula, judged from the loss's slope and curvature."""
        estimates = GainEstimates(self.fit, standardised(formulas, columns)[0])
        sizes = np.array([len(formula) for formula in formulas])
        choices = np.flatnonzero(_has_free_weights(self.fit.rows.class_count))[:, None]
        gains = estimates.of_adding(choices) - node_penalty * (NODES_PER_WEIGHT + 1)
        inner_node_penalty = node_penalty + self.fit.rows.operator_penalty
        gains -= inner_node_penalty * (sizes[:, None] - 1)
        best, present = [], set(self.formulas)
        for formula, class_gains in zip(formulas, gains, strict=True):
            if formula in present:
                # Its nodes are paid for, and it cannot have a second weight in any class.
                class_gains += inner_node_penalty * (len(formula) - 1)
                term = self.formulas.index(formula) + 1
                class_gains[self.fit.used[term, choices[:, 0]]] = -np.inf
            classes = tuple(choices[class_gains.argmax()].tolist())
            best.append(Move(formula, float(class_gains.max()), classes))
        others = np.flatnonzero([formula not in present for formula in formulas])
        for term, old in enumerate(self.formulas, 1):
            swaps = estimates.of_replacing(others, term) - inner_node_penalty * (
                sizes[others] - len(old)
            )
            for position, gain in zip(others.tolist(), swaps.tolist(), strict=True):
                if gain > best[position].gain:
                    best[position] = Move(formulas[position], gain, replaces=term)
        return best

    def after(self, move: Move, columns: Floats) -> "TermSum":
        grown = self if move.formula in self.formulas else self.including([move.formula], columns)
        fit, term = grown.fit, grown.formulas.index(move.formula) + 1
        used, weights = fit.used.copy(), fit.weights.copy()
        used[term, list(move.classes)] = True
        if move.replaces is not None:
            correlation = float(fit.values[term] @ fit.values[move.replaces]) / fit.values.shape[1]
            used[term], weights[term] = used[move.replaces], correlation * weights[move.replaces]
            used[move.replaces], weights[move.replaces] = False, 0
        return grown._with(used, weights).fitted()

    def including(
        self, formulas: Sequence[Formula], columns: Floats, *, weighted: bool = False
    ) -> "TermSum":
        """Add terms whose weights are all 0 as yet; `weighted` frees those in every class."""
        values, scales = standardised(formulas, columns)
        fit, count = self.fit, self.fit.rows.class_count
        used = np.tile(_has_free_weights(count) & weighted, (len(formulas), 1))
        used &= np.isfinite([scale.spread for scale in scales])[:, None]
        grown = SparseSoftmax(
            fit.rows,
            np.vstack([fit.values, values]),
            np.vstack([fit.used, used]),
            np.vstack([fit.weights, np.zeros(used.shape)]),
        )
        return TermSum(grown, (*self.formulas, *formulas), (*self.scales, *scales))

    def weakest(self) -> tuple[float, Ints]:
        """The weights that earn weakest for their nodes, and what they earn a node."""
        fit = self.fit
        terms, uses = np.nonzero(fit.used)[0], fit.used.sum(axis=1)
        sizes = np.array([1, *map(len, self.formulas)])
        # A plain input's weights each cost the same, so they are judged one by one, all at once.
        alone = np.where(
            (terms > 0) & (sizes[terms] == 1), fit.importances / (NODES_PER_WEIGHT + 1), np.inf
        )
        weakest: tuple[float, Ints] = (float(alone.min()), np.array([alone.argmin()]))
        for term in np.flatnonzero(sizes > 1).tolist():
            parameters, size = np.flatnonzero(terms == term), int(sizes[term])
            whole = weighted_nodes(size, int(uses[term]))
            choices = [
                (
                    (fit.importance(parameters) - fit.rows.operator_penalty * (size - 1)) / whole,
                    parameters,
                )
            ]
            if len(parameters) > 1:
                cheapest = parameters[[fit.importances[parameters].argmin()]]
                saved = whole - weighted_nodes(size, len(parameters) - 1)
                choices.append((float(fit.importances[cheapest[0]]) / saved, cheapest))
            weakest = min(weakest, *choices, key=lambda choice: choice[0])
        return weakest

    def without(self, parameters: Ints) -> "TermSum":
        fit = self.fit.without(parameters)
        return self._with(fit.used, fit.weights).fitted()

    def pruned(self, node_penalty: float, max_nodes: int) -> "TermSum":
        """Drop what does not make up for its nodes, and then whatever it takes to fit."""
        pruned = self
        while pruned.formulas:
            gain_per_node, parameters = pruned.weakest()
            if gain_per_node >= node_penalty and pruned.nodes <= max_nodes:
                break
            pruned = pruned.without(parameters)
        return pruned

    def plain_weights(self) -> tuple[Floats, Floats]:
        """`biases[class]` and `weights[class, term]`, for the formulas as they are written."""
        weights = self.fit.weights[1:].T / np.array([scale.spread for scale in self.scales])
        biases = self.fit.weights[0] - weights @ np.array([scale.mean for scale in self.scales])
        return biases - biases[0], weights

    def tidied(self) -> "TermSum":
        return self._with(self.fit.used, self.fit.weights)

    def _with(self, used: Bools, weights: Floats) -> "TermSum":
        kept = np.flatnonzero(used[1:].any(axis=1)).tolist()
        rows = [0, *(term + 1 for term in kept)]
        fit = SparseSoftmax(self.fit.rows, self.fit.values[rows], used[rows], weights[rows])
        return TermSum(
            fit, tuple(self.formulas[i] for i in kept), tuple(self.scales[i] for i in kept)
        )
