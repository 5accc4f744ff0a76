"""Synthetic recordings, and the code that makes them. No person was recorded."""
