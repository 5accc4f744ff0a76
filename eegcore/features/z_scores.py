"""Standardising each column of a table within its own recording, which takes no labels."""

from dataclasses import replace

import numpy as np

from eegcore.data import FeatureTable
from eegcore.data.arrays import Floats


def z_scored(table: FeatureTable) -> FeatureTable:
    """The same whatever the gain or the unit. Rows with a missing value become NaN throughout."""
    usable = table.usable
    values = np.full(table.values.shape, np.nan, np.float32)
    inputs = []
    for position, column in enumerate(table.inputs):
        meaning = f"{column.meaning or column.name}, as a z-score within the recording"
        inputs.append(replace(column, meaning=meaning))
        if usable.any():
            values[usable, position] = _z_scores(table.values[usable, position].astype(float))
    return replace(table, inputs=tuple(inputs), values=values)


def _z_scores(values: Floats) -> Floats:
    if np.ptp(values) == 0:
        return np.zeros_like(values)
    if values.max() <= 0:
        return -_z_scores(-values)
    if values.min() >= 0:
        # Powers and amplitudes span decades, so a few artefacts would set their mean and SD.
        logs = np.log(np.maximum(values, values[values > 0].min() / 2))
        return np.asarray((logs - logs.mean()) / (logs.std() or 1.0))
    # A column with both signs has no logarithm, so percentiles stand in for its mean and SD.
    low, median, high = np.percentile(values, [16, 50, 84])
    return np.asarray((values - median) / ((high - low) / 2 or values.std()))
