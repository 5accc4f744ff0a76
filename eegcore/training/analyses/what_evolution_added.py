"""The run beside its first random generation, and beside hand-made inputs with no search."""

from typing import ClassVar

from eegcore.data import EegcoreError
from eegcore.scoring.results import TaskScores
from eegcore.training.analysis import Analysis
from eegcore.training.experiment import Experiment
from eegcore.training.report import TableRow


class WhatEvolutionAdded(Analysis):
    name: ClassVar[str] = "what-evolution-added"
    title: ClassVar[str] = "What evolution added"
    note: ClassVar[str] = (
        "All rows are scored on the same folds. The first generation is the best sum of as many "
        "nodes that its random measurements allow. Any fixed inputs are those that were designed "
        "by hand for human sleep spindles, which need a sampling rate of 50 Hz or more."
    )

    def rows(self, experiment: Experiment) -> list[TableRow]:
        recipe, target = experiment.plan.recipe, experiment.plan.target
        # Reviews alone only correct a detector, and are too few and too biased for a new search.
        is_correction = experiment.predecessor and target.has_only_reviews
        if is_correction or not recipe.values.get("generations"):
            return []
        rows = [_row("Evolved", experiment.scores(experiment.tested()))]
        rows.append(_row("First, random generation", experiment.rescored({"generations": 1})))
        if recipe.fallback and not experiment.journal.is_stopped:
            try:
                scores = experiment.rescored_with(recipe.without_search())
            except EegcoreError:
                return rows
            rows.append(_row("Fixed inputs, no search", scores))
        return rows


def _row(detector: str, scores: TaskScores) -> TableRow:
    figures = scores.as_dict()
    return {"detector": detector, **{name: figures[name] for name in scores.key_figures}}
