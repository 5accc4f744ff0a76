"""Feature tables: a row for each window of time, a named column for each input."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eegcore.data.arrays import Bools, Floats, Ints
from eegcore.data.errors import EegcoreError, listing
from eegcore.data.spans import Spans


@dataclass(frozen=True)
class Input:
    """A column that a formula may use. Input use is counted by channel, level and statistic.

    `level` is the band or wavelet level; `meaning` is a noun phrase in a scorer's words.
    """

    name: str
    meaning: str = ""
    channel: str = ""
    level: str = ""
    statistic: str = ""


@dataclass(frozen=True, eq=False)
class Windows:
    """Stretches of time to measure, in order of onset."""

    onsets_s: Floats
    durations_s: Floats

    def __len__(self) -> int:
        return len(self.onsets_s)

    @property
    def ends_s(self) -> Floats:
        return self.onsets_s + self.durations_s

    @property
    def centres_s(self) -> Floats:
        return self.onsets_s + self.durations_s / 2

    @property
    def spans(self) -> Spans:
        return Spans(zip(self.onsets_s.tolist(), self.ends_s.tolist(), strict=True))

    def take(self, rows: Bools | Ints | slice) -> "Windows":
        return Windows(self.onsets_s[rows], self.durations_s[rows])


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """`values[row, column]`. NaN marks a window that could not be measured."""

    windows: Windows
    inputs: tuple[Input, ...]
    values: Floats
    name: str = ""

    def __len__(self) -> int:
        return len(self.windows)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.inputs)

    @property
    def usable(self) -> Bools:
        """Which rows have a value in every column."""
        return np.asarray(np.isfinite(self.values).all(axis=1))

    def take(self, rows: Bools | Ints | slice) -> "FeatureTable":
        return replace(self, windows=self.windows.take(rows), values=self.values[rows])

    def select(self, names: Sequence[str]) -> "FeatureTable":
        """Keep these columns, in this order."""
        positions = {name: position for position, name in enumerate(self.names)}
        missing = [name for name in names if name not in positions]
        if missing:
            raise EegcoreError(
                f"'{self.name}' does not give the inputs {listing(missing)}. "
                "Use data with the same columns or channels as the training data."
            )
        columns = [positions[name] for name in names]
        inputs = tuple(self.inputs[column] for column in columns)
        return replace(self, inputs=inputs, values=self.values[:, columns])

    @staticmethod
    def stack(tables: Sequence["FeatureTable"]) -> "FeatureTable":
        """Join the rows of tables, keeping the first one's columns."""
        first = tables[0]
        windows = Windows(
            np.concatenate([table.windows.onsets_s for table in tables]),
            np.concatenate([table.windows.durations_s for table in tables]),
        )
        blocks = []
        for table in tables:
            has_same_inputs = table.inputs == first.inputs
            blocks.append(table.values if has_same_inputs else table.select(first.names).values)
        return replace(first, windows=windows, values=np.concatenate(blocks))
