"""What a stager stores beside its formulas: its smoothing, and what its training data was like."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from eegcore.data import FeatureTable
from eegcore.detection.pipeline import Pipeline
from eegcore.detection.tasks.stages.smoothing import Smoothing
from eegcore.evolution.text import significant
from eegcore.learners.model import Stored

_USUAL_PERCENTILES = (0.5, 99.5)
# An epoch is unusual if this fraction of its inputs lie outside their usual ranges.
_UNUSUAL_INPUTS = 0.1


class StageDecision(Stored):
    """`usual_ranges` hold 99% of each input's values in training. They change no stage.

    In the file, the fields of `smoothing` stand beside `usual_ranges`.
    """

    smoothing: Smoothing | None = None
    usual_ranges: dict[str, tuple[float, float]] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _nest_smoothing(cls, fields: dict[str, Any]) -> dict[str, Any]:
        if "smoothing" in fields:
            return fields
        smoothing = dict(fields)
        usual_ranges = smoothing.pop("usual_ranges", {})
        return {"smoothing": smoothing or None, "usual_ranges": usual_ranges}

    @model_serializer(mode="wrap")
    def _flatten_smoothing(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        fields: dict[str, Any] = serialise(self)
        smoothing: dict[str, Any] = fields.pop("smoothing") or {}
        return smoothing | fields

    def unusual_fraction(self, inputs: FeatureTable) -> float:
        """The fraction of the measured epochs that are unlike those of training."""
        if not self.usual_ranges or not inputs.usable.any():
            return 0.0
        values = inputs.select(list(self.usual_ranges)).values[inputs.usable]
        low, high = np.array(list(self.usual_ranges.values())).T
        outside = ((values < low) | (values > high)).mean(axis=1)
        return float((outside >= _UNUSUAL_INPUTS).mean())


def decision_of(pipeline: Pipeline) -> StageDecision:
    return StageDecision(**pipeline.decision)


def usual_ranges(tables: Sequence[FeatureTable]) -> dict[str, tuple[float, float]]:
    """From the model's inputs in the training recordings."""
    values = np.concatenate([table.values[table.usable] for table in tables])
    ranges = {}
    for name, column in zip(tables[0].names, values.T, strict=True):
        low, high = np.percentile(column, _USUAL_PERCENTILES).tolist()
        # The margin keeps rounding from putting a common extreme value outside.
        margin = 0.01 * (high - low) + 1e-3 * max(abs(low), abs(high))
        ranges[name] = (significant(low - margin), significant(high + margin))
    return ranges
