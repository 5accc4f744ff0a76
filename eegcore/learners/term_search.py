"""Evolving the terms of a sum. A formula is as fit as what it would add to the present sum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegcore.data.arrays import Floats
from eegcore.evolution.breeding import crossed, nudged, point_mutated, regrown, tournament
from eegcore.evolution.evaluator import evaluate
from eegcore.evolution.formula import Constant, Formula
from eegcore.evolution.grammar import Grammar
from eegcore.evolution.randomness import thread_random
from eegcore.evolution.text import significant
from eegcore.learners.term_sum import Move, TermSum

_BINARY = ("add", "subtract", "multiply", "min", "max")
_UNARY = ("abs", "square", "tanh")
_FITNESS_ROWS = 6000
_FINALISTS = 16
_TRIES = 4
_TOURNAMENT = 4
_ELITE_FRACTION = 0.1


@dataclass(frozen=True)
class Limits:
    """`node_penalty` is the loss that a node must save."""

    population: int
    max_nodes: int
    max_term_nodes: int
    node_penalty: float


class TermSearch:
    """Use within `seeded`. `front` holds the best sum that was seen at each size."""

    def __init__(self, start: TermSum, columns: Floats, limits: Limits) -> None:
        self.best, self.front = start, {start.nodes: start}
        self.mean_gain = 0.0
        self._columns, self._limits = columns, limits
        self._grammar = Grammar(_BINARY + _UNARY, len(columns), (-2.0, 2.0), 0.15)
        self._inputs = [Formula((column,)) for column in range(len(columns))]
        self._population: list[Formula] = []
        self._random = np.random.default_rng(thread_random.getrandbits(32))

    def step(self, plain: bool = False) -> None:
        """One generation. A `plain` one tries the inputs as they are."""
        count = self._limits.population
        inputs = self._inputs if plain else self._sample(self._inputs, count // 4)
        formulas = list(dict.fromkeys([*inputs, *self.best.formulas, *self._population]))
        gains = self._gains_on_fresh_rows(formulas)
        ranked = [formulas[position] for position in np.argsort(-gains, kind="stable")]
        self.mean_gain = float(np.mean(np.maximum(gains, -self.best.fit.loss / 10)))
        self._improve(ranked[:_FINALISTS])
        if not plain:
            parents = tournament(formulas, gains.tolist(), count, _TOURNAMENT)
            children = (self._child(parent, parents) for parent in parents)
            fitting = [c for c in children if c.inputs and len(c) <= self._limits.max_term_nodes]
            self._population = ranked[: round(count * _ELITE_FRACTION)] + fitting

    def shrink(self) -> None:
        """Fill the front in, by dropping the best sum's weights one by one."""
        smaller = self.best
        while len(smaller.formulas) > 1:
            smaller = smaller.without(smaller.weakest()[1])
            self._add_to_front(smaller)

    def _sample(self, formulas: Sequence[Formula], count: int) -> list[Formula]:
        return list(thread_random.sample(formulas, min(count, len(formulas))))

    @property
    def _node_penalty(self) -> float:
        """In a full sum, a newcomer has to beat the weights that it would push out."""
        if self.best.formulas and self.best.nodes + 8 > self._limits.max_nodes:
            return max(self._limits.node_penalty, self.best.weakest()[0])
        return self._limits.node_penalty

    def _gains_on_fresh_rows(self, formulas: Sequence[Formula]) -> Floats:
        """Other rows in each generation, so that no formula lasts by fitting a few."""
        total = self._columns.shape[1]
        count = min(_FITNESS_ROWS, total - total // 5)
        chosen = np.sort(self._random.choice(total, count, replace=False))
        fraction = count / total
        moves = self.best.on(chosen).moves(
            formulas, self._columns.take(chosen, 1), self._node_penalty * fraction
        )
        return np.nan_to_num([move.gain / fraction for move in moves], nan=-np.inf, neginf=-1e300)

    def _improve(self, finalists: list[Formula]) -> None:
        limits = self._limits
        moves: list[Move] = []
        for _ in range(_TRIES):
            if not moves:
                moves = self.best.moves(finalists, self._columns, self._node_penalty)
                moves.sort(key=lambda move: move.gain)
            move = moves.pop()
            if not move.gain > 0:
                return
            tried = self.best.after(move, self._columns).pruned(
                limits.node_penalty, limits.max_nodes
            )
            self._add_to_front(tried)
            if tried.cost(limits.node_penalty) < self.best.cost(limits.node_penalty) - 0.1:
                self.best, moves = tried, []

    def _add_to_front(self, tried: TermSum) -> None:
        same_size = self.front.get(tried.nodes)
        if same_size is None or tried.cost(0) < same_size.cost(0):
            self.front[tried.nodes] = tried
            # Each sum holds its rows' values, so those that a smaller one beats are let go.
            loss = np.inf
            for nodes in sorted(self.front):
                if self.front[nodes].cost(0) >= loss:
                    del self.front[nodes]
                else:
                    loss = self.front[nodes].cost(0)

    def _child(self, parent: Formula, parents: Sequence[Formula]) -> Formula:
        grammar, draw = self._grammar, thread_random.random()
        # The sum's own terms gain nothing by being added again, but make the best parents.
        if self.best.formulas and thread_random.random() < 0.4:
            parent = thread_random.choice(self.best.formulas)
        mate = thread_random.choice(
            [*parents[:20], *self.best.formulas, *self._sample(self._inputs, 8)]
        )
        if draw < 0.3:
            return Formula((thread_random.choice(_BINARY), *parent.nodes, *mate.nodes))
        if draw < 0.42:
            return self._clamped(parent)
        if draw < 0.5:
            return Formula((thread_random.choice(_UNARY), *parent.nodes))
        if draw < 0.6:
            return nudged(
                parent.subtree(thread_random.choice([0, thread_random.randrange(len(parent))]))
            )
        if draw < 0.7:
            return grammar.formula(crossed(grammar.tree(parent), grammar.tree(mate))[0])
        if draw < 0.9:
            return grammar.formula(point_mutated(grammar.tree(parent), grammar))
        return grammar.formula(regrown(grammar.tree(parent), grammar, 1))

    def _clamped(self, formula: Formula) -> Formula:
        """Level a formula off above or below a value that it really takes."""
        row = thread_random.randrange(self._columns.shape[1])
        value = evaluate(formula, np.ascontiguousarray(self._columns[:, row : row + 1]))[0]
        operator = thread_random.choice(("min", "max"))
        return Formula((operator, *formula.nodes, Constant(significant(value, 2))))
