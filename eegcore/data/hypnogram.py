"""Hypnograms: the sleep stage at each time."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eegcore.data.arrays import Floats, Strings
from eegcore.data.marks import SIX_STAGES, UNSCORED, Mark, Marks
from eegcore.data.spans import TOLERANCE_S, Spans

EPOCH_S = 30.0


@dataclass(frozen=True)
class Hypnogram:
    """Stage marks on the recording's clock. Time that no mark covers is unscored (`?`)."""

    marks: Marks

    def __post_init__(self) -> None:
        object.__setattr__(self, "marks", self.marks.where(lambda mark: mark.is_stage))

    @classmethod
    def from_epochs(
        cls, stages: Iterable[str], epoch_s: float = EPOCH_S, start_s: float = 0.0
    ) -> "Hypnogram":
        epochs = enumerate(stages)
        return cls(Marks(Mark(start_s + i * epoch_s, epoch_s, str(name)) for i, name in epochs))

    def __bool__(self) -> bool:
        return len(self.marks) > 0

    @property
    def start_s(self) -> float:
        return self.marks[0].onset_s if self else 0.0

    @property
    def end_s(self) -> float:
        return float(self.marks.ends_s.max()) if self else 0.0

    def spans(self, *stages: str) -> Spans:
        """The time spent in these stages, or in any scored stage. `N3` includes `N4`."""
        wanted = {*stages, "N4"} if "N3" in stages else set(stages or SIX_STAGES)
        return self.marks.labelled(*wanted).spans

    def stages_at(self, times_s: ArrayLike, *, six_stages: bool = False) -> Strings:
        """The stage at each time."""
        times = np.asarray(times_s, dtype=float)
        stages = np.full(times.shape, UNSCORED, dtype="<U2")
        for stage, spans in self._stage_spans(six_stages).items():
            stages[spans.contains(times + TOLERANCE_S)] = stage
        return stages

    def stages_over(
        self, onsets_s: ArrayLike, durations_s: ArrayLike = EPOCH_S, *, six_stages: bool = False
    ) -> Strings:
        """The stage that fills more than half of each window, or `?` where none does."""
        onsets = np.asarray(onsets_s, dtype=float)
        ends = onsets + np.asarray(durations_s, dtype=float)
        stages = np.full(onsets.shape, UNSCORED, dtype="<U2")
        for stage, spans in self._stage_spans(six_stages).items():
            filled_s = _time_before(spans, ends) - _time_before(spans, onsets)
            stages[filled_s > (ends - onsets) / 2 + TOLERANCE_S] = stage
        return stages

    def _stage_spans(self, six_stages: bool) -> dict[str, Spans]:
        spans = {stage: self.marks.labelled(stage).spans for stage in SIX_STAGES}
        if not six_stages:
            spans["N3"] |= spans.pop("N4")
        return {stage: stretches for stage, stretches in spans.items() if stretches}


def _time_before(spans: Spans, times_s: Floats) -> Floats:
    edges = np.array(spans.pairs)
    lengths = edges[:, 1] - edges[:, 0]
    totals = np.cumsum(lengths)
    return np.interp(times_s, edges.ravel(), np.column_stack([totals - lengths, totals]).ravel())
