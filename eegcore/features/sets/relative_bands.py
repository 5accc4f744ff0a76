"""Five relative band powers, as Jo (2009) describes them."""

from collections.abc import Collection
from dataclasses import replace
from typing import ClassVar

import numpy as np

from eegcore.data import FeatureTable
from eegcore.data.arrays import Floats
from eegcore.data.bands import V1_RELATIVE_BANDS
from eegcore.features.context import shares_by_prefix, unbroken_runs
from eegcore.features.measures import Column, Spectra
from eegcore.features.windowed import ColumnSet

_MEDIAN_EPOCHS = 6


class RelativeBands(ColumnSet):
    name: ClassVar[str] = "relative-bands"
    cheap: ClassVar[bool] = True
    is_local: ClassVar[bool] = False
    max_spoilt: ClassVar[float] = 0.5

    def working_rate_hz(self, recorded_hz: float) -> float:
        return recorded_hz

    def columns(self, samples: Floats, role: str, rate_hz: float) -> list[Column]:
        spectra = Spectra.of(samples, rate_hz, samples.shape[1] / rate_hz)
        columns = []
        for name, band in V1_RELATIVE_BANDS.items():
            meaning = f"relative {name} ({band.text})"
            columns.append(Column(name, meaning, name, "share", spectra.power(*band)))
        return columns

    def in_context(
        self, table: FeatureTable, wanted: Collection[str] | None = None
    ) -> FeatureTable:
        """Each band over the sum of all, a running median, and the recording's range as 0 to 1."""
        from scipy.ndimage import median_filter

        values, usable = table.values.astype(float), table.usable
        for position, relative_power in shares_by_prefix(table):
            values[:, position] = relative_power
        for run in unbroken_runs(table.windows, usable):
            values[run] = median_filter(values[run], (_MEDIAN_EPOCHS, 1), mode="nearest")
        if usable.any():
            low, high = values[usable].min(axis=0), values[usable].max(axis=0)
            values = (values - low) / np.where(high > low, high - low, 1.0)
        return replace(table, values=values)
