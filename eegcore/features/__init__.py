"""Signals to named columns."""
