"""Who may use the dashboard, and which of the server's files they may add."""

from eegcore.ui.access.folders import permitted_folders, permitted_path

__all__ = ["permitted_folders", "permitted_path"]
