"""The tabs of the Explore page."""

from collections.abc import Sequence

import numpy as np
import streamlit as st

from eegcore.analysis.exploration import Explored, explored
from eegcore.analysis.night_dynamics import epoch_series, figures_of
from eegcore.charts import nights, scores, signals
from eegcore.data import Mark, Marks
from eegcore.data.hypnogram import EPOCH_S
from eegcore.data.marks import SIX_STAGES
from eegcore.features.base import feature_set_names
from eegcore.features.nonlinear import dynamics
from eegcore.runtime.files import read_json
from eegcore.ui import widgets
from eegcore.ui.figures import show, side_by_side
from eegcore.ui.jobs import has_result
from eegcore.ui.links import link_to_mark
from eegcore.workspace import Workspace
from eegcore.workspace.recordings import Entry
from eegcore.workspace.work import RESULT

_A_PAGE = 12
_MAX_SECONDS_MEASURED = 24 * 3600


def _measured(
    workspace: Workspace, entries: Sequence[Entry], set_name: str, key: str
) -> list[Explored]:
    """Unless some are chosen, the first day's worth of recordings, so that the page stays quick."""
    within = (
        np.cumsum([entry.summary["recorded_s"] * entry.has_signal for entry in entries])
        <= _MAX_SECONDS_MEASURED
    )
    first = [entry.name for entry in entries[: max(int(within.sum()), 1)]]
    hint = f"{'All' if len(first) == len(entries) else 'The first'} {len(first)}; or choose some"
    names = (
        st.multiselect("Recordings", [entry.name for entry in entries], key=key, placeholder=hint)
        or first
    )
    chosen = [entry for entry in entries if entry.name in names]
    revisions = [
        (layer.recording, layer.scorer, layer.revision) for layer in workspace.marks.layers()
    ]
    return _explored(workspace, repr((workspace.folder, chosen, revisions)), tuple(names), set_name)


@st.cache_resource(max_entries=3, show_spinner="Measuring")
def _explored(
    _workspace: Workspace, state: str, names: tuple[str, ...], set_name: str
) -> list[Explored]:
    recordings = _workspace.recordings
    return [
        explored(recordings.opened(name), set_name, recordings.get(name).subject) for name in names
    ]


def _grouped(found: Sequence[Explored], name: str, by: str) -> dict[str, np.ndarray]:
    having = [own for own in found if name in own.table.names]
    values = np.concatenate([own.table.select([name]).values[:, 0] for own in having])
    keys = np.concatenate([own.groups[by] for own in having])
    order = sorted(
        set(keys.tolist()) - {"", "?"},
        key=lambda k: (SIX_STAGES.index(k) if k in SIX_STAGES else 9, k),
    )
    groups = {key: values[(keys == key) & np.isfinite(values)] for key in order}
    return {key: own for key, own in groups.items() if len(own)}


def features_tab(workspace: Workspace, entries: Sequence[Entry]) -> None:
    sets, feature, grouping = st.columns(3)
    set_name = sets.selectbox(
        "Feature set", feature_set_names(), feature_set_names().index("epochs")
    )
    found = _measured(workspace, entries, set_name, "explored")
    inputs = {column.name: column for own in found for column in own.table.inputs}
    name = feature.selectbox("Feature", inputs)
    offered = [by for by in found[0].groups if _grouped(found, name, by)]
    if not offered:
        st.info(
            "Nothing could be measured in these recordings. Choose others, or another feature set."
        )
        return
    groups = _grouped(found, name, grouping.selectbox("By", offered))
    show(
        scores.by_group(
            {key: own[:: len(own) // 3000 + 1].tolist() for key, own in groups.items()},
            inputs[name].meaning or name,
        )
    )
    widgets.table(
        [
            {
                "Group": key,
                "Windows": len(own),
                "Mean": float(own.mean()),
                "SD": float(own.std()),
                "Median": float(np.median(own)),
            }
            for key, own in groups.items()
        ]
    )


def bands_tab(workspace: Workspace, entries: Sequence[Entry]) -> None:
    staged = {layer.recording for layer in workspace.marks.layers() if layer.has_stages}
    if not staged:
        st.info(
            "No recording has stages yet. Upload a hypnogram, or score some epochs in the viewer."
        )
        return
    found = _measured(
        workspace, [entry for entry in entries if entry.name in staged], "relative-bands", "banded"
    )
    people = {"Everyone": found} | {
        own.person: [x for x in found if x.person == own.person] for own in found
    }
    rows, charts = [], {}
    for person, own in people.items():
        by_band = {
            band: _grouped([x.as_relative_powers() for x in own], band, "Stage")
            for band in own[0].table.names
        }
        stages = next(iter(by_band.values()))
        charts[person] = {
            stage: {band: values[stage] for band, values in by_band.items() if stage in values}
            for stage in stages
        }
        rows += [
            {"Person": person, "Stage": stage}
            | {b: f"{v.mean():.3f} ± {v.std():.3f}" for b, v in bands.items()}
            for stage, bands in charts[person].items()
        ]
    show(
        nights.band_powers(
            charts[st.selectbox("Person", people)], "Share of the bands' power (mean and SD)"
        )
    )
    widgets.table(rows)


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
    label = second.selectbox(
        "Channel", list(dict.fromkeys([recording.central_label(), *recording.labels]))
    )
    epoch = third.number_input("Epoch", 1, max(int(recording.duration_s // EPOCH_S), 1))
    series, rate_hz = epoch_series(recording, label, (epoch - 1) * EPOCH_S)
    found = dynamics(series, 1 / rate_hz)
    widgets.metrics(figures_of(found, rate_hz))
    curves = (
        (found.delay, "Delay (samples)", "Mutual information (nats)"),
        (found.dimension, "Dimension", "Share of false neighbours"),
        (found.d2, "ln r", "ln C(r)"),
        (found.l1, "Time (s)", "Mean ln divergence"),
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
        most = st.number_input("Most epochs of each stage", 1, 5000, 40, width=220)
        if st.button("Measure in the background"):
            workspace.runs.submit(
                "dynamics", "nonlinear measures", [name], {"channel": label, "epochs": most}
            )
    own = (
        j
        for j in workspace.runs.all("dynamics")
        if j.request["recordings"] == [name] and j.request["channel"] == label
    )
    job = next(own, None)
    if job and has_result(workspace, job) and (rows := read_json(job.folder / RESULT)):
        stages = [stage for stage in SIX_STAGES if any(row["stage"] == stage for row in rows)]
        measures = list(rows[0])[2:]
        side_by_side(
            [
                scores.by_group({s: [r[m] for r in rows if r["stage"] == s] for s in stages}, m)
                for m in measures
            ],
            4,
        )


def trials_tab(workspace: Workspace, entries: Sequence[Entry]) -> None:
    with_signal = {entry.name: entry for entry in entries if entry.has_signal}
    layers = [layer for layer in workspace.marks.layers() if layer.recording in with_signal]
    classes = sorted({entry.label for entry in with_signal.values() if entry.label})
    cues = sorted(
        {label for layer in layers for label in layer.counts if Mark(0, 0, label).is_event}
    )
    if not classes and not cues:
        st.info("No recording has a class or cues yet. Fill in classes on the Recordings page.")
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        label = st.selectbox("Class or cue", list(dict.fromkeys([*classes, *cues])), width=300)
        trials = [
            Mark(0, e.summary["recorded_s"], label, recording=e.name)
            for e in with_signal.values()
            if e.label == label
        ]
        for layer in (layer for layer in layers if label in layer.counts and len(trials) < 2000):
            trials += (
                workspace.marks.by_scorer(layer.recording)[layer.scorer]
                .labelled(label)
                .with_fields(recording=layer.recording)
            )
        first = (
            st.number_input(
                f"Page of {len(trials)} trials", 1, (len(trials) - 1) // _A_PAGE + 1, width=180
            )
            - 1
        ) * _A_PAGE
    columns = st.columns(3)
    for position, mark in enumerate(trials[first : first + _A_PAGE]):
        recording = workspace.recordings.signal(str(mark.recording))
        end_s = mark.onset_s + min(max(mark.duration_s, 2), 60)
        with columns[position % 3]:
            show(
                signals.snippet(recording, recording.central_label(), mark.onset_s, end_s, Marks()),
                key=f"trial-{position}",
                bare=True,
            )
            link_to_mark(mark, None, modes=1 if label in classes else None)
