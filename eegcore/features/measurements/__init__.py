"""Measurements whose band, window and reference are numbers that a search can change."""
