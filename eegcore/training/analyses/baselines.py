"""Plain classifiers on the same inputs and folds."""

from typing import ClassVar

from eegcore.detection.task import Json
from eegcore.learners.classifiers import TITLES
from eegcore.training.analysis import Analysis
from eegcore.training.experiment import Experiment

_SHOWN = ("accuracy", "kappa", "auc", "f1")


class Baselines(Analysis):
    name: ClassVar[str] = "baselines"
    title: ClassVar[str] = "Plain baselines"
    note: ClassVar[str] = "Standard classifiers on the same inputs and the same folds."

    def rows(self, experiment: Experiment) -> list[Json]:
        choices = {TITLES[name]: {"classifier": name} for name in ("logistic", "lda", "svm")}
        folds = [result["detector"] for _, result in experiment.tested()]
        if all("broad" in detector["fitted_features"] for detector in folds):
            choices["CSP and LDA with shrinkage"] = {"classifier": "lda", "matching": "csp_broad"}
        rows = []
        for title, settings in choices.items():
            scores = experiment.rescored({"learner": "classifier", **settings})
            rows.append(
                {"baseline": title} | {name: scores[name] for name in _SHOWN if name in scores}
            )
        return rows
