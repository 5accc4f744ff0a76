"""Formulas, their compiled evaluator and search strategies. Knows nothing of EEG."""
