"""For each pair of classes, the one feature that tells them apart best."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import ClassVar

import numpy as np

from eegcore.data import FeatureTable
from eegcore.data.arrays import Strings
from eegcore.dataset.training_rows import TrainingRows
from eegcore.learners.selection import best_cut
from eegcore.training.analysis import Analysis
from eegcore.training.experiment import Experiment
from eegcore.training.report import TableRow
from eegcore.training.splitting import training_part

_MAX_ROWS = 4000
Pair = tuple[str, str]


@dataclass(frozen=True)
class TestedCut:
    """One fold's best feature, with the correct and total held-out rows of the two classes."""

    feature: str
    correct: list[int]
    total: list[int]


class StagePairs(Analysis):
    name: ClassVar[str] = "stage-pairs"
    title: ClassVar[str] = "The best single feature for each pair of stages"
    note: ClassVar[str] = (
        "Feature and cut are chosen in each training fold; the feature shown is the commonest. "
        "Accuracy is the mean of the two stages' recalls on the held-out rows."
    )

    def rows(self, experiment: Experiment) -> list[TableRow]:
        recordings, recipe = experiment.recordings, experiment.plan.recipe
        pairs = list(combinations(experiment.plan.target.labels, 2))
        jobs = (
            partial(
                _tested_cuts,
                training_part(recordings, fit.fold.train, fit.fold.test, recipe),
                training_part(recordings, fit.fold.test, {}, recipe),
                pairs,
            )
            for fit, _ in experiment.tested(0)
        )
        folds = experiment.pool.in_order(jobs)
        rows: list[TableRow] = []
        for pair in pairs:
            cuts = [fold[pair] for fold in folds if pair in fold]
            correct = np.sum([cut.correct for cut in cuts], axis=0)
            total = np.sum([cut.total for cut in cuts], axis=0)
            if cuts and total.all():
                feature = Counter(cut.feature for cut in cuts).most_common(1)[0][0]
                accuracy = float(np.mean(correct / total))
                rows.append({"stages": " / ".join(pair), "feature": feature, "accuracy": accuracy})
        return rows


def _labelled(recordings: Sequence[TrainingRows]) -> tuple[FeatureTable, Strings]:
    table = FeatureTable.stack([rows.table.take(rows.labelled) for rows in recordings])
    return table, np.concatenate([rows.labels[rows.labelled] for rows in recordings])


def _tested_cuts(
    train: Sequence[TrainingRows], test: Sequence[TrainingRows], pairs: Sequence[Pair]
) -> dict[Pair, TestedCut]:
    table, labels = _labelled(train)
    test_table, truth = _labelled(test)
    cuts = {}
    for pair in pairs:
        if not set(pair) <= set(labels):
            continue
        by_class = [np.flatnonzero(labels == name) for name in pair]
        rows = np.concatenate([part[:: len(part) // _MAX_ROWS + 1] for part in by_class])
        column, cut, second_is_above = best_cut(table.values[rows].T, labels[rows] == pair[1])
        is_second = (test_table.values[:, column] > cut) == second_is_above
        predicted = np.where(is_second, pair[1], pair[0])
        cuts[pair] = TestedCut(
            feature=table.names[column],
            correct=[int(((truth == name) & (predicted == name)).sum()) for name in pair],
            total=[int((truth == name).sum()) for name in pair],
        )
    return cuts
