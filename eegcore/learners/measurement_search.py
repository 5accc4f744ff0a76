"""Evolving the terms of a sum when their leaves are measurements with numeric genes.

A term is as fit as what it would add to the present sum, alone or in place of another term.
"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from eegcore.data.arrays import Floats
from eegcore.evolution.breeding import tournament
from eegcore.evolution.evaluator import evaluate
from eegcore.evolution.formula import Formula, Node
from eegcore.evolution.genes import Gene, GeneTree, GeneVariation, Leaf
from eegcore.evolution.randomness import thread_random
from eegcore.learners.heads.linear import NODES_PER_WEIGHT
from eegcore.learners.logistic_sum import MIN_SD, LogisticSum, Penalties, WeightedRows

_TOURNAMENT = 3
_ELITE_FRACTION = 0.1
_NEWCOMER_FRACTION = 0.1
_SUM_AS_PARENT = 0.5
_MAX_FAILED_TRIES = 4
# Where much stays unexplained, a join easily fits noise, so it must save this part of the loss too.
_JOIN_PRICE = 0.02
_MAX_CORRELATION = 0.9


class Inputs(Protocol):
    """What the search needs to know of measurements. It treats each as an opaque value."""

    genes: Sequence[Gene]

    def decode(self, leaf: Leaf) -> Sequence[Hashable]:
        """Return a leaf's input, or two inputs of which the leaf is the difference."""

    def values(self, measurement: Hashable) -> Floats:
        """Return an input's value in each training row."""


@dataclass(frozen=True)
class Term:
    """A formula over its own `inputs`. One without a `tree` was given, and does not breed."""

    formula: Formula
    inputs: tuple[Hashable, ...]
    tree: GeneTree = field(default=(), compare=False)

    @property
    def nodes(self) -> int:
        return len(self.formula) + NODES_PER_WEIGHT

    def over(self, inputs: Sequence[Hashable]) -> Formula:
        """Return the formula over a list of inputs that holds this term's."""
        nodes = self.formula.nodes
        return Formula(
            tuple(inputs.index(self.inputs[n]) if isinstance(n, int) else n for n in nodes)
        )

    def values(self, inputs: Inputs) -> Floats:
        columns = [inputs.values(measurement) for measurement in self.inputs]
        if len(self.formula) == 1:
            return columns[0]
        return evaluate(self.formula, np.array(columns, dtype=float)).astype(np.float32)


@dataclass(frozen=True)
class Candidate:
    """A term with its standardised values."""

    term: Term
    values: Floats
    mean: float
    sd: float


@dataclass(frozen=True)
class Sum:
    candidates: tuple[Candidate, ...]
    fit: LogisticSum

    @property
    def terms(self) -> list[Term]:
        return [candidate.term for candidate in self.candidates]

    @property
    def nodes(self) -> int:
        return 1 + sum(term.nodes for term in self.terms)

    def plain_weights(self) -> tuple[float, Floats]:
        """Return the bias and the weights of the terms as they are written."""
        weights = self.fit.coefficients[1:] / np.array([c.sd for c in self.candidates])
        means = [candidate.mean for candidate in self.candidates]
        return float(self.fit.coefficients[0] - weights @ means), weights

    def log_odds(self, inputs: Inputs) -> Floats:
        """Score rows other than those that the sum was fitted to."""
        bias, weights = self.plain_weights()
        return np.asarray(bias + weights @ [term.values(inputs) for term in self.terms])


@dataclass(frozen=True)
class Limits:
    """A node must save `parsimony` of the null model's loss, and at least `min_gain`."""

    population: int
    max_nodes: int
    max_term_nodes: int
    parsimony: float
    min_gain: float
    operator_price: float


class MeasurementSearch:
    """Use within `seeded`. It begins with the terms in `start`, and never drops those `locked`."""

    def __init__(
        self,
        inputs: Inputs,
        rows: WeightedRows,
        limits: Limits,
        penalties: Penalties,
        start: Sequence[Term] = (),
        locked: Sequence[Term] = (),
    ) -> None:
        self._limits, self._penalties, self._locked = limits, penalties, set(locked)
        self._variation = GeneVariation(inputs.genes)
        self._population: list[Term] = []
        self.mean_gain = self._join_price = 0.0
        self._begin(inputs, rows, [*locked, *start])

    def use(self, inputs: Inputs, rows: WeightedRows) -> None:
        """Go on with other training rows."""
        self._begin(inputs, rows, self.best.terms)

    def _begin(self, inputs: Inputs, rows: WeightedRows, terms: Sequence[Term]) -> None:
        self._inputs = inputs
        self.null_loss = LogisticSum.fit(rows, []).log_loss
        self._rows = self._penalties.applied(rows, self.null_loss, self.null_loss)
        self.best = self._pruned(self._fitted(self._candidates(terms)))

    def step(self) -> None:
        """Run one generation. The first is random."""
        self._rows = self._penalties.applied(self._rows, self.best.fit.log_loss, self.null_loss)
        self.best = self._fitted(self.best.candidates, self.best.fit.coefficients)
        self._join_price = _JOIN_PRICE * self.best.fit.log_loss
        while not self._population:
            trees = [self._variation.random_tree() for _ in range(2 * self._limits.population)]
            self._population = self._terms(trees)
        candidates = self._candidates(self._population)
        gains = self._improve(candidates)
        self.mean_gain = float(np.mean(np.maximum(gains, -self.best.fit.loss / 10)))
        self._breed([candidate.term for candidate in candidates], gains)

    def shorten(self) -> bool:
        """Drop the weakest term and keep to the smaller size. Return False if none can go."""
        smaller = self._without_weakest(self.best) if len(self.best.terms) > 1 else None
        if smaller is None:
            return False
        self.best, self._limits = smaller, replace(self._limits, max_nodes=smaller.nodes)
        return True

    def _improve(self, candidates: Sequence[Candidate]) -> list[float]:
        """Take candidates into the sum while they help, and return what each would still gain."""
        moves = [self._best_move(candidate) for candidate in candidates]
        untried, failures = set(range(len(candidates))), 0
        while untried and failures < _MAX_FAILED_TRIES:
            position = max(untried, key=lambda index: moves[index][0])
            gain, replaced = moves[position]
            if gain <= 0 and self.best.candidates:
                break
            untried.remove(position)
            tried = self._pruned(self._after(candidates[position], replaced))
            is_better = not self.best.terms or self._cost(tried) < self._cost(self.best) - 0.02
            if is_better and tried.nodes <= self._limits.max_nodes:
                self.best = tried
                moves = [self._best_move(candidate) for candidate in candidates]
            else:
                failures += 1
        return [gain for gain, _ in moves]

    def _best_move(self, candidate: Candidate) -> tuple[float, int]:
        """Return the gain, and the position from 1 of the term to replace, or 0 to add."""
        best, term = self.best, candidate.term
        gains = best.fit.gains(candidate.values) - self._price(term)
        spare_nodes = self._limits.max_nodes - best.nodes - term.nodes
        if spare_nodes < 0:
            # In a full sum, a newcomer also pays for the weakest term that it pushes out.
            gains[0] = min(gains[0], gains[1:].max(initial=-np.inf))
        for position, old in enumerate(best.terms, 1):
            gains[position] += self._price(old)
            if old in self._locked:
                gains[position] = -np.inf
        if term in best.terms:
            return 0.0, 0
        # The ridge would reward a term's near copies, which tell a reader nothing new.
        correlations = best.fit.values @ candidate.values / len(candidate.values)
        for position in np.flatnonzero(np.abs(correlations) > _MAX_CORRELATION).tolist():
            gains[np.arange(len(gains)) != position] = -self.null_loss
        return float(gains.max()), int(gains.argmax())

    def _after(self, candidate: Candidate, replaced: int) -> Sum:
        candidates, start = list(self.best.candidates), self.best.fit.coefficients.copy()
        if not replaced:
            return self._fitted([*candidates, candidate], np.r_[start, 0.0])
        start[replaced] *= np.mean(candidate.values * candidates[replaced - 1].values)
        candidates[replaced - 1] = candidate
        return self._fitted(candidates, start)

    def _pruned(self, tried: Sum) -> Sum:
        """Drop terms that do not earn their price, and then whatever it takes to fit."""
        while len(tried.candidates) > 1:
            is_too_long = tried.nodes > self._limits.max_nodes
            if not is_too_long and self._surpluses(tried).min() > 0:
                break
            smaller = self._without_weakest(tried)
            if smaller is None or not (is_too_long or self._cost(smaller) < self._cost(tried)):
                break
            tried = smaller
        return tried

    def _surpluses(self, tried: Sum) -> Floats:
        """What each term saves beyond its price, by the Wald test."""
        worths = (tried.fit.coefficients**2 / np.diag(tried.fit.covariance) / 2)[1:]
        prices = [-np.inf if term in self._locked else self._price(term) for term in tried.terms]
        return np.asarray(worths - prices)

    def _without_weakest(self, tried: Sum) -> Sum | None:
        weakest = int(self._surpluses(tried).argmin())
        if tried.terms[weakest] in self._locked:
            return None
        kept = [c for position, c in enumerate(tried.candidates) if position != weakest]
        return self._fitted(kept, np.delete(tried.fit.coefficients, weakest + 1))

    def _fitted(self, candidates: Sequence[Candidate], start: Floats | None = None) -> Sum:
        values = [candidate.values for candidate in candidates]
        return Sum(tuple(candidates), LogisticSum.fit(self._rows, values, start))

    def _price(self, term: Term) -> float:
        limits, joins = self._limits, max(len(term.tree) - 1, 0) / 2
        node_price = max(limits.parsimony * self.null_loss, limits.min_gain)
        return node_price * term.nodes + (limits.operator_price + self._join_price) * joins

    def _cost(self, tried: Sum) -> float:
        return tried.fit.expected_loss + sum(map(self._price, tried.terms))

    def _breed(self, terms: Sequence[Term], gains: Sequence[float]) -> None:
        count = self._limits.population
        outsiders = [
            index for index in np.argsort(gains)[::-1] if terms[index] not in self.best.terms
        ]
        elite = [terms[index] for index in outsiders[: round(count * _ELITE_FRACTION)]]
        winners = [term.tree for term in tournament(terms, gains, count, _TOURNAMENT)]
        in_sum = [term.tree for term in self.best.terms if term.tree]
        trees = [self._variation.random_tree() for _ in range(round(count * _NEWCOMER_FRACTION))]
        for parent in winners[len(trees) + len(elite) :]:
            if in_sum and thread_random.random() < _SUM_AS_PARENT:
                parent = thread_random.choice(in_sum)
            trees.append(self._variation.child(parent, thread_random.choice(winners + in_sum)))
        self._population = elite + self._terms(trees)

    def _terms(self, trees: Iterable[GeneTree]) -> list[Term]:
        limits = self._limits
        max_length = min(limits.max_term_nodes, limits.max_nodes - NODES_PER_WEIGHT - 1)
        terms = (self._term(tree) for tree in trees)
        return [term for term in terms if len(term.formula) <= max_length]

    def _term(self, tree: GeneTree) -> Term:
        nodes: list[Node] = []
        inputs: list[Hashable] = []
        for node in tree:
            if isinstance(node, str):
                nodes.append(node)
                continue
            measurements = self._inputs.decode(node)
            if len(measurements) == 2:
                nodes.append("subtract")
            for measurement in measurements:
                nodes.append(len(inputs))
                inputs.append(measurement)
        return Term(Formula(tuple(nodes)), tuple(inputs), tree)

    def _candidates(self, terms: Iterable[Term]) -> list[Candidate]:
        candidates = []
        for term in dict.fromkeys(terms):
            values = term.values(self._inputs)
            mean = float(values.mean())
            centred = values - np.float32(mean)
            sd = max(float(np.sqrt(centred @ centred / len(centred))), MIN_SD)
            candidates.append(Candidate(term, centred / np.float32(sd), mean, sd))
        return candidates
