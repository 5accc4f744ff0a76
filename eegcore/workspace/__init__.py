"""Stored recordings, edits and runs, and the background runner."""

from eegcore.workspace.home import Workspace

__all__ = ["Workspace"]
