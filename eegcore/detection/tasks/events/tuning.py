"""Choosing the threshold and the duration rules of an event detector, on training data."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from eegcore.data.arrays import Floats
from eegcore.detection.tasks.events.decision import EventDecision, Truth
from eegcore.detection.tasks.events.trace import Trace
from eegcore.evolution.text import significant

_THRESHOLDS = 40
# Neighbouring thresholds are averaged, so that a lucky one does not win.
_SMOOTHING = np.array([1, 2, 3, 4, 3, 2, 1])
# The hits that reviews must gain to move an earlier threshold by 1.
_MOVE_PENALTY = 2.0
# The gap between recordings that are laid end to end.
_APART_S = 1000.0
# How far a new subject's scores may shift, in standard deviations of the high scores.
_SCORE_SHIFT = 0.7
# Other duration rules must do this much better than the first, which is the likeliest.
_MIN_F1_GAIN = 0.015
_SURE_RECALL = 0.88


class _Fractions(NamedTuple):
    """The durations to try, as fractions of a typical mark's."""

    widened: tuple[float, ...]
    merged: tuple[float, ...]
    shortest: tuple[float, ...]


_FRACTIONS = _Fractions((0.1, 0, 0.25), (0.2, 0, 0.4), (0.4, 0.3, 0.5, 0.2, 0.65))
# For a score that was fitted to the middle half of each mark.
_CORE_FRACTIONS = _Fractions((0.2, 0), (0.35, 0), (0.25, 0.1, 0.5))


def fitted_decision(
    traces: Sequence[Trace], truths: Sequence[Truth], step_s: float
) -> EventDecision:
    """Return the decision with the best event F1."""
    trace, truth = _end_to_end(traces, truths)
    thresholds = _thresholds(trace, truth, step_s)
    trace = trace.above(thresholds.min() - 1e-6)
    candidates = _duration_rules(truth.ends_s - truth.starts_s, step_s, _FRACTIONS)
    best, best_f1 = candidates[0], -np.inf
    for rules in candidates:
        f1s = np.array([rules.counts(trace, truth, threshold).f1 for threshold in thresholds])
        threshold, f1 = _best_threshold(thresholds, f1s)
        if f1 > best_f1 + 1e-9:
            best, best_f1 = rules.model_copy(update={"threshold": threshold}), f1
    return best


def cautious_decision(
    traces: Sequence[Trace], truths: Sequence[Truth], step_s: float
) -> EventDecision:
    """Return the decision whose F1 holds up best when the scores shift, as a new subject's do."""
    trace, truth = _end_to_end(traces, truths)
    limits = _thresholds(trace, truth, step_s)
    thresholds = np.linspace(limits.min(), limits.max(), _THRESHOLDS)
    trace = trace.above(thresholds[0] - 1e-6)
    spread = _SCORE_SHIFT * np.std(trace.scores[trace.scores > np.median(limits)])
    closeness = np.exp(-0.5 * (np.subtract.outer(thresholds, thresholds) / (spread + 1e-9)) ** 2)
    closeness /= closeness.sum(axis=1).max()
    candidates = _duration_rules(truth.ends_s - truth.starts_s, step_s, _CORE_FRACTIONS)
    best, best_f1 = candidates[0], -np.inf
    for rules in candidates:
        f1s = closeness @ [rules.counts(trace, truth, threshold).f1 for threshold in thresholds]
        if f1s.max() > best_f1 + _MIN_F1_GAIN:
            threshold = significant(thresholds[f1s.argmax()], 3)
            best, best_f1 = rules.model_copy(update={"threshold": threshold}), f1s.max()
    # A new subject may bring look-alikes of a kind that training lacked, and nothing limits how
    # many. So where nearly all marks clear the threshold with room to spare, half of it is used.
    higher = thresholds[thresholds > best.threshold]
    spare = [
        t for t in higher if best.counts(trace, truth, t - best.threshold).recall >= _SURE_RECALL
    ]
    middle = (best.threshold + max(spare, default=best.threshold)) / 2
    return best.model_copy(update={"threshold": significant(middle, 3)})


def corrected_decision(
    traces: Sequence[Trace], truths: Sequence[Truth], previous: EventDecision
) -> EventDecision:
    """Keep the previous durations, and move the threshold only as far as the reviews warrant."""
    trace, truth = _end_to_end(traces, truths)
    thresholds = previous.threshold + np.linspace(-2.5, 2.5, _THRESHOLDS)
    trace = trace.above(thresholds.min() - 1e-6)
    merits = []
    for shift in thresholds - previous.threshold:
        counts = previous.counts(trace, truth, shift)
        # Reviews leave out the sure hits, so F1 among them is not F1 on a recording.
        merits.append(counts.hits - 0.5 * counts.false_alarms - _MOVE_PENALTY * shift**2)
    threshold, _ = _best_threshold(thresholds, np.array(merits))
    return previous.model_copy(update={"threshold": threshold})


def _best_threshold(thresholds: Floats, merits: Floats) -> tuple[float, float]:
    """Return the middle of the best thresholds, and their smoothed merit."""
    padded = np.pad(merits, len(_SMOOTHING) // 2, "edge")
    smoothed = np.convolve(padded, _SMOOTHING, "valid")
    middle = np.median(thresholds[smoothed >= smoothed.max() - 1e-9])
    return significant(middle), float(smoothed.max())


def _end_to_end(traces: Sequence[Trace], truths: Sequence[Truth]) -> tuple[Trace, Truth]:
    """Put all recordings on one clock, so that one pass counts them all."""
    moved, starts_s, ends_s, edges_s = [], [], [], []
    next_start_s = 0.0
    for trace, truth in zip(traces, truths, strict=True):
        if not len(trace.scores):
            continue
        shift_s = next_start_s - min([trace.starts_s[0], *truth.edges_s[:1]])
        moved.append(Trace(trace.starts_s + shift_s, trace.ends_s + shift_s, trace.scores))
        starts_s.append(truth.starts_s + shift_s)
        ends_s.append(truth.ends_s + shift_s)
        edges_s.append(truth.edges_s + shift_s)
        next_start_s = max([trace.ends_s[-1], *truth.edges_s[-1:]]) + shift_s + _APART_S
    joined = Truth(np.concatenate(starts_s), np.concatenate(ends_s), np.concatenate(edges_s))
    return Trace.joined(moved), joined


def _thresholds(trace: Trace, truth: Truth, step_s: float) -> Floats:
    """From a sixth to four times as much time lies above these as the marks cover."""
    scores = trace.scores[np.isfinite(trace.scores)]
    marked = max((truth.ends_s - truth.starts_s).sum() / step_s, 1.0) / len(scores)
    largest = min(4 * marked, (1 + min(marked, 1)) / 2)
    smallest = min(marked, 1) / 6
    fractions_above = np.geomspace(largest, smallest, _THRESHOLDS)
    return np.asarray(np.quantile(scores, 1 - fractions_above))


def _duration_rules(
    durations_s: Floats, step_s: float, fractions: _Fractions
) -> list[EventDecision]:
    """Return rules to try, scaled to the marks. Of equally good ones, the first is kept."""
    typical_s = float(np.median(durations_s)) if len(durations_s) else 1.0
    longest_s = float(np.max(durations_s, initial=typical_s))

    def in_whole_steps(*fractions: float) -> list[float]:
        steps = [round(fraction * typical_s / step_s) for fraction in fractions]
        return list(dict.fromkeys(round(count * step_s, 6) for count in steps))

    choices = product(
        (3 * longest_s + 2 * step_s, 1.5 * longest_s + 2 * step_s),
        in_whole_steps(*fractions.widened),
        in_whole_steps(*fractions.merged),
        in_whole_steps(*fractions.shortest),
    )
    return [
        EventDecision(
            threshold=0,
            merge_s=merge_s,
            shortest_s=shortest_s,
            longest_s=round(limit_s, 1) if limit_s >= 1 else significant(limit_s, 2),
            widen_s=widen_s,
        )
        for limit_s, widen_s, merge_s, shortest_s in choices
    ]
