"""The run's own classifier on all features and on their PCA."""

from typing import ClassVar

from eegcore.training.analyses.classifiers import compared
from eegcore.training.analysis import Analysis
from eegcore.training.experiment import Experiment
from eegcore.training.report import TableRow


class WithoutSearch(Analysis):
    name: ClassVar[str] = "without-search"
    title: ClassVar[str] = "Without the search"
    note: ClassVar[str] = "The same classifier and folds, with no constructed features."

    def rows(self, experiment: Experiment) -> list[TableRow]:
        classifier = experiment.plan.recipe.values.get("classifier", "logistic")
        return compared(experiment, [classifier], ["all", "pca"])
