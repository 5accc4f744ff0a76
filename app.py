"""The landing page: recordings. `streamlit run app.py` serves it, behind the server's gate."""

import streamlit as st

from eegcore.ui.server import server_options

if __name__ != "__main__":
    # Streamlit imports this file once to find the server, and then runs it for each visit.
    app = st.App(__file__, **server_options())
else:
    from eegcore.ui import adding, importing, listing
    from eegcore.ui.shell import page

    with page("Recordings") as workspace:
        entries, layers = workspace.recordings.all(), workspace.marks.layers()
        if not entries:
            adding.welcome(workspace)
        adding.add_files(workspace)
        importing.ask_for_rates(workspace)
        importing.ask_about_marks(workspace)
        if entries:
            st.subheader("Your recordings", anchor=False)
            listing.recordings_table(workspace, entries, layers)
        if layers:
            st.subheader("Their scorers", anchor=False)
            listing.scorers_table(workspace, layers)
        if entries:
            st.subheader("One recording", anchor=False)
            listing.details(workspace, entries)
