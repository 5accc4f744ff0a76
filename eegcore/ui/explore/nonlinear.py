"""Explore's tab of nonlinear measures, for one epoch and by stage over a night."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from eegcore.analysis.night_dynamics import epoch_series, figures_of
from eegcore.charts import scores, signals
from eegcore.data.hypnogram import EPOCH_S
from eegcore.data.marks import in_stage_order
from eegcore.features.nonlinear import dynamics
from eegcore.runtime.files import read_json
from eegcore.ui import widgets
from eegcore.ui.downloads import download_table
from eegcore.ui.figures import side_by_side
from eegcore.ui.jobs import has_result
from eegcore.ui.shell import plain_errors
from eegcore.workspace import Workspace
from eegcore.workspace.jobs import Job
from eegcore.workspace.recordings import Entry
from eegcore.workspace.work import RESULT


def nonlinear_tab(workspace: Workspace, entries: Sequence[Entry]) -> None:
    names = {entry.name: entry.name for entry in entries if entry.has_signal}
    if not names:
        st.info("These measures need a signal, and there are only feature tables.")
        return
    first, second, third = st.columns(3)
    with first:
        name = widgets.remembered("Recording", "recording", names)
    recording = workspace.recordings.signal(name)
    # The default may be a derived channel, which is not among the recording's labels.
    labels = dict.fromkeys([recording.central_label(), *recording.labels])
    label = second.selectbox("Channel", labels)
    epoch = third.number_input("Epoch", 1, max(int(recording.duration_s // EPOCH_S), 1))
    # An epoch that cannot be measured must not hide the rest of the night.
    with plain_errors():
        series, rate_hz = epoch_series(recording, label, (epoch - 1) * EPOCH_S)
        measures = dynamics(series, 1 / rate_hz)
        widgets.metrics(figures_of(measures, rate_hz))
        curves = (
            (measures.delay, "Delay (samples)", "Mutual information (nats)"),
            (measures.dimension, "Dimension", "Fraction of false neighbours"),
            (measures.d2, "ln r", "ln C(r)"),
            (measures.l1, "Time (s)", "Mean ln divergence"),
        )
        side_by_side([signals.read_off(*curve) for curve in curves], 4)
    st.caption(
        "An epoch of EEG is short and noisy, so compare these between epochs; "
        "they do not prove chaos."
    )
    _by_stage(workspace, name, label)


def _by_stage(workspace: Workspace, name: str, label: str) -> None:
    st.subheader("By stage, over the night", anchor=False)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        max_epochs = st.number_input("Maximum epochs per stage", 1, 5000, 40, width=220)
        if st.button("Measure in the background"):
            request = {"channel": label, "epochs": max_epochs}
            workspace.runs.submit("dynamics", "nonlinear measures", [name], request)
    job = _latest_job(workspace, name, label)
    if job is None or not has_result(workspace, job):
        return
    table = pd.DataFrame(read_json(job.folder / RESULT))
    if table.empty:
        st.info("No staged epoch of this channel could be measured.")
        return
    stages, figures = in_stage_order(table["stage"]), []
    for measure in table.columns.drop(["stage", "onset_s"]):
        values = {stage: table.loc[table["stage"] == stage, measure].tolist() for stage in stages}
        figures.append(scores.by_group(values, measure))
    side_by_side(figures, 4)
    download_table(table.assign(channel=label), "nonlinear_measures")


def _latest_job(workspace: Workspace, name: str, label: str) -> Job | None:
    for job in workspace.runs.all("dynamics"):
        if job.request["recordings"] == [name] and job.request["channel"] == label:
            return job
    return None
