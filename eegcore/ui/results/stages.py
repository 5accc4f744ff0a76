"""The view of a staging run: the scorer's and the detector's hypnograms."""

from typing import Any

import numpy as np
import streamlit as st

from eegcore.analysis.scorer_comparison import compare_stages
from eegcore.charts import nights
from eegcore.data import Hypnogram, Mark, Marks, Windows
from eegcore.data.hypnogram import EPOCH_S
from eegcore.data.marks import stage_label
from eegcore.detection.tasks.stages.evaluator import StageDetails
from eegcore.training.run import Run
from eegcore.ui.figures import show_clickable
from eegcore.ui.links import go_to, link
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.detectors import HELD_OUT
from eegcore.workspace.jobs import Job


def hypnograms_view(workspace: Workspace, job: Job, run: Run) -> None:
    recordings = run.details.tests(StageDetails)
    if not recordings:
        st.info("This run was not tested. Apply its detector on the Night page.")
        return
    name = st.selectbox("Night", recordings)
    epochs, truth, predicted, probabilities = _joined(recordings[name])
    agreement = compare_stages(truth, predicted)
    figure = nights.night(
        {"Scorer": truth, "Detector, held out": predicted},
        (epochs, probabilities),
        agreement.differences,
    )
    st.caption(
        f"{len(agreement.differences)} epochs differ. Click an epoch to see why it got its stage."
    )
    open_clicked_epoch(
        workspace, show_clickable(figure, key=f"night-{name}"), name, f"run-{job.id}{HELD_OUT}"
    )
    if run.detector.channels:
        link(
            "viewer",
            "Review the least certain epochs",
            recording=name,
            detector=f"run-{job.id}",
            review=1,
        )


def open_clicked_epoch(
    workspace: Workspace, point: dict[str, Any] | None, name: str, detector: str | None
) -> None:
    """A feature table has no signal to view, so its epoch is explained in place."""
    if not point or not point.get("customdata"):
        return
    onset_s = float(point["customdata"][0])
    if workspace.recordings.get(name).has_signal:
        go_to("viewer", recording=name, t=onset_s, detector=detector)
    if detector:
        epoch_s = workspace.detectors.load(detector).task.settings.get("epoch_s") or EPOCH_S
        explainer = workspace.detectors.explainer(detector, name, onset_s + epoch_s / 30)
        sentence = explainer.sentence(onset_s, onset_s + epoch_s)
        st.info(literal(f"The epoch at {onset_s:g} s. {sentence}"))


def _joined(
    tests: list[StageDetails],
) -> tuple[Windows, Hypnogram, Hypnogram, dict[str, list[float]]]:
    """A night may have been tested in several folds, whose classes may differ."""
    onsets_s, durations_s, truth, predicted = [], [], [], []
    probabilities: dict[str, list[float]] = {}
    for test in tests:
        probabilities |= {stage: [] for stage in test.probabilities}
    for test in sorted(tests, key=lambda test: test.onsets_s[:1]):
        onsets_s += test.onsets_s
        durations_s += test.durations_s
        truth += test.truth
        predicted += test.predicted
        for stage, column in probabilities.items():
            column += test.probabilities.get(stage, [0.0] * len(test.truth))

    def hypnogram(stages: list[str]) -> Hypnogram:
        return Hypnogram(Marks(map(Mark, onsets_s, durations_s, map(stage_label, stages))))

    epochs = Windows(np.array(onsets_s), np.array(durations_s))
    return epochs, hypnogram(truth), hypnogram(predicted), probabilities
