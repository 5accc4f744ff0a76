"""Our learner: a few evolved terms with fitted weights."""

from dataclasses import replace
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from eegcore.data.arrays import Floats, Ints
from eegcore.evolution.randomness import seeded
from eegcore.learners.base import FrontPoint, Learner, Problem, Solution
from eegcore.learners.heads.linear import LinearHead
from eegcore.learners.model import Model
from eegcore.learners.sparse_softmax import Rows
from eegcore.learners.term_search import Limits, TermSearch
from eegcore.learners.term_sum import TermSum
from eegcore.runtime.progress import Generation

MEASURE = "share of deviance explained"
_MAX_GROUPS = 12
_PLAIN_SHARE = 0.15
_FRONT_POINTS = 10
# The shortest sum is chosen whose held-out loss is within this share of the best one's.
_TOLERANCE = 0.003
_CORRECTION_NODES, _CORRECTION_GENERATIONS = 12, 6
# Reviews are few, and all lie near the threshold, so a correction must be small and well founded.
_CORRECTION_PRESSURES: dict[str, Any] = {
    "ridge": 10,
    "bias_ridge": 4,
    "subject_penalty": 1,
    "operator_penalty": 3,
}


class EvolvedTerms(Learner):
    name: ClassVar[str] = "evolved-terms"
    can_correct: ClassVar[bool] = True

    def __init__(
        self,
        generations: Annotated[int, Field(ge=1, description="Rounds of the search.")] = 30,
        population: Annotated[int, Field(ge=4, description="Formulas in each round.")] = 120,
        max_nodes: Annotated[int, Field(ge=5, description="The largest detector allowed.")] = 40,
        max_term_nodes: Annotated[int, Field(ge=1, description="The largest single term.")] = 7,
        parsimony: Annotated[
            float, Field(ge=0, description="The share of the loss that each node must save.")
        ] = 0.0005,
        min_gain: Annotated[
            float, Field(ge=0, description="The log likelihood that each node must add, at least.")
        ] = 0.6,
        shrinkage: Annotated[
            float, Field(ge=0, description="The pull of weights towards 0, as a share of the loss.")
        ] = 0.02,
        ridge: Annotated[float, Field(gt=0, description="The least such pull.")] = 1.0,
        subject_penalty: Annotated[
            float, Field(ge=0, description="How much it counts against a term that people differ.")
        ] = 1.5,
        operator_penalty: Annotated[
            float,
            Field(ge=0, description="Log likelihood that each operator or argument must add."),
        ] = 3.0,
        max_rows: Annotated[
            int, Field(ge=100, description="Rows used; the largest classes are sampled to fit.")
        ] = 20_000,
        random_state: Any = None,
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
        rows = replace(rows, **_CORRECTION_PRESSURES) if base else rows
        empty = start = TermSum.empty(rows)
        price = max(self.parsimony * empty.fit.loss, self.min_gain)
        max_nodes = self.max_nodes
        if base:
            max_nodes = min(_CORRECTION_NODES, max(max_nodes + _CORRECTION_NODES - base.nodes, 5))
        elif earlier:
            known = problem.formulas_of(earlier)
            start = empty.including(known, columns, weighted=True).tidied().fitted()
        limits = Limits(self.population, max_nodes, self.max_term_nodes, price)
        with seeded(problem.seed):
            search = TermSearch(start.pruned(price, max_nodes), columns, limits)
            self._search(search, problem, empty.fit.loss, base)
            search.shrink()
        return _chosen(search, problem, empty.fit.held_out_loss(), base)

    def _search(
        self, search: TermSearch, problem: Problem, null: float, base: Model | None
    ) -> None:
        shown, validation = None, None
        planned = min(self.generations, _CORRECTION_GENERATIONS) if base else self.generations
        for number in range(1, planned + 1):
            search.step(plain=number <= _PLAIN_SHARE * planned + 0.9)
            best = search.best
            if shown is None or (best is not shown and number % 4 == 0):
                shown, validation = best, 1 - best.fit.held_out_loss() / null
            explained = 1 - best.fit.expected_loss / null
            mean = explained + min(search.mean_gain, 0) / null
            model = model_of(best, problem, base, quickly=True)
            state = (explained, mean, validation, model.nodes, str(model))
            if not problem.monitor(Generation(number, planned, MEASURE, *state)):
                return


def usable_start(problem: Problem) -> Model | None:
    start = problem.start
    fits = start and start.classes == tuple(problem.classes) and start.head.kind == LinearHead.name
    return start if start and fits and set(start.inputs) <= set(problem.input_names) else None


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
    lots = random.random(len(kept))
    return Rows(is_class.astype(np.float32), offsets.astype(np.float32), starts, lots, 1.0), columns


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
        for formula, own in zip(
            problem.formulas_of(base), np.array(base.head.weights).T, strict=True
        ):
            by_formula[formula] = by_formula.get(formula, 0.0) + own
    head = LinearHead.rounded(biases, np.reshape(list(by_formula.values()), (-1, len(biases))).T)
    columns = np.ascontiguousarray(problem.columns[:, :1]) if quickly else problem.columns
    return Model.build(list(by_formula), head, problem.classes, problem.input_names, columns)


def _chosen(search: TermSearch, problem: Problem, null: float, base: Model | None) -> Solution:
    sums = [search.front[nodes] for nodes in sorted(search.front) if nodes <= search.best.nodes]
    sums = [own for own in sums if own.formulas or base] or [search.best]
    spaced = np.unique(np.geomspace(1, len(sums), _FRONT_POINTS).round().astype(int))
    sums = [sums[i] for i in sorted({*(spaced - 1), *(len(sums) - spaced[:3])})]
    losses = np.array([own.fit.held_out_loss() for own in sums])
    front = [
        FrontPoint(model_of(own, problem, base), float(1 - loss / null), MEASURE)
        for own, loss in zip(sums, losses, strict=True)
    ]
    return Solution(front[int(np.argmax(losses <= losses.min() * (1 + _TOLERANCE)))].model, front)
