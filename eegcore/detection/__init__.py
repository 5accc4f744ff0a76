"""Recipes, training, applying, explaining and the detector file."""
