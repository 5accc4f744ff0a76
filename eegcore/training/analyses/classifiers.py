"""Each published classifier on all features, on their PCA and on the evolved features."""

from collections.abc import Sequence
from typing import ClassVar, get_args

from eegcore.detection.task import Json
from eegcore.learners.classifiers import TITLES, PublishedName
from eegcore.training.analysis import Analysis, figures
from eegcore.training.experiment import Experiment

INPUT_TITLES = {"all": "All features", "pca": "PCA, 95% of variance", "evolved": "Evolved features"}


class Classifiers(Analysis):
    name: ClassVar[str] = "classifiers"
    title: ClassVar[str] = "Classifiers and their inputs"
    note: ClassVar[str] = "The evolved features are each fold's own. All rows share the folds."

    def rows(self, experiment: Experiment) -> list[Json]:
        return compared(experiment, get_args(PublishedName), list(INPUT_TITLES))


def compared(
    experiment: Experiment, classifiers: Sequence[str], inputs: Sequence[str]
) -> list[Json]:
    shared = {"learner": "classifier", "balance": True}
    shared["tune"] = experiment.plan.recipe.values.get("tune", False)
    return [
        {"classifier": TITLES[name], "inputs": INPUT_TITLES[own]}
        | figures(
            experiment.rescored(
                shared | {"classifier": name, "inputs": own}, from_folds=own == "evolved"
            )
        )
        for name in classifiers
        for own in inputs
        if not experiment.journal.is_stopped
    ]
