"""Plotly figures on a page."""

from typing import Any

import plotly.graph_objects as go
import streamlit as st

from eegcore.charts.style import PLOT_CONFIG


def show(figure: go.Figure, *, key: str | None = None) -> None:
    """Draw a figure at full width, in the page's theme."""
    st.plotly_chart(figure, key=key, config=PLOT_CONFIG)


def show_clickable(figure: go.Figure, *, key: str) -> dict[str, Any] | None:
    """Draw a figure, and return the point that is selected: its `x`, `y` and `customdata`."""
    state = st.plotly_chart(
        figure, key=key, config=PLOT_CONFIG, on_select="rerun", selection_mode="points"
    )
    points = state["selection"]["points"]
    return points[0] if points else None
