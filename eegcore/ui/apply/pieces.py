"""Headings and tabs that the parts of the Apply page share."""

from collections.abc import Callable, Mapping

import streamlit as st

from eegcore.charts import tables
from eegcore.ui.shell import plain_errors

_TITLES = {
    "onset": "Onset (s)",
    "duration": "Duration (s)",
    "trial_type": "Label",
    "score": "Confidence",
    "grouped_count": "Count, channels grouped",
    "mean_frequency_hz": "Mean frequency (Hz)",
    "mean_peak_to_peak_uv": "Mean peak to peak (µV)",
    "slow_per_min": "Slow, per minute",
    "fast_per_min": "Fast, per minute",
    "so_phase_deg": "Slow-oscillation phase (°)",
    "on_slow_oscillation": "On a slow oscillation",
    "mean_so_phase_deg": "Mean slow-oscillation phase (°)",
    "mean_vector_length": "Mean vector length",
    "band_low_hz": "Frequency sought from (Hz)",
    "band_high_hz": "Frequency sought up to (Hz)",
    "phase_deg": "Mean phase (°)",
    "rayleigh_p": "Rayleigh's p",
}


def title(column: str, unit: str = "µV") -> str:
    """A column's heading. `unit` is what is known of the unit of amplitudes."""
    text = _TITLES.get(column) or tables.title(column)
    return text.replace("(µV)", f"({unit})")


def amplitude_unit(is_assumed: bool) -> str:
    return "unknown unit" if is_assumed else "µV"


def show_views(views: Mapping[str, Callable[[], None]], key: str) -> None:
    """Show tabs, of which only the open one is computed."""
    containers = st.tabs(list(views), key=f"{key}: {', '.join(views)}", on_change="rerun")
    for draw, container in zip(views.values(), containers, strict=True):
        if container.open:
            with container, plain_errors():
                draw()
