"""Viewer: traces, marks and a detector's reasons; scoring and review."""

import streamlit as st

from eegcore.ui.links import link
from eegcore.ui.shell import page
from eegcore.ui.viewer import show_viewer

with page("Viewer", heading=False) as workspace:
    if any(entry.has_signal for entry in workspace.recordings.all()):
        show_viewer()
    else:
        st.info("There is no signal to show yet.")
        link("recordings", "Add a recording")
