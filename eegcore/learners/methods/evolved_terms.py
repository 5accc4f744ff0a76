"""Our learner: a few evolved terms with fitted weights."""

from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from eegcore.data.arrays import Floats, Ints
from eegcore.evolution.randomness import seeded
from eegcore.learners.base import FrontPoint, Learner, Problem, Solution
from eegcore.learners.heads.linear import LinearHead
from eegcore.learners.model import Model
from eegcore.learners.settings import (
    Generations,
    MinGain,
    Parsimony,
    Population,
    RandomState,
    Ridge,
    SubjectPenalty,
)
from eegcore.learners.sparse_softmax import Rows
from eegcore.learners.term_search import Limits, TermSearch
from eegcore.learners.term_sum import TermSum
from eegcore.runtime.progress import Generation

MEASURE = "fraction of deviance explained"
_MAX_GROUPS = 12
_PLAIN_FRACTION = 0.15
_FRONT_POINTS = 10
# The shortest sum is chosen whose held-out loss is within this fraction of the best one's.
_TOLERANCE = 0.003
_CORRECTION_NODES, _CORRECTION_GENERATIONS = 12, 6


class EvolvedTerms(Learner):
    name: ClassVar[str] = "evolved-terms"
    can_correct: ClassVar[bool] = True

    def __init__(
        self,
        generations: Generations = 30,
        population: Population = 120,
        max_nodes: Annotated[
            int,
            Field(
                ge=5,
                le=10_000,
                description="The largest number of nodes (operators, inputs and constants) in "
                "the detector.",
            ),
        ] = 40,
        max_term_nodes: Annotated[
            int, Field(ge=1, le=1000, description="The largest number of nodes in one term.")
        ] = 7,
        parsimony: Parsimony = 0.0005,
        min_gain: MinGain = 0.6,
        shrinkage: Annotated[
            float,
            Field(
                ge=0,
                le=1000,
                description="The L2 penalty on the weights, as a fraction of the null model's "
                "loss.",
            ),
        ] = 0.02,
        ridge: Ridge = 1.0,
        subject_penalty: SubjectPenalty = 1.5,
        operator_penalty: Annotated[
            float,
            Field(
                ge=0,
                le=1e6,
                description="The further gain in log likelihood, in nats, that each node of a "
                "term after the first must bring. Raise it for simpler terms.",
            ),
        ] = 3.0,
        max_rows: Annotated[
            int,
            Field(
                ge=100,
                le=100_000_000,
                description="The largest number of training rows in the search. The largest "
                "classes are sampled to fit.",
            ),
        ] = 20_000,
        random_state: RandomState = None,
    ) -> None:
        self.generations = generations
        self.population = population
        self.max_nodes = max_nodes
        self.max_term_nodes = max_term_nodes
        self.parsimony = parsimony
        self.min_gain = min_gain
        self.shrinkage = shrinkage
        self.ridge = ridge
        self.subject_penalty = subject_penalty
        self.operator_penalty = operator_penalty
        self.max_rows = max_rows
        self.random_state = random_state

    def solve(self, problem: Problem) -> Solution:
        earlier = usable_start(problem)
        base = earlier if problem.only_corrections else None
        rows, columns = fitting_rows(problem, self.max_rows, base)
        ridge = max(self.shrinkage * TermSum.empty(rows).fit.loss, self.ridge)
        rows = replace(
            rows,
            ridge=ridge,
            subject_penalty=self.subject_penalty,
            operator_penalty=self.operator_penalty,
        )
        if base:
            # Reviews are few and lie near the threshold, so a correction must be well founded.
            rows = replace(rows, ridge=10, bias_ridge=4, subject_penalty=1, operator_penalty=3)
        empty = start = TermSum.empty(rows)
        node_penalty = max(self.parsimony * empty.fit.loss, self.min_gain)
        max_nodes = self.max_nodes
        if base:
            max_nodes = min(_CORRECTION_NODES, max(max_nodes + _CORRECTION_NODES - base.nodes, 5))
        elif earlier:
            known = problem.formulas_of(earlier)
            start = empty.including(known, columns, weighted=True).tidied().fitted()
        limits = Limits(self.population, max_nodes, self.max_term_nodes, node_penalty)
        with seeded(problem.seed):
            search = TermSearch(start.pruned(node_penalty, max_nodes), columns, limits)
            self._search(search, problem, empty.fit.loss, base)
            search.shrink()
        return _chosen(search, problem, empty.fit.held_out_loss(), base)

    def _search(
        self, search: TermSearch, problem: Problem, null_loss: float, base: Model | None
    ) -> None:
        shown, validation = None, None
        planned = min(self.generations, _CORRECTION_GENERATIONS) if base else self.generations
        for number in range(1, planned + 1):
            search.step(plain=number <= _PLAIN_FRACTION * planned + 0.9)
            best = search.best
            if shown is None or (best is not shown and number % 4 == 0):
                shown, validation = best, 1 - best.fit.held_out_loss() / null_loss
            explained = 1 - best.fit.expected_loss / null_loss
            mean = explained + min(search.mean_gain, 0) / null_loss
            model = model_of(best, problem, base, quickly=True)
            generation = Generation(
                number, planned, MEASURE, explained, mean, validation, model.nodes, str(model)
            )
            if not problem.monitor(generation):
                return


def usable_start(problem: Problem) -> Model | None:
    """The earlier model, if it is a weighted sum over this problem's classes and inputs."""
    start = problem.start
    if start is None or start.head.kind != LinearHead.name:
        return None
    if start.classes != tuple(problem.classes) or set(start.inputs) - set(problem.input_names):
        return None
    return start


def fitting_rows(problem: Problem, max_rows: int, base: Model | None = None) -> tuple[Rows, Floats]:
    """Rows in order of group. The offsets make up for sampling, and hold the scores of `base`."""
    random = np.random.default_rng(problem.seed)
    counts = np.bincount(problem.targets, minlength=len(problem.classes)).clip(1)
    chances = _kept_of_each(counts, max_rows) / counts
    groups = problem.groups % _MAX_GROUPS
    kept = np.flatnonzero(random.random(len(groups)) < chances[problem.targets])
    kept = kept[np.argsort(groups[kept], kind="stable")]
    columns = problem.columns.take(kept, 1)
    offsets = np.tile(np.log(chances)[:, None], len(kept))
    if base:
        offsets += base.log_scores(columns[[problem.input_names.index(n) for n in base.inputs]].T).T
    is_class = problem.targets[kept] == np.arange(len(counts))[:, None]
    starts = np.flatnonzero(np.diff(groups[kept], prepend=-1))
    rows = Rows(
        is_class=is_class.astype(np.float32),
        offsets=offsets.astype(np.float32),
        starts=starts,
        uniform_draws=random.random(len(kept)),
        ridge=1.0,
    )
    return rows, columns


def _kept_of_each(counts: Ints, max_rows: int) -> Floats:
    kept, left = counts.astype(float), float(max_rows)
    for place, position in enumerate(np.argsort(counts, kind="stable")):
        kept[position] = min(counts[position], left / (len(counts) - place))
        left -= kept[position]
    return kept


def model_of(
    terms: TermSum, problem: Problem, base: Model | None = None, *, quickly: bool = False
) -> Model:
    """Write a sum as a model, added to `base`. Done `quickly`, its typical values are rough."""
    biases, weights = terms.plain_weights()
    by_formula = dict(zip(terms.formulas, weights.T, strict=True))
    if base and isinstance(base.head, LinearHead):
        biases = biases + base.head.biases
        base_weights = np.array(base.head.weights).T
        for formula, class_weights in zip(problem.formulas_of(base), base_weights, strict=True):
            by_formula[formula] = by_formula.get(formula, 0.0) + class_weights
    head = LinearHead.rounded(biases, np.reshape(list(by_formula.values()), (-1, len(biases))).T)
    columns = np.ascontiguousarray(problem.columns[:, :1]) if quickly else problem.columns
    return Model.build(list(by_formula), head, problem.classes, problem.input_names, columns)


def _chosen(search: TermSearch, problem: Problem, null_loss: float, base: Model | None) -> Solution:
    sums = [search.front[nodes] for nodes in sorted(search.front) if nodes <= search.best.nodes]
    sums = [terms for terms in sums if terms.formulas or base] or [search.best]
    # The points are dense among the shortest sums, and include a few of the longest.
    spaced = np.unique(np.geomspace(1, len(sums), _FRONT_POINTS).round().astype(int))
    positions = set(spaced - 1) | set(len(sums) - spaced[:3])
    front, losses = [], []
    for position in sorted(positions):
        losses.append(sums[position].fit.held_out_loss())
        model = model_of(sums[position], problem, base)
        front.append(FrontPoint(model, 1 - losses[-1] / null_loss, MEASURE))
    is_near_best = np.array(losses) <= min(losses) * (1 + _TOLERANCE)
    return Solution(front[int(is_near_best.argmax())].model, front)
