"""Readable EEG detectors, fitted to your own marks."""
