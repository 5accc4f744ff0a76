"""What this tab has imported into the project, which the import table shows until it is closed."""

from typing import NoReturn

import streamlit as st

from eegcore.workspace import Workspace
from eegcore.workspace.import_log import Added, FileReport


def finished_reports(workspace: Workspace) -> list[FileReport]:
    reports: list[FileReport] = st.session_state.setdefault(
        f"imported-{workspace.database.project_id}", []
    )
    return reports


def show_outcome(workspace: Workspace, added: Added) -> NoReturn:
    """Add an import's outcome to the table, and draw the page anew."""
    reports = finished_reports(workspace)
    # A file that is tried again keeps only its latest outcome.
    again = {report.file for report in added.reports}
    kept = [report for report in reports if report.file not in again or report.recording]
    reports[:] = [*kept, *added.reports]
    st.rerun()
