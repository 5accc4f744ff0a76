"""Five relative band powers, as Jo (2009) describes them."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from eegcore.data import FeatureTable
from eegcore.data.arrays import Floats, Strings
from eegcore.data.bands import V1_RELATIVE_BANDS
from eegcore.features.context import shares_by_prefix, unbroken_runs
from eegcore.features.measures import Column, Spectra
from eegcore.features.windowed import ColumnSet

_MEDIAN_EPOCHS = 6


class ChosenChannel(BaseModel):
    """What `fit` stores where there are several channels: the names of one channel's inputs."""

    model_config = ConfigDict(extra="forbid")

    inputs: list[str] = Field(min_length=1)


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

    def fit(self, table: FeatureTable, labels: Strings) -> dict[str, Any]:
        """The method is for one channel, so of several the most informative one is kept."""
        channels = _inputs_by_channel(table)
        if len(channels) < 2:
            return {}
        best = max(channels, key=lambda names: _separability(table.select(names).values, labels))
        return ChosenChannel(inputs=best).model_dump()

    def check_fitted(self, fitted: dict[str, Any]) -> None:
        if fitted:
            ChosenChannel(**fitted)

    def transform(self, table: FeatureTable, fitted: dict[str, Any]) -> FeatureTable:
        if not fitted:
            return table
        chosen = ChosenChannel(**fitted).inputs
        # A detector may need only some of them, and names any that it lacks.
        return table.select([name for name in chosen if name in table.names])


def _inputs_by_channel(table: FeatureTable) -> list[list[str]]:
    """Channels are the prefixes of names like `C3_delta`, if each has the same bands."""
    bands_by_prefix: dict[str, set[str]] = {}
    names_by_prefix: dict[str, list[str]] = {}
    for name in table.names:
        prefix, _, band = name.rpartition("_")
        bands_by_prefix.setdefault(prefix, set()).add(band)
        names_by_prefix.setdefault(prefix, []).append(name)
    first, *others = bands_by_prefix.values()
    if len(first) < 2 or any(bands != first for bands in others):
        return [list(table.names)]
    return list(names_by_prefix.values())


def _separability(values: Floats, labels: Strings) -> float:
    """The mean recall over classes of a small decision tree, which makes cuts as the rules do."""
    from sklearn.tree import DecisionTreeClassifier
    from sklearn.utils.class_weight import compute_sample_weight

    weights = compute_sample_weight("balanced", labels)
    tree = DecisionTreeClassifier(max_depth=4, random_state=0).fit(values, labels, weights)
    return float(tree.score(values, labels, weights))
