"""For each pair of classes, the one feature that tells them apart best."""

from collections import Counter
from functools import partial
from itertools import combinations
from typing import ClassVar

import numpy as np

from eegcore.data import FeatureTable
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.task import Json
from eegcore.learners.selection import best_cut
from eegcore.training.analysis import Analysis
from eegcore.training.experiment import Experiment
from eegcore.training.splitting import training_part

_MAX_ROWS = 4000
Pair = tuple[str, str]


class StagePairs(Analysis):
    name: ClassVar[str] = "stage-pairs"
    title: ClassVar[str] = "The best single feature for each pair of stages"
    note: ClassVar[str] = (
        "Feature and cut are chosen in each training fold; the feature shown is the commonest. "
        "Accuracy is the mean of the two stages' recalls on the held-out rows."
    )

    def rows(self, experiment: Experiment) -> list[Json]:
        examples, guard_s = experiment.examples, experiment.plan.recipe.make_task().guard_s
        pairs = list(combinations(experiment.plan.target.labels, 2))
        jobs = (
            partial(
                _tested_cuts,
                training_part(examples, fit.fold.train, fit.fold.test, guard_s),
                training_part(examples, fit.fold.test, {}, 0),
                pairs,
            )
            for fit, _ in experiment.tested(0)
        )
        folds = [
            found for _, found in sorted(experiment.pool.as_done(jobs), key=lambda own: own[0])
        ]
        rows = []
        for pair in pairs:
            own = [fold[pair] for fold in folds if pair in fold]
            right, count = (
                np.sum([counts for _, counts in own], axis=0) if own else np.zeros((2, 2))
            )
            if count.all():
                feature = Counter(name for name, _ in own).most_common(1)[0][0]
                rows.append(
                    {
                        "stages": " / ".join(pair),
                        "feature": feature,
                        "accuracy": float(np.mean(right / count)),
                    }
                )
        return rows


def _labelled(examples: list[TrainingRows]) -> tuple[FeatureTable, np.ndarray]:
    table = FeatureTable.stack([example.table.take(example.labelled) for example in examples])
    return table, np.concatenate([example.labels[example.labelled] for example in examples])


def _tested_cuts(
    train: list[TrainingRows], test: list[TrainingRows], pairs: list[Pair]
) -> dict[Pair, tuple[str, list[list[int]]]]:
    (table, labels), (held, truth) = _labelled(train), _labelled(test)
    found = {}
    for pair in (pair for pair in pairs if set(pair) <= set(labels)):
        own = [np.flatnonzero(labels == name) for name in pair]
        rows = np.concatenate([part[:: len(part) // _MAX_ROWS + 1] for part in own])
        column, cut, second_is_above = best_cut(table.values[rows].T, labels[rows] == pair[1])
        predicted = np.where((held.values[:, column] > cut) == second_is_above, pair[1], pair[0])
        right = [int(((truth == name) & (predicted == name)).sum()) for name in pair]
        found[pair] = table.names[column], [right, [int((truth == name).sum()) for name in pair]]
    return found
