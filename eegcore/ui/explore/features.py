"""Explore's tabs of features and of band power, by stage, class or subject."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import streamlit as st

from eegcore.analysis import exploration
from eegcore.analysis.exploration import STAGE, Explored
from eegcore.analysis.sampling import evenly_spaced
from eegcore.charts import nights, scores
from eegcore.data import EegcoreError
from eegcore.data.arrays import Floats
from eegcore.data.errors import listing
from eegcore.ui import widgets
from eegcore.ui.downloads import download_table
from eegcore.ui.figures import show
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.recordings import Entry

# Unless recordings are chosen, about two nights' worth are measured, to keep the page quick.
_BUDGET_S = 18 * 3600
# Opening a recording and its marks takes as long as measuring this much signal.
_OPENING_S = 2700
_MAX_PLOTTED = 3000


def _within_budget(entries: Sequence[Entry]) -> Sequence[Entry]:
    """Recordings spread over the project, since one class or site often fills its start."""
    mean_s = np.mean([entry.summary["recorded_s"] * entry.has_signal for entry in entries])
    count = max(int(_BUDGET_S / (mean_s + _OPENING_S)), 1)
    return entries[evenly_spaced(len(entries), at_most=count)]


def _measure(
    workspace: Workspace, entries: Sequence[Entry], set_name: str, key: str
) -> list[Explored]:
    chosen = _within_budget(entries)
    hint = f"{len(chosen)} of the {len(entries)}, spread over the project; or choose some"
    if len(chosen) == len(entries):
        hint = f"All {len(entries)}; or choose some"
    names = st.multiselect("Recordings", [e.name for e in entries], key=key, placeholder=hint)
    if names:
        chosen = [entry for entry in entries if entry.name in names]
    measured, failures = [], []
    with st.spinner("Measuring"):
        for entry in chosen:
            state = repr((workspace.folder, entry, workspace.marks.layers(entry.name)))
            try:
                measured.append(_explored(workspace, entry, state, set_name))
            except EegcoreError as error:
                failures.append(f"{entry.name} is left out. {error}")
    widgets.warnings(failures)
    return measured


@st.cache_resource(max_entries=200, show_spinner=False)
def _explored(_workspace: Workspace, _entry: Entry, state: str, set_name: str) -> Explored:
    return exploration.explored(_workspace.recordings.opened(_entry.name), set_name, _entry.subject)


def _name_channels(recordings: Sequence[Explored], *, depends_on_unit: bool) -> None:
    channels = dict.fromkeys(recording.channel for recording in recordings if recording.channel)
    if not channels:
        return
    text = f"Measured on {listing(channels)}."
    if depends_on_unit and (unknown := sum(recording.unit_is_assumed for recording in recordings)):
        text += (
            f" The unit of {widgets.counted(unknown, 'recording')} is unknown, so absolute powers "
            "and amplitudes may not be comparable."
        )
    st.caption(literal(text))


def features_tab(workspace: Workspace, entries: Sequence[Entry]) -> None:
    first, second, third = st.columns([1, 2, 1])
    sets = exploration.explorable_sets()
    set_name = first.selectbox("Feature set", sets, sets.index("epochs"))
    recordings = _measure(workspace, entries, set_name, "explored")
    features: dict[str, None] = {}
    for recording in recordings:
        features |= dict.fromkeys(recording.features)
    feature = second.selectbox("Feature", features) or ""
    groupings = {}
    for name in (STAGE, exploration.CLASS, exploration.SUBJECT):
        if groups := exploration.by_group(recordings, feature, name):
            groupings[name] = groups
    if not groupings:
        st.info("Nothing could be measured here. Choose other recordings, or another feature.")
        return
    grouping = third.selectbox("By", groupings)
    plotted, rows = {}, []
    for name, values in groupings[grouping].items():
        plotted[name] = values[evenly_spaced(len(values), at_most=_MAX_PLOTTED)].tolist()
        rows.append({grouping: name, **_statistics(values)})
    show(scores.by_group(plotted, feature))
    _name_channels(recordings, depends_on_unit=True)
    widgets.table(rows)
    download_table(pd.DataFrame(rows).assign(Feature=feature), "feature_by_group")


def _statistics(values: Floats) -> dict[str, float]:
    return {
        "Windows": len(values),
        "Mean": float(values.mean()),
        "SD": float(values.std()),
        "Median": float(np.median(values)),
    }


def bands_tab(workspace: Workspace, entries: Sequence[Entry]) -> None:
    staged = {layer.recording for layer in workspace.marks.layers() if layer.has_stages}
    if not staged:
        st.info(
            "No recording has stages yet. Upload a hypnogram, or score some epochs in the viewer."
        )
        return
    with_stages = [entry for entry in entries if entry.name in staged]
    measured = _measure(workspace, with_stages, "relative-bands", "banded")
    recordings = [recording.as_relative_powers() for recording in measured]
    by_subject = {"All subjects": recordings}
    for recording in recordings:
        by_subject.setdefault(recording.subject, []).append(recording)
    powers = {subject: _by_stage_and_band(members) for subject, members in by_subject.items()}
    subject = st.selectbox("Subject", powers, width=300)
    show(nights.band_powers(powers[subject], "Relative power (mean and SD)"))
    _name_channels(recordings, depends_on_unit=False)
    shown, downloaded = [], []
    for subject, stages in powers.items():
        for stage, bands in stages.items():
            row = {"Subject": subject, "Stage": stage}
            shown.append(row | {b: f"{p.mean():.3f} ± {p.std():.3f}" for b, p in bands.items()})
            downloaded += [{**row, "Band": b, **_statistics(p)} for b, p in bands.items()]
    widgets.table(shown)
    download_table(pd.DataFrame(downloaded), "band_power_by_stage")


def _by_stage_and_band(recordings: Sequence[Explored]) -> dict[str, dict[str, Floats]]:
    powers: dict[str, dict[str, Floats]] = {}
    for band in recordings[0].features if recordings else ():
        for stage, values in exploration.by_group(recordings, band, STAGE).items():
            powers.setdefault(stage, {})[band.removeprefix("relative ")] = values
    return powers
