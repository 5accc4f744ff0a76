"""Trained `stages` on the Sleep-EDF tables, beside logistic regression and boosted trees.

    python -m benchmarks.stage_baselines [ours] [baselines] [FOLDER]...

The baselines get the recipe's inputs and as many training rows, in ten folds of subjects.
"""

import sys

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import cohen_kappa_score
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import eegcore
from benchmarks.support import DATA
from eegcore.data import FeatureTable
from eegcore.data.arrays import Floats, Strings
from eegcore.data.marks import UNSCORED
from eegcore.dataset.entries import open_entry, study_entries
from eegcore.detection.recipe import load_recipe

FOLDERS = ("sleep-edf-wavelets", "sleep-edf-features")
BASELINES = {
    "logistic regression": make_pipeline(StandardScaler(), LogisticRegression(C=0.01, tol=1e-3)),
    "boosted trees": HistGradientBoostingClassifier(
        max_leaf_nodes=16, max_features=0.1, max_bins=32, early_stopping=False, random_state=0
    ),
}


def labelled_inputs(folder: str) -> tuple[Floats, Strings, Strings]:
    """The inputs, stage and subject of each scored epoch."""
    features = load_recipe("stages").make_features()
    values, stages, subjects = [], [], []
    for entry in study_entries(eegcore.read_study(DATA / folder / "study.csv")):
        recording = open_entry(entry)
        assert isinstance(recording.source, FeatureTable)
        table = features.transform(features.in_context(recording.source), {})
        scored = recording.hypnogram.stages_over(table.windows.onsets_s)
        rows = table.usable & (scored != UNSCORED)
        values.append(table.values[rows])
        stages.append(scored[rows])
        subjects += [entry.metadata.subject] * int(rows.sum())
    return np.concatenate(values), np.concatenate(stages), np.array(subjects)


def baselines(folder: str) -> None:
    values, stages, subjects = labelled_inputs(folder)
    max_rows = load_recipe("stages").values["max_rows"]
    for name, classifier in BASELINES.items():
        predicted, random = np.empty_like(stages), np.random.default_rng(0)
        for training, test in GroupKFold(10).split(values, groups=subjects):
            rows = random.permutation(training)[:max_rows]
            predicted[test] = classifier.fit(values[rows], stages[rows]).predict(values[test])
        print(f"{folder}, {name}: κ {cohen_kappa_score(stages, predicted):.3f}", flush=True)


def ours(folder: str) -> None:
    run = eegcore.train(DATA / folder / "study.csv", "stages")
    print(f"{folder}, stages: κ {run.scores.kappa:.3f}, {run.detector.nodes} nodes", flush=True)


if __name__ == "__main__":
    asked = sys.argv[1:]
    parts = [part for part in (ours, baselines) if part.__name__ in asked] or [ours, baselines]
    for study_folder in [folder for folder in FOLDERS if folder in asked] or FOLDERS:
        for part in parts:
            part(study_folder)
