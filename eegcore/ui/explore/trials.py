"""Explore's tab that shows the trials of a class or cue, a page at a time."""

import math
from collections.abc import Sequence

import streamlit as st

from eegcore.charts import signals
from eegcore.data import Mark, Marks
from eegcore.ui.figures import show
from eegcore.ui.links import link_to_mark
from eegcore.workspace import Workspace
from eegcore.workspace.layers import Layer
from eegcore.workspace.recordings import Entry

_TRIALS_PER_PAGE = 12
_MIN_SHOWN_S, _MAX_SHOWN_S = 2, 60


def trials_tab(workspace: Workspace, entries: Sequence[Entry]) -> None:
    with_signal = {entry.name: entry for entry in entries if entry.has_signal}
    layers = [layer for layer in workspace.marks.layers() if layer.recording in with_signal]
    classes = sorted({entry.label for entry in with_signal.values() if entry.label})
    labels = {label for layer in layers for label in layer.counts}
    cues = sorted(label for label in labels if Mark(0, 0, label).is_event)
    if not classes and not cues:
        st.info("No recording has a class or cues yet. Fill in classes on the Recordings page.")
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        label = st.selectbox("Class or cue", dict.fromkeys([*classes, *cues]), width=300)
        segments = []
        for entry in with_signal.values():
            if entry.label == label:
                segments.append(Mark(0, entry.summary["recorded_s"], label, recording=entry.name))
        count = len(segments) + sum(layer.counts.get(label, 0) for layer in layers)
        pages = math.ceil(count / _TRIALS_PER_PAGE)
        page = st.number_input(f"Page of {count:,} trials", 1, pages, width=180)
    trials = _page(workspace, segments, layers, label, (page - 1) * _TRIALS_PER_PAGE)
    columns = st.columns(3)
    for position, mark in enumerate(trials):
        recording = workspace.recordings.signal(str(mark.recording))
        channel = recording.central_label()
        end_s = mark.onset_s + min(max(mark.duration_s, _MIN_SHOWN_S), _MAX_SHOWN_S)
        with columns[position % 3]:
            figure = signals.snippet(recording, channel, mark.onset_s, end_s, Marks())
            show(figure, key=f"trial-{position}", bare=True)
            where = f"{mark.recording}, {channel}, {mark.onset_s:.1f} s"
            link_to_mark(mark, None, where, modes=1 if label in classes else None)


def _page(
    workspace: Workspace, segments: list[Mark], layers: Sequence[Layer], label: str, first: int
) -> list[Mark]:
    """The segments and then the cues, from the `first` on. Only this page's layers are read."""
    trials = segments[first : first + _TRIALS_PER_PAGE]
    to_skip = max(first - len(segments), 0)
    for layer in layers:
        count = layer.counts.get(label, 0)
        if to_skip < count and len(trials) < _TRIALS_PER_PAGE:
            marks = workspace.marks.by_scorer(layer.recording)[layer.scorer]
            cues = marks.where(lambda mark: mark.label == label)
            trials += list(cues.with_fields(recording=layer.recording))[to_skip:]
        to_skip = max(to_skip - count, 0)
    return trials[:_TRIALS_PER_PAGE]
