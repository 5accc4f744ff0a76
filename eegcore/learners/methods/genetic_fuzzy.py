"""Fuzzy rules and their membership functions, by a genetic algorithm (Jo, 2009)."""

from itertools import product
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field
from sklearn.utils.class_weight import compute_sample_weight

from eegcore.data.arrays import Floats, Ints
from eegcore.evolution.formula import Formula
from eegcore.evolution.text import significant
from eegcore.learners.base import Learner, Problem, Solution
from eegcore.learners.heads.fuzzy import MAX_INPUTS, FuzzyHead, Rule, high_grades
from eegcore.learners.sampling import capped
from eegcore.learners.selection import by_chi_squared
from eegcore.learners.settings import CrossoverRate, Generations, Population, RandomState
from eegcore.runtime.progress import Generation

MEASURE = "mean recall"
_WIDTH_BITS = 5
_ELITE = 2
_MAX_CLASS_ROWS = 1000
# The SD of a mutation in the first generation, as a fraction of each gene's range.
_MUTATION_SCALE = 0.1


class Genome:
    """Whole numbers: three widths an input, a class a rule, and whether each rule is on.

    `maxima` holds the largest value of each gene.
    """

    def __init__(self, rows: Floats, class_count: int) -> None:
        input_count = rows.shape[1]
        self._class_count, self._width_count = class_count, 3 * input_count
        self._patterns = list(product((False, True), repeat=input_count))
        # Inputs that already run from 0 to 1 are taken as they are.
        is_unit = (rows.min(axis=0) >= 0) & (rows.max(axis=0) <= 1)
        self._minima = np.where(is_unit, 0, rows.min(axis=0))
        self._ranges = np.where(is_unit, 1, np.ptp(rows, axis=0))
        rule_count = len(self._patterns)
        self.maxima = np.repeat(
            [2**_WIDTH_BITS - 1, class_count - 1, 1], [self._width_count, rule_count, rule_count]
        )
        bit_counts = [int(maximum).bit_length() for maximum in self.maxima]
        self._gene_of_bit = np.repeat(np.arange(len(bit_counts)), bit_counts)
        self._place_of_bit = np.concatenate([np.arange(count) for count in bit_counts])

    def bits(self, genes: Ints) -> Ints:
        return np.asarray(genes[self._gene_of_bit] >> self._place_of_bit & 1)

    def genes(self, bits: Ints) -> Ints:
        values = np.bincount(self._gene_of_bit, bits << self._place_of_bit).astype(int)
        return np.asarray(values % (self.maxima + 1))

    def founder(
        self, rows: Floats, targets: Ints, weights: Floats, random: np.random.Generator
    ) -> Ints:
        """Random widths, with each rule given the commonest class of the rows that it fits best.

        A rule that fits no row best is off. From rules with random classes, a search of the
        published length gets nowhere near a good set.
        """
        widths = random.integers(self.maxima[: self._width_count] + 1)
        is_high = high_grades(rows, *self._corners(widths)) > 0.5
        best_rule = is_high @ 2 ** np.arange(rows.shape[1])[::-1]
        votes = np.zeros((len(self._patterns), self._class_count))
        np.add.at(votes, (best_rule, targets), weights)
        is_on = votes.any(axis=1)
        classes = np.where(is_on, votes.argmax(axis=1), random.choice(targets, len(votes)))
        return np.concatenate([widths, classes, is_on])

    def crossed(self, first: Ints, second: Ints, random: np.random.Generator) -> Ints:
        """Uniform crossover: each bit comes from either parent."""
        is_first = random.random(len(self._gene_of_bit)) < 0.5
        return self.genes(np.where(is_first, self.bits(first), self.bits(second)))

    def mutated(self, genes: Ints, scale: float, random: np.random.Generator) -> Ints:
        steps = random.normal(0, scale * self.maxima)
        return np.asarray(np.clip(np.round(genes + steps), 0, self.maxima), dtype=int)

    def head(self, genes: Ints) -> FuzzyHead:
        widths, targets, is_on = np.split(genes, [self._width_count, -len(self._patterns)])
        lows, highs = self._corners(widths)
        rules = []
        for rule in np.flatnonzero(is_on).tolist() or [0]:
            rules.append(Rule(is_high=self._patterns[rule], target=int(targets[rule])))
        return FuzzyHead(
            lows=tuple(map(significant, lows)),
            highs=tuple(map(significant, highs)),
            rules=tuple(rules),
            class_count=self._class_count,
        )

    def _corners(self, widths: Ints) -> tuple[Floats, Floats]:
        """For each input, where Low begins to fall and where it reaches 0."""
        by_input = widths.reshape(-1, 3) + 1e-9
        edges = by_input.cumsum(axis=1) / by_input.sum(axis=1, keepdims=True)
        lows, highs, _ = self._minima + self._ranges * edges.T
        return lows, highs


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
        """Ranking by mean recall is ranking by the published error, (1 − mean recall)²."""
        problem = capped(problem, _MAX_CLASS_ROWS)
        targets, weights = problem.targets, compute_sample_weight("balanced", problem.targets)
        kept = sorted(by_chi_squared(problem.columns, targets)[: self.max_inputs].tolist())
        rows, formulas = problem.rows[:, kept], [Formula((column,)) for column in kept]
        genome, random = Genome(rows, len(problem.classes)), np.random.default_rng(problem.seed)
        population = [
            genome.founder(rows, targets, weights, random) for _ in range(self.population)
        ]
        for number in range(1, self.generations + 1):
            heads = [genome.head(genes) for genes in population]
            recalls = np.array([_mean_recall(head, rows, targets, weights) for head in heads])
            order = np.argsort(-recalls, kind="stable")
            model = problem.model(formulas, heads[order[0]])
            generation = Generation(
                number=number,
                planned=self.generations,
                measure=MEASURE,
                best=float(recalls.max()),
                mean=float(recalls.mean()),
                validation=None,
                nodes=model.nodes,
                formula=str(model),
            )
            if not problem.monitor(generation):
                break
            scale = _MUTATION_SCALE * (1 - number / self.generations)
            population = self._bred([population[i] for i in order], genome, scale, random)
        return Solution(model)

    def _bred(
        self, ranked: list[Ints], genome: Genome, mutation_scale: float, random: np.random.Generator
    ) -> list[Ints]:
        # The wheel goes by rank, since errors that are close together would hardly select.
        wheel = np.arange(1, len(ranked) + 1) ** -0.5
        children = ranked[:_ELITE]
        crossovers = round(self.crossover * (len(ranked) - _ELITE))
        for child in range(len(ranked) - _ELITE):
            first, second = random.choice(len(ranked), 2, p=wheel / wheel.sum())
            if child < crossovers:
                children.append(genome.crossed(ranked[first], ranked[second], random))
            else:
                children.append(genome.mutated(ranked[first], mutation_scale, random))
        return children


def _mean_recall(head: FuzzyHead, rows: Floats, targets: Ints, weights: Floats) -> float:
    is_correct = head.log_scores(rows).argmax(axis=1) == targets
    return float(np.average(is_correct, weights=weights))
