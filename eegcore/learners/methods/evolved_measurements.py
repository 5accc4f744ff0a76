"""Our learner for events: it evolves the measurements themselves, and weighs a few of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Protocol

from pydantic import Field

from eegcore.evolution.randomness import seeded
from eegcore.learners.base import Learner, Problem, Solution
from eegcore.learners.logistic_sum import Penalties, WeightedRows
from eegcore.learners.measurement_search import Inputs, Limits, MeasurementSearch, Sum, Term
from eegcore.learners.methods.evolved_terms import MEASURE, EvolvedTerms
from eegcore.learners.settings import (
    MAX_GENERATIONS,
    MinGain,
    Parsimony,
    Population,
    RandomState,
    Ridge,
    SubjectPenalty,
)
from eegcore.runtime.progress import Generation

# At these fractions of the search, its sample is drawn again where the best sum errs most.
_RESAMPLED_AT = (0.2, 0.45, 0.7)
_GENERATIONS_PER_SHORTER_SUM = 3


class Sampler(Protocol):
    """Training data of which the search sees a sample."""

    def sample(self, max_rows: int, best: Sum | None) -> tuple[Inputs, WeightedRows] | None:
        """Return a sample that favours the errors of `best`, or None if the last one stands."""


@dataclass(frozen=True)
class SearchState:
    """What a watcher gets after each generation."""

    number: int
    planned: int
    best: Sum
    explained: float
    mean_explained: float

    def as_generation(self, term_texts: Sequence[str]) -> Generation:
        bias, weights = self.best.plain_weights()
        lines = [f"score = {bias:.3g}".replace("-", "−")]
        for weight, text in zip(weights, term_texts, strict=True):
            lines.append(f"  {'+' if weight > 0 else '−'} {abs(weight):.3g} × {text}")
        return Generation(
            number=self.number,
            planned=self.planned,
            measure=MEASURE,
            best=self.explained,
            mean=self.mean_explained,
            validation=None,
            nodes=self.best.nodes,
            formula="\n".join(lines),
        )


class EvolvedMeasurements(Learner):
    """`evolve` searches a signal. On a table of fixed columns, `fit` evolves terms over those."""

    name: ClassVar[str] = "evolved-measurements"
    can_correct: ClassVar[bool] = True

    def __init__(
        self,
        generations: Annotated[
            int,
            Field(
                ge=0,
                le=MAX_GENERATIONS,
                description="The number of generations in a search. With 0, only the weights of "
                "the locked terms are fitted.",
            ),
        ] = 36,
        population: Population = 60,
        max_nodes: Annotated[
            int,
            Field(
                ge=5,
                le=10_000,
                description="The largest number of nodes (operators, measurements and constants) "
                "in the detector. A weighted measurement of one band takes four.",
            ),
        ] = 25,
        max_term_nodes: Annotated[
            int,
            Field(
                ge=1,
                le=1000,
                description="The largest number of nodes in one term. A ratio of two bands, or "
                "the lesser of two measurements, takes three.",
            ),
        ] = 3,
        parsimony: Parsimony = 0.001,
        min_gain: MinGain = 0.6,
        shrinkage: Annotated[
            float,
            Field(
                ge=0,
                le=1000,
                description="The L2 penalty on the weights, as a fraction of the loss that "
                "remains, so that uncertain marks give cautious weights.",
            ),
        ] = 0.25,
        ridge: Ridge = 1.0,
        subject_penalty: SubjectPenalty = 1.0,
        operator_penalty: Annotated[
            float,
            Field(
                ge=0,
                le=1e6,
                description="The further gain in log likelihood, in nats, that joining two "
                "measurements in one term must bring. Raise it for simpler terms.",
            ),
        ] = 3.0,
        max_rows: Annotated[
            int,
            Field(
                ge=100,
                le=100_000_000,
                description="The largest number of time steps that the search looks at. It "
                "turns to the stretches where it errs, and the weights are fitted to all.",
            ),
        ] = 60_000,
        locked_terms: Annotated[
            str,
            Field(
                max_length=100_000,
                description="Terms that every detector keeps while the search looks for the "
                "rest, as the JSON that the workbench writes.",
            ),
        ] = "",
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
        self.locked_terms = locked_terms
        self.random_state = random_state

    @property
    def penalties(self) -> Penalties:
        return Penalties(self.shrinkage, self.ridge, self.subject_penalty)

    def solve(self, problem: Problem) -> Solution:
        on_columns = EvolvedTerms(
            generations=max(self.generations, 1),
            population=self.population,
            max_nodes=self.max_nodes,
            max_term_nodes=self.max_term_nodes,
        )
        return on_columns.solve(problem)

    def evolve(
        self,
        data: Sampler,
        seed: int,
        watch: Callable[[SearchState], bool],
        start: Sequence[Term] = (),
        locked: Sequence[Term] = (),
        with_front: bool = False,
    ) -> list[Sum]:
        """Return the best sum, and with `with_front` ever shorter ones."""
        locked_nodes = 1 + sum(term.nodes for term in locked)
        limits = Limits(
            population=self.population,
            max_nodes=max(self.max_nodes, locked_nodes),
            max_term_nodes=self.max_term_nodes,
            parsimony=self.parsimony,
            min_gain=self.min_gain,
            operator_price=self.operator_penalty,
        )
        sample = data.sample(self.max_rows, None)
        assert sample is not None
        with seeded(seed):
            search = MeasurementSearch(*sample, limits, self.penalties, start, locked)
            is_finished = all(map(watch, self._generations(search, data)))
            sums = [search.best]
            while with_front and search.shorten():
                for _ in range(_GENERATIONS_PER_SHORTER_SUM if is_finished else 0):
                    search.step()
                sums.append(search.best)
        return sums

    def _generations(self, search: MeasurementSearch, data: Sampler) -> Iterator[SearchState]:
        resampled_after = {round(fraction * self.generations) for fraction in _RESAMPLED_AT}
        for number in range(1, self.generations + 1):
            search.step()
            explained = 1 - search.best.fit.log_loss / search.null_loss
            mean = explained + min(search.mean_gain, 0) / search.null_loss
            yield SearchState(number, self.generations, search.best, explained, mean)
            if number in resampled_after and number < self.generations:
                sample = data.sample(self.max_rows, search.best)
                if sample:
                    search.use(*sample)
