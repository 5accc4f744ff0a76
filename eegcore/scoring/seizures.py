"""Scoring seizure detections by the SzCORE event rules (Dan et al. 2024, Epilepsia)."""

from dataclasses import dataclass

import numpy as np

from eegcore.data.arrays import Bools, Floats
from eegcore.scoring.events import Counts

MERGE_S, SPLIT_S = 90.0, 300.0
BEFORE_S, AFTER_S = 30.0, 60.0


@dataclass(frozen=True)
class SeizureMatching:
    """`seizures` and `detections` are `[event, (start_s, end_s)]`, merged and split by the rules.

    `delays_s` runs from each seizure's onset to its first detection, and is NaN for a miss.
    """

    seizures: Floats
    detections: Floats
    delays_s: Floats
    is_false_alarm: Bools

    @property
    def is_found(self) -> Bools:
        return np.asarray(np.isfinite(self.delays_s))

    @property
    def counts(self) -> Counts:
        hits = int(self.is_found.sum())
        return Counts(hits, int(self.is_false_alarm.sum()), len(self.seizures) - hits)


def match_seizures(detections: Floats, seizures: Floats) -> SeizureMatching:
    """Match one recording's events, each given as `[event, (start_s, end_s)]` in order of onset."""
    detections, seizures = _merged_and_split(detections), _merged_and_split(seizures)
    overlaps = (detections[:, 1] > seizures[:, :1] - BEFORE_S) & (
        detections[:, 0] < seizures[:, 1:] + AFTER_S
    )
    first_s = np.where(overlaps, detections[:, 0], np.inf).min(axis=1, initial=np.inf)
    delays_s = np.where(
        overlaps.any(axis=1), np.maximum(first_s - seizures[:, 0], -BEFORE_S), np.nan
    )
    return SeizureMatching(seizures, detections, delays_s, np.asarray(~overlaps.any(axis=0)))


def _merged_and_split(events: Floats) -> Floats:
    if not len(events):
        return np.empty((0, 2))
    ends_s = np.maximum.accumulate(events[:, 1])
    is_break = events[1:, 0] - ends_s[:-1] >= MERGE_S
    starts_s, ends_s = events[np.r_[True, is_break], 0], ends_s[np.r_[is_break, True]]
    pieces = np.maximum(np.ceil((ends_s - starts_s) / SPLIT_S - 1e-9), 1).astype(int)
    numbers = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    starts_s = np.repeat(starts_s, pieces) + numbers * SPLIT_S
    return np.column_stack([starts_s, np.minimum(starts_s + SPLIT_S, np.repeat(ends_s, pieces))])
