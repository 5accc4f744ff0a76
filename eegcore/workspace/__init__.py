"""Stored recordings, edits and runs, and the background runner."""
