"""The peer of benchmarks/paging.py: the same traces, redrawn by `st.plotly_chart`."""

import os

import numpy as np
import plotly.graph_objects as go
import streamlit as st

import eegcore

recording = st.cache_resource(eegcore.read_recording)(os.environ["NIGHT"])
start_s = st.session_state["start_s"] = st.session_state.get("start_s", 0) + 30 * st.button("Next")
figure = go.Figure(layout={"height": 560, "showlegend": False, "title": f"Page {start_s}"})
for row, label in enumerate(recording.labels):
    values = recording.read(label, start_s, start_s + 30).astype(np.float32)
    figure.add_scatter(y=values - 200 * row, x0=start_s, dx=1 / 256, mode="lines", line_width=1)
st.plotly_chart(figure, key="traces")
