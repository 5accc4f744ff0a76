"""The landing page: recordings. `streamlit run app.py` serves it, behind the server's gate."""

import streamlit as st

from eegcore.ui.landing.uploader import upload_routes
from eegcore.ui.server import server_options

if __name__ != "__main__":
    # Streamlit imports this file once to find the server, and then runs it for each visit.
    options = server_options()
    options["routes"] = [*options["routes"], *upload_routes()]
    app = st.App(__file__, **options)
else:
    from functools import partial

    from eegcore.ui import widgets
    from eegcore.ui.landing.adding import add_files
    from eegcore.ui.landing.import_table import import_table
    from eegcore.ui.landing.overview import overview
    from eegcore.ui.landing.recording_details import recording_details
    from eegcore.ui.landing.recording_table import recordings_table, scorers_table
    from eegcore.ui.shell import page

    with page("Recordings", heading=False) as workspace:
        entries, layers = workspace.recordings.all(), workspace.marks.layers()
        overview(workspace, entries, layers)
        add_files(workspace)
        with st.container():
            import_table(workspace, entries)
        if entries:
            tabs = {
                "Recordings": partial(recordings_table, workspace, entries, layers),
                "Scorers": partial(scorers_table, workspace, layers),
                "One recording": partial(recording_details, workspace, entries),
            }
            opens_on = "One recording" if "recording" in st.query_params else None
            widgets.open_tab(tabs, "listing", opens_on)
