"""Fuzzy rules and their membership functions, by a genetic algorithm (Jo, 2009)."""

from itertools import product
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from eegcore.data.arrays import Floats, Ints
from eegcore.evolution.formula import Formula
from eegcore.evolution.randomness import seeded, thread_random
from eegcore.learners.base import Learner, Problem, Solution
from eegcore.learners.heads.fuzzy import MAX_INPUTS, FuzzyHead, Rule
from eegcore.learners.sampling import balanced
from eegcore.learners.selection import by_chi_squared
from eegcore.learners.settings import CrossoverRate, Generations, Population, RandomState
from eegcore.runtime.progress import Generation

MEASURE = "mean recall"
_WIDTH_BITS = 5
_ELITE = 2
_MAX_ROWS = 4000


class Genome:
    """Whole numbers: three widths an input, a class a rule, and whether each rule is on."""

    def __init__(self, rows: Floats, class_count: int) -> None:
        count = rows.shape[1]
        self._class_count = class_count
        self._patterns = list(product((False, True), repeat=count))
        # Inputs that already run from 0 to 1 are taken as they are.
        is_unit = (rows.min(axis=0) >= 0) & (rows.max(axis=0) <= 1)
        self._least = np.where(is_unit, 0, rows.min(axis=0))
        self._range = np.where(is_unit, 1, np.ptp(rows, axis=0))
        rules = len(self._patterns)
        self.tops = np.repeat([2**_WIDTH_BITS - 1, class_count - 1, 1], [3 * count, rules, rules])
        sizes = [int(top).bit_length() for top in self.tops]
        self._owners = np.repeat(np.arange(len(sizes)), sizes)
        self._places = np.concatenate([np.arange(size) for size in sizes])

    def bits(self, genes: Ints) -> list[int]:
        return list((genes[self._owners] >> self._places & 1).tolist())

    def genes(self, bits: list[int]) -> Ints:
        return np.asarray(
            np.bincount(self._owners, np.array(bits) << self._places).astype(int) % (self.tops + 1)
        )

    def crossed(self, first: Ints, second: Ints) -> Ints:
        """Uniform crossover: each bit comes from either parent."""
        bits = self.bits(first)
        for position, bit in enumerate(self.bits(second)):
            if thread_random.random() < 0.5:
                bits[position] = bit
        return self.genes(bits)

    def head(self, genes: Ints) -> FuzzyHead:
        widths, targets, is_on = np.split(genes, [3 * len(self._least), -len(self._patterns)])
        shares = widths.reshape(-1, 3) + 1e-9
        corners = (
            self._least
            + self._range * (shares.cumsum(axis=1) / shares.sum(axis=1, keepdims=True)).T
        )
        on = np.flatnonzero(is_on) if is_on.any() else [0]
        rules = tuple(Rule(is_high=self._patterns[i], target=int(targets[i])) for i in on)
        lows, highs = ([float(f"{value:.4g}") for value in row] for row in corners[:2])
        return FuzzyHead(
            lows=tuple(lows), highs=tuple(highs), rules=rules, class_count=self._class_count
        )


class GeneticFuzzy(Learner):
    name: ClassVar[str] = "genetic-fuzzy"
    may_score_poorly: ClassVar[bool] = True

    def __init__(
        self,
        generations: Generations = 50,
        population: Population = 20,
        crossover: CrossoverRate = 0.8,
        max_inputs: Annotated[
            int,
            Field(
                ge=1,
                le=MAX_INPUTS,
                description="The largest number of inputs to the rules. If there are more, the "
                "χ² test picks them.",
            ),
        ] = 5,
        random_state: RandomState = None,
    ) -> None:
        self.generations = generations
        self.population = population
        self.crossover = crossover
        self.max_inputs = max_inputs
        self.random_state = random_state

    def solve(self, problem: Problem) -> Solution:
        """The rows are balanced, so their accuracy is the mean recall over classes."""
        problem = balanced(problem, _MAX_ROWS)
        kept = sorted(by_chi_squared(problem.columns, problem.targets)[: self.max_inputs].tolist())
        rows, formulas = problem.rows[:, kept], [Formula((i,)) for i in kept]
        genome, random = Genome(rows, len(problem.classes)), np.random.default_rng(problem.seed)
        population = list(
            random.integers(genome.tops + 1, size=(self.population, len(genome.tops)))
        )
        with seeded(problem.seed):
            for number in range(1, self.generations + 1):
                heads = [genome.head(genes) for genes in population]
                recalls = np.array(
                    [np.mean(h.log_scores(rows).argmax(axis=1) == problem.targets) for h in heads]
                )
                order = np.argsort((1 - recalls) ** 2, kind="stable")
                model = problem.model(formulas, heads[order[0]])
                state = (float(recalls.max()), float(recalls.mean()), None, model.nodes, str(model))
                if not problem.monitor(Generation(number, self.generations, MEASURE, *state)):
                    break
                ranked = [population[i] for i in order]
                population = self._bred(ranked, genome, 1 - number / self.generations, random)
        return Solution(model)

    def _bred(
        self, ranked: list[Ints], genome: Genome, left: float, random: np.random.Generator
    ) -> list[Ints]:
        # The wheel goes by rank, since errors that are close together would hardly select.
        wheel = [rank**-0.5 for rank in range(1, len(ranked) + 1)]
        children = ranked[:_ELITE]
        crossed = round(self.crossover * (len(ranked) - _ELITE))
        while len(children) < len(ranked):
            first, second = thread_random.choices(ranked, wheel, k=2)
            if len(children) - _ELITE < crossed:
                children.append(genome.crossed(first, second))
            else:
                steps = random.normal(0, left * 0.4 * genome.tops)
                children.append(np.clip(np.round(first + steps), 0, genome.tops).astype(int))
        return children
