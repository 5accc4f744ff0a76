"""Each published classifier on all features, on their PCA and on the evolved features."""

from collections.abc import Sequence
from itertools import product
from typing import ClassVar, get_args

from eegcore.learners.classifiers import TITLES, PublishedName
from eegcore.training.analysis import Analysis
from eegcore.training.experiment import Experiment
from eegcore.training.report import TableRow

INPUT_TITLES = {"all": "All features", "pca": "PCA, 95% of variance", "evolved": "Evolved features"}


class Classifiers(Analysis):
    name: ClassVar[str] = "classifiers"
    title: ClassVar[str] = "Classifiers and their inputs"
    note: ClassVar[str] = "The evolved features are each fold's own. All rows share the folds."

    def rows(self, experiment: Experiment) -> list[TableRow]:
        return compared(experiment, get_args(PublishedName), list(INPUT_TITLES))


def compared(
    experiment: Experiment, classifiers: Sequence[str], input_kinds: Sequence[str]
) -> list[TableRow]:
    tune = experiment.plan.recipe.values.get("tune", False)
    shared = {"learner": "classifier", "balance": True, "tune": tune}
    rows: list[TableRow] = []
    for classifier, inputs in product(classifiers, input_kinds):
        if experiment.journal.is_stopped:
            break
        changes = shared | {"classifier": classifier, "inputs": inputs}
        scores = experiment.rescored(changes, from_folds=inputs == "evolved")
        rows.append(
            {"classifier": TITLES[classifier], "inputs": INPUT_TITLES[inputs], **scores.metrics()}
        )
    return rows
