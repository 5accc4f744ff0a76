"""Plotly figures on a page."""

from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from eegcore.charts.style import PLOT_CONFIG


def show(figure: go.Figure, *, key: str | None = None, bare: bool = False) -> None:
    """Draw a figure at full width, in the page's theme. A `bare` one has no tools."""
    st.plotly_chart(figure, key=key, config=PLOT_CONFIG | {"staticPlot": bare})


def side_by_side(figures: Sequence[go.Figure], across: int) -> None:
    for first in range(0, len(figures), across):
        for figure, column in zip(figures[first:], st.columns(across), strict=False):
            with column:
                show(figure)


def show_clickable(figure: go.Figure, *, key: str) -> dict[str, Any] | None:
    """Draw a figure, and return the point that is selected: its `x`, `y` and `customdata`."""
    state = st.plotly_chart(
        figure, key=key, config=PLOT_CONFIG, on_select="rerun", selection_mode="points"
    )
    points = state["selection"]["points"]
    return points[0] if points else None
