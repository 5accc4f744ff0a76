"""The values that a detector's terms take in its training rows, thinned for charts."""

import numpy as np

from eegcore.data.arrays import Floats
from eegcore.learners.model import Model
from eegcore.training.details import Distributions, PlottedTrial, TrialPlot
from eegcore.training.fitting import FittedFeatures

_DISTRIBUTION_TERMS, _DISTRIBUTION_ROWS, _QUANTILES = 40, 5000, 250
_PLOTTED_TERMS, _PLOTTED_TRIALS = 12, 5000


def distributions(model: Model, features: FittedFeatures) -> Distributions:
    values = features.table.select(model.inputs).values
    by_term: Distributions = {term.name: {} for term in model.terms[:_DISTRIBUTION_TERMS]}
    for label in model.classes:
        rows = values[features.labels == label]
        if not len(rows):
            continue
        stride = max(len(rows) // _DISTRIBUTION_ROWS, 1)
        terms = model.term_values(rows[::stride])
        levels = np.linspace(0, 1, min(len(terms), _QUANTILES))
        for name, column in zip(by_term, terms.T, strict=False):
            by_term[name][label] = _rounded(np.quantile(column, levels))
    return by_term


def trial_plot(model: Model, features: FittedFeatures) -> TrialPlot:
    """Return each trial, with its value on the terms that contribute most."""
    values = features.table.select(model.inputs).values[:_PLOTTED_TRIALS]
    importances = np.abs(model.contributions(values, 1, 0)).mean(axis=0)
    kept = np.argsort(-importances, kind="stable")[:_PLOTTED_TERMS]
    terms = model.term_values(values)
    trials = []
    for rows in features.recordings:
        trials += [PlottedTrial(rows.name, mark.onset_s, mark.label) for mark in rows.marks]
    return TrialPlot(
        trials=trials[:_PLOTTED_TRIALS],
        values={model.terms[i].name: _rounded(terms[:, i]) for i in kept},
    )


def _rounded(values: Floats) -> list[float]:
    return [float(f"{value:.4g}") for value in values]
