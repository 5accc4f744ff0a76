"""From a study to a run: checks, folds, fitting and the report."""
