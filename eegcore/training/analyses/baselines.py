"""Plain classifiers on the same inputs and folds."""

from typing import ClassVar

from eegcore.learners.classifiers import TITLES
from eegcore.training.analysis import Analysis
from eegcore.training.experiment import Experiment
from eegcore.training.report import TableRow

_SHOWN = ("accuracy", "kappa", "auc", "f1")


class Baselines(Analysis):
    name: ClassVar[str] = "baselines"
    title: ClassVar[str] = "Plain baselines"
    note: ClassVar[str] = "Standard classifiers on the same inputs and the same folds."

    def rows(self, experiment: Experiment) -> list[TableRow]:
        choices = {TITLES[name]: {"classifier": name} for name in ("logistic", "lda", "svm")}
        if all("broad" in fold.result.detector.fitted_features for fold in experiment.tested()):
            choices["CSP and LDA with shrinkage"] = {"classifier": "lda", "matching": "csp_broad"}
        rows: list[TableRow] = []
        for title, settings in choices.items():
            scores = experiment.rescored({"learner": "classifier", **settings}).as_dict()
            shown = {name: scores[name] for name in _SHOWN if name in scores}
            rows.append({"baseline": title, **shown})
        return rows
