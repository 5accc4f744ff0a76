"""Summing up how each column of a feature table goes with the labels, in little memory."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from eegcore.data.arrays import Floats
from eegcore.dataset.training_rows import TrainingRows

MAX_CODES = 12


@dataclass(frozen=True)
class ColumnTally:
    """`moments` holds each class's count, sum and sum of squares.

    `pairs` counts each value with each class, and is None where the column has too many values to
    be a code.
    """

    moments: dict[str, Floats]
    pairs: Counter[tuple[float, str]] | None


def tally_columns(rows: TrainingRows) -> dict[str, ColumnTally]:
    labels, values = rows.labels[rows.labelled], rows.table.values[rows.labelled]
    by_class = {str(name): values[labels == name] for name in np.unique(labels)}
    tallies = {}
    for position, name in enumerate(rows.table.names):
        moments = {}
        for label, class_values in by_class.items():
            column = class_values[:, position]
            moments[label] = np.array([len(column), column.sum(), column @ column])
        pairs = None
        if len(np.unique(values[:, position])) <= MAX_CODES:
            pairs = Counter(zip(values[:, position].tolist(), labels.tolist(), strict=True))
        tallies[name] = ColumnTally(moments, pairs)
    return tallies
