"""Choosing a seizure detector's threshold on training data, by the SzCORE rules."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from eegcore.data import Marks, Spans
from eegcore.data.arrays import Floats
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.tasks.events.decision import EventDecision
from eegcore.detection.tasks.events.settings import BACKGROUND
from eegcore.detection.tasks.events.trace import Trace
from eegcore.evolution.text import significant
from eegcore.scoring.events import Counts
from eegcore.scoring.seizures import SeizureMatching, match_seizures

DAY_S = 86_400.0
_THRESHOLDS = 60
# Merits are averaged over thresholds this far apart, in log odds, so that no lucky one wins.
_SMOOTHING = 0.3
_RULES = EventDecision(threshold=0, merge_s=5, shortest_s=3, longest_s=DAY_S, widen_s=0)


def matched(
    decision: EventDecision, trace: Trace, seizures: Marks, scored: Spans, shift: float = 0.0
) -> SeizureMatching:
    starts_s, ends_s, _ = decision.events(trace, shift)
    is_scored = scored.contains((starts_s + ends_s) / 2)
    detections = np.column_stack([starts_s, ends_s])[is_scored]
    return match_seizures(detections, np.column_stack([seizures.onsets_s, seizures.ends_s]))


def seizure_decision(
    traces: Sequence[Trace], recordings: Sequence[TrainingRows], false_alarm_cost: float
) -> EventDecision:
    """Return the decision with the most sensitivity, less the cost of its false alarms."""
    thresholds = _thresholds(traces)
    totals = [Counts()] * len(thresholds)
    for trace, rows in zip(traces, recordings, strict=True):
        high = trace.above(thresholds[0] - 1e-6)
        for position, threshold in enumerate(thresholds):
            totals[position] += matched(_RULES, high, rows.marks, rows.sampled, threshold).counts
    days = sum(rows.sampled.total_s for rows in recordings) / DAY_S
    # In a short study, the rate alone would make one false alarm outweigh many seizures.
    cost = min(false_alarm_cost / days, 1 / max(totals[0].hits + totals[0].misses, 1))
    merits = np.array([counts.recall - cost * counts.false_alarms for counts in totals])
    # The rules forgive a detection that begins early and never ends, so a low threshold must pay.
    merits -= _background_fractions(traces, recordings, thresholds) * 10
    steps = _SMOOTHING / max(thresholds[1] - thresholds[0], 0.01)
    smoothed = gaussian_filter1d(merits, steps, mode="nearest")
    threshold = np.median(thresholds[smoothed >= smoothed.max() - 1e-4])
    return _RULES.model_copy(update={"threshold": significant(threshold, 3)})


def _thresholds(traces: Sequence[Trace]) -> Floats:
    scores = np.concatenate([trace.scores for trace in traces])
    return np.linspace(np.nanmedian(scores), np.nanmax(scores), _THRESHOLDS)


def _background_fractions(
    traces: Sequence[Trace], recordings: Sequence[TrainingRows], thresholds: Floats
) -> Floats:
    """Return the fraction of the background's time that lies above each threshold."""
    background = []
    for trace, rows in zip(traces, recordings, strict=True):
        background.append(trace.scores[rows.labels == BACKGROUND])
    scores = np.sort(np.nan_to_num(np.concatenate(background), nan=-np.inf))
    return 1 - np.searchsorted(scores, thresholds) / max(len(scores), 1)
