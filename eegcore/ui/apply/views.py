"""The plots of what a detector found, for one recording and for a cohort alike."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from eegcore.analysis import event_tables
from eegcore.analysis.applying import FAST_SPINDLE_HZ, is_spindle_detector
from eegcore.analysis.event_measures import rounded
from eegcore.analysis.findings import Findings
from eegcore.analysis.recording_details import BY_HOUR, BY_HOUR_OF_N2_N3, BY_STAGE
from eegcore.charts import event_plots, topography
from eegcore.detection.detector import Detector
from eegcore.ui import widgets
from eegcore.ui.apply import pieces
from eegcore.ui.apply.agreement import against_scorers
from eegcore.ui.downloads import download_table
from eegcore.ui.figures import show
from eegcore.ui.text import literal

_MAX_NIGHTS = 6
_NO_EVENTS = "There are no events to plot."
_BOUNDARY = "fast spindles from"


def views_of(findings: Findings, detector: Detector) -> dict[str, Callable[[], None]]:
    """The tabs that these findings allow, by title."""
    views: dict[str, Callable[[], None]] = {}
    if len(findings.minutes):
        events = _EventViews(findings, is_spindle_detector(detector))
        has_stages = any(findings.stages.values())
        views["On the hypnogram" if has_stages else "Over time"] = events.over_time
        views["Density"] = events.density
        views["Distributions"] = events.distributions
        if events.are_spindles and detector.channels:
            views["Coupling"] = events.coupling
        if findings.sites:
            views["Scalp maps"] = events.scalp_maps
    if len(findings.pairs):
        views["Against the scorers"] = partial(against_scorers, findings)
    return views


def _controls() -> DeltaGenerator:
    return st.container(horizontal=True, vertical_alignment="bottom", gap="medium")


@dataclass(frozen=True)
class _EventViews:
    findings: Findings
    are_spindles: bool

    @property
    def _colours(self) -> dict[str, str]:
        return event_plots.group_colours(self.findings.groups)

    def _on_one_channel(self) -> Findings:
        """One event shows on many channels, so pooling them would count it many times."""
        sites = self.findings.sites
        if not sites:
            return self.findings
        return self.findings.at_site(st.selectbox("Channel", sites, key="site", width=180))

    def _fast_hz(self) -> float | None:
        if not self.are_spindles or self.findings.events["frequency_hz"].isna().all():
            return None
        st.session_state.setdefault(_BOUNDARY, FAST_SPINDLE_HZ)
        label = "Fast spindles from (Hz)"
        return st.number_input(label, 10.0, 16.0, step=0.5, format="%g", key=_BOUNDARY, width=180)

    def _of_one_type(self, findings: Findings) -> Findings:
        fast_hz = self._fast_hz()
        if fast_hz is None:
            return findings
        kind = st.radio("Spindles", ("All", "Slow", "Fast"), horizontal=True, key="spindle type")
        limits_hz = {"Slow": (0, fast_hz), "Fast": (fast_hz, math.inf)}
        return findings.with_frequencies(*limits_hz[kind]) if kind in limits_hz else findings

    def _in_sleep(self, findings: Findings) -> Findings:
        has_stages = any(self.findings.stages.values())
        if has_stages and st.toggle("Only in N2 and N3", key="only in N2 and N3"):
            return findings.in_n2_and_n3()
        return findings

    def over_time(self) -> None:
        groups = self.findings.groups
        names = groups.index.tolist()
        with _controls():
            findings, fast_hz = self._on_one_channel(), self._fast_hz()
            if len(names) > 1:
                # In turn from each group, so that all groups are among the first few.
                turns = groups.groupby(groups).cumcount().sort_values(kind="stable")
                first = turns.index[: min(max(groups.nunique(), 2), _MAX_NIGHTS)].tolist()
                chosen = st.multiselect("Nights", names, first, max_selections=_MAX_NIGHTS)
                names = chosen or first
        titles = {}
        for name in sorted(names, key=groups.__getitem__):
            titles[name] = f"{name} ({groups[name]})" if groups.nunique() > 1 else name
        table = event_tables.night_table(findings, names)
        show(event_plots.events_on_hypnograms(table, titles, fast_hz))
        download_table(table, "events_on_hypnogram")

    def density(self) -> None:
        has_stages = (self.findings.minutes["division"] == BY_STAGE).any()
        with _controls():
            findings = self._of_one_type(self._on_one_channel())
            in_n2_n3 = has_stages and st.toggle("By hour, count only N2 and N3")
        hours = BY_HOUR_OF_N2_N3 if in_n2_n3 else BY_HOUR
        plots = [(BY_STAGE, "stage", "Sleep stage"), (hours, "hour", "Hour of the recording")]
        for column, (division, level, x_title) in zip(st.columns(2), plots, strict=True):
            table = event_tables.density_table(findings, division)
            with column:
                if division == BY_STAGE and not has_stages:
                    st.info("Density by stage needs a hypnogram. Import one, and apply again.")
                elif table.empty:
                    st.info("Too little time was analysed to give a density.")
                else:
                    show(event_plots.densities(table, level, x_title, self._colours))
                    download_table(table, f"density_by_{level}")
        caption = "Only analysed time counts, and less than a minute of it gives no density."
        if self.findings.subjects.nunique() > 1:
            caption += " Bars are the mean and SD over subjects."
        st.caption(caption)

    def distributions(self) -> None:
        with _controls():
            findings, fast_hz = self._on_one_channel(), self._fast_hz()
            findings = self._in_sleep(findings)
        if findings.events.empty:
            st.info(_NO_EVENTS)
            return
        unit = pieces.amplitude_unit(event_tables.has_only_unknown_units(findings))
        measures = ("duration", "peak_to_peak_uv", "frequency_hz")
        for column, measure in zip(st.columns(3), measures, strict=True):
            table = event_tables.distribution_table(findings, measure, fast_hz)
            if not table.empty:
                with column:
                    x_title = pieces.title(measure, unit)
                    show(event_plots.distribution(table, x_title, self._colours), key=measure)
                    download_table(table, f"distribution_of_{measure}")
        st.caption(f"The last bin also holds the few values beyond it.{_unit_note(findings)}")

    def coupling(self) -> None:
        with _controls():
            findings = self._in_sleep(self._of_one_type(self._on_one_channel()))
            only_on = st.toggle(
                "Only spindles on a slow oscillation",
                help="A slow oscillation is a cycle of 0.8 to 2 s whose amplitude is in the top "
                "quarter of those in the channel's N2 and N3 sleep.",
            )
        subjects = event_tables.subject_vectors(findings, only_on)
        if subjects.empty:
            st.info(_NO_EVENTS)
            return
        bins = event_tables.phase_table(findings, only_on)
        means = event_tables.group_vectors(subjects)
        columns = st.columns(min(len(means), 3))
        for position, mean in means.iterrows():
            group = mean["group"]
            members = subjects[subjects["group"] == group]
            figure = event_plots.polar_histogram(
                bins[bins["group"] == group], mean, members, self._colours[group]
            )
            with columns[position % len(columns)]:
                st.text(_vector_text(group, mean))
                show(figure, key=f"coupling-{position}")
        with st.container(horizontal=True):
            download_table(bins, "phase_histogram", "Download the histogram")
            download_table(subjects, "vectors_by_subject", "Each subject's mean vector")
            download_table(means, "vectors_by_group", "Each group's mean vector")
        st.caption(
            "The phase is that of the 0.3–1.5 Hz wave at the spindle's peak: 0° is its positive "
            "peak, the up-state. A vector of length 1 would reach the rim. With several subjects, "
            "the vector is the mean of theirs, and Rayleigh's test is on their mean phases."
        )

    def scalp_maps(self) -> None:
        with _controls():
            findings = self._of_one_type(self.findings)
        table = event_tables.scalp_table(findings)
        unit = pieces.amplitude_unit(event_tables.has_only_unknown_units(findings))
        unplaced = [site for site in findings.sites if not topography.scalp_position(site)]
        if table.empty:
            st.info("Too little time was analysed to give a density.")
            return
        if len(unplaced) == len(findings.sites):
            st.info("No channel has the name of a standard electrode, so there is only the table.")
        else:
            self._draw_maps(table[~table["channel"].isin(unplaced)], unit)
            if unplaced:
                st.caption(literal(f"These have no known position: {', '.join(unplaced)}."))
        if note := _unit_note(findings):
            st.caption(note)
        download_table(table, "scalp_maps")
        shown = table.drop(columns=["per_min_sd", "unit_assumed"])
        shown = shown.round({"analysed_min": 1, "per_min": 2, "frequency_hz": 1})
        shown["peak_to_peak_uv"] = shown["peak_to_peak_uv"].map(rounded)
        if len(self.findings.recordings) == 1:
            shown = shown.drop(columns=["group", "subjects"])
        st.dataframe(
            shown.rename(columns=partial(pieces.title, unit=unit)), hide_index=True, placeholder="–"
        )

    def _draw_maps(self, table: pd.DataFrame, unit: str) -> None:
        """A row of maps for each group. A measure has one colour scale for all the groups."""
        measures = ("per_min", "peak_to_peak_uv", "frequency_hz")
        for position, (group, rows) in enumerate(table.groupby("group")):
            for column, measure in zip(st.columns(3), measures, strict=True):
                if rows[measure].isna().all():
                    continue
                title = pieces.title(measure, unit)
                if len(self._colours) > 1:
                    title += f": {group}"
                values = dict(zip(rows["channel"], rows[measure], strict=True))
                limits = table[measure].min(), table[measure].max()
                with column:
                    show(topography.value_map(values, title, limits), key=f"{measure}-{position}")


def _unit_note(findings: Findings) -> str:
    is_mixed = {"yes", "no"} <= set(findings.events["unit_assumed"].unique())
    return " Amplitudes whose unit is unknown are left out." if is_mixed else ""


def _vector_text(group: str, mean: pd.Series) -> str:
    p = "p < 0.001" if mean["rayleigh_p"] < 0.001 else f"p = {mean['rayleigh_p']:.3f}"
    counts = widgets.counted(mean["spindles"], "spindle")
    if mean["subjects"] > 1:
        counts += f" of {mean['subjects']} subjects"
    phase = f"{round(mean['phase_deg'])}°".replace("-", "−")
    return (
        f"{group}: {counts}\n"
        f"Mean phase {phase}, vector length {mean['vector_length']:.2f}, Rayleigh's {p}"
    )
