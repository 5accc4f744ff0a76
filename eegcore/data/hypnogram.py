"""Hypnograms: the sleep stage at each time."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from eegcore.data.arrays import Floats, Strings
from eegcore.data.marks import NREM, UNSCORED, Mark, Marks, in_stage_order, stage_label
from eegcore.data.spans import TOLERANCE_S, Span, Spans

EPOCH_S = 30.0
_SHORTEST_EPOCH_S, _LONGEST_EPOCH_S = 1.0, 60.0
_INCLUDED_STAGES = {"N3": ("N4",), NREM: ("N1", "N2", "N3", "N4")}


@dataclass(frozen=True)
class Hypnogram:
    """Stage marks on the recording's clock. Time that no mark covers is unscored (`?`).

    Its methods take and return plain stage names, for custom states such as `QS` too.
    """

    marks: Marks

    def __post_init__(self) -> None:
        object.__setattr__(self, "marks", self.marks.where(lambda mark: mark.is_stage))

    @classmethod
    def from_epochs(
        cls, stages: Iterable[str], epoch_s: float = EPOCH_S, start_s: float = 0.0
    ) -> "Hypnogram":
        """Make a hypnogram from one stage name for each epoch."""
        marks = []
        for index, stage in enumerate(stages):
            marks.append(Mark(start_s + index * epoch_s, epoch_s, stage_label(str(stage))))
        return cls(Marks(marks))

    def __bool__(self) -> bool:
        return len(self.marks) > 0

    @property
    def start_s(self) -> float:
        return self.marks[0].onset_s if self else 0.0

    @property
    def end_s(self) -> float:
        return float(self.marks.ends_s.max()) if self else 0.0

    @property
    def states(self) -> tuple[str, ...]:
        """The scored stages that occur, the standard ones first. N4 is listed apart from N3."""
        return in_stage_order(self._spans_by_stage)

    @cached_property
    def epoch_s(self) -> float:
        """The epoch length that the marks show, or 30 s if they show none.

        A mark may cover a run of epochs, so this is the longest time that divides every mark.
        """
        # The last epoch is often cut short, and so may an unscored stretch be.
        scored = [mark for mark in self.marks if mark.label != UNSCORED]
        lengths_ms = [round(mark.duration_s * 1000) for mark in scored[:-1] or scored]
        divisor_s = math.gcd(*lengths_ms) / 1000
        is_one_mark_an_epoch = len(lengths_ms) > 2 and len(set(lengths_ms)) == 1
        if divisor_s % EPOCH_S == 0 and not is_one_mark_an_epoch:
            return EPOCH_S
        return divisor_s if _SHORTEST_EPOCH_S <= divisor_s <= _LONGEST_EPOCH_S else EPOCH_S

    def spans(self, *stages: str) -> Spans:
        """Return the time spent in these stages, or in any scored stage.

        `N3` includes `N4`, and `NREM` includes `N1` to `N4`.
        """
        wanted = set(stages or self.states)
        for stage in stages:
            wanted.update(_INCLUDED_STAGES.get(stage, ()))
        pairs: list[Span] = []
        for stage in wanted:
            pairs += self._spans_by_stage.get(stage, ())
        return Spans(pairs)

    def stages_at(self, times_s: ArrayLike, *, six_stages: bool = False) -> Strings:
        """Return the stage at each time."""
        times = np.asarray(times_s, dtype=float)
        stages = self._all_unscored(times.shape)
        for stage, spans in self._scored_spans(six_stages).items():
            stages[spans.contains(times + TOLERANCE_S)] = stage
        return stages

    def stages_over(
        self, onsets_s: ArrayLike, durations_s: ArrayLike = EPOCH_S, *, six_stages: bool = False
    ) -> Strings:
        """Return the stage that fills more than half of each window, or `?` where none does."""
        onsets = np.asarray(onsets_s, dtype=float)
        ends = onsets + np.asarray(durations_s, dtype=float)
        stages = self._all_unscored(onsets.shape)
        for stage, spans in self._scored_spans(six_stages).items():
            filled_s = _time_before(spans, ends) - _time_before(spans, onsets)
            stages[filled_s > (ends - onsets) / 2 + TOLERANCE_S] = stage
        return stages

    def _all_unscored(self, shape: tuple[int, ...]) -> Strings:
        # NumPy cuts a string that is longer than its array's type allows.
        width = max(map(len, (NREM, *self.states)))
        return np.full(shape, UNSCORED, dtype=f"<U{width}")

    @cached_property
    def _spans_by_stage(self) -> dict[str, Spans]:
        pairs: dict[str, list[Span]] = {}
        for mark in self.marks:
            pairs.setdefault(mark.stage or UNSCORED, []).append((mark.onset_s, mark.end_s))
        return {stage: Spans(stage_pairs) for stage, stage_pairs in pairs.items()}

    def _scored_spans(self, six_stages: bool) -> dict[str, Spans]:
        spans: dict[str, Spans] = {}
        for stage in self.states:
            name = "N3" if stage == "N4" and not six_stages else stage
            spans[name] = spans.get(name, Spans()) | self._spans_by_stage[stage]
        return {stage: stretches for stage, stretches in spans.items() if stretches}


def _time_before(spans: Spans, times_s: Floats) -> Floats:
    edges = np.array(spans.pairs)
    lengths = edges[:, 1] - edges[:, 0]
    totals = np.cumsum(lengths)
    return np.interp(times_s, edges.ravel(), np.column_stack([totals - lengths, totals]).ravel())
