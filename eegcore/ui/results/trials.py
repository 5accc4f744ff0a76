"""The views of a trials run: the trials on the detector's features, and its spatial patterns."""

from itertools import compress

import numpy as np
import streamlit as st

from eegcore.charts import signals
from eegcore.data import Mark
from eegcore.data.bands import V1_SPATIAL_BANDS
from eegcore.detection.card.text import heading
from eegcore.detection.detector import Detector
from eegcore.detection.tasks.trials.evaluator import TrialDetails
from eegcore.training.run import Run
from eegcore.ui.figures import show_clickable, side_by_side
from eegcore.ui.links import go_to, link_to_mark, mark_parameters
from eegcore.workspace import Workspace
from eegcore.workspace.detectors import HELD_OUT
from eegcore.workspace.jobs import Job

_MAX_LINKS = 30


def _chosen_detector(run: Run) -> tuple[str | None, Detector]:
    by_subject = run.details.people
    if not by_subject:
        return None, run.detector
    subject = st.selectbox("Whose detector", by_subject)
    return subject, by_subject[subject]


def _tested_trials(run: Run) -> dict[tuple[str, float], Mark]:
    """The held-out trials by recording and onset. A wrong one's label names both classes."""
    marks = {}
    for name, tests in run.details.tests(TrialDetails).items():
        for test in tests:
            for onset_s, duration_s, truth, predicted, _ in test.trials:
                label = truth if predicted == truth else f"{truth}, taken for {predicted}"
                marks[name, round(onset_s, 3)] = Mark(onset_s, duration_s, label, recording=name)
    return marks


def trials_view(workspace: Workspace, job: Job, run: Run) -> None:
    subject, fitted = _chosen_detector(run)
    titles = {term.key: heading(term)[:80] for term in fitted.card.terms}
    plotted, tested = run.details.plotted[subject or ""], _tested_trials(run)
    assert plotted is not None
    marks = [
        tested.get((name, round(onset_s, 3)), Mark(onset_s, 0, label, recording=name))
        for name, onset_s, label in plotted.trials
    ]
    truth, names = [trial.label for trial in plotted.trials], list(plotted.values)
    is_wrong = [mark.label != label for mark, label in zip(marks, truth, strict=True)]
    axes = [
        column.selectbox(title, names, min(i, len(names) - 1), titles.__getitem__)
        for i, (title, column) in enumerate(zip(("Across", "Up"), st.columns(2), strict=True))
    ]
    points = np.column_stack([plotted.values[name] for name in axes])
    st.caption(
        "Each trial on the terms of the detector that was fitted to all of them. "
        "Crosses were wrong when held out. Click one to see its signal."
    )
    figure = signals.trials_on_features(points, truth, is_wrong, [titles[name] for name in axes])
    point = show_clickable(figure, key="trials")
    detector = f"run-{job.id}{HELD_OUT}"
    if point and point.get("customdata"):
        go_to("viewer", **mark_parameters(marks[int(point["customdata"][0])], detector))
    with st.container(horizontal=True):
        for mark in list(compress(marks, is_wrong))[:_MAX_LINKS]:
            link_to_mark(mark, detector, f"{mark.recording}: {mark.label}")


def scalp_view(workspace: Workspace, job: Job, run: Run) -> None:
    _, detector = _chosen_detector(run)
    labels = [label or role for role, label in detector.channels.items()]
    maps = [
        signals.scalp_map(labels, pattern, f"Pattern {number}, {V1_SPATIAL_BANDS[band].text}")
        for band, fitted in detector.fitted_features.items()
        for number, pattern in enumerate(fitted["patterns"] if band in V1_SPATIAL_BANDS else (), 1)
    ]
    if drawn := [figure for figure in maps if figure]:
        st.caption(
            "Where each pattern's activity shows on the scalp, seen from above with the nose up. "
            "Its sign means nothing."
        )
        side_by_side(drawn, 4)
    else:
        st.info(
            "Scalp maps need spatial patterns over four or more channels with standard names, "
            "such as C3."
        )
