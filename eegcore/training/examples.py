"""Choosing, for each term, a real stretch of signal where it is low and one where it is high."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from eegcore.data import Recording
from eegcore.data.recording import MICROVOLT
from eegcore.dataset.selection import ChannelSelection
from eegcore.detection.detector import Detector
from eegcore.detection.task import task_of
from eegcore.evolution.text import significant
from eegcore.features import display
from eegcore.learners.model import Term
from eegcore.training.example_trace import ExampleTrace, TermExamples, packed
from eegcore.training.importance import TermRows
from eegcore.training.plan import Plan

_MAX_TERMS = 80
_PIXELS = 750
# Typical of a low or high value, where the very extremes would be artefacts.
_LOW, _HIGH = 0.15, 0.85
# An event is shown with this many of its lengths on either side.
_CONTEXT = 2.0
# Of a longer event, such as a seizure, so much is shaded. More would hide its waves.
_MAX_EVENT_S = 3.0


def term_examples(
    plan: Plan, detector: Detector, recordings: Sequence[TermRows]
) -> dict[str, TermExamples]:
    """The low example is of the class with the lowest median, and the high one likewise."""
    if not detector.channels:
        return {}
    owners = np.concatenate([np.full(len(r.targets), i) for i, r in enumerate(recordings)])
    places = np.concatenate([np.flatnonzero(recording.is_usable) for recording in recordings])
    targets = np.concatenate([recording.targets for recording in recordings])
    values = np.concatenate([recording.terms for recording in recordings])
    by_class = [np.flatnonzero(targets == target) for target in np.unique(targets[targets >= 0])]

    @lru_cache(8)
    def selection(owner: int) -> ChannelSelection:
        entry = recordings[owner].rows.entry
        assert entry is not None
        return plan.selection(plan.open(entry))

    def trace(term: Term, row: int, value: float) -> ExampleTrace:
        window_s, context_s = _window(detector, recordings, owners[row], places[row])
        label = detector.model.classes[targets[row]]
        return _trace(detector, selection(owners[row]), term, window_s, context_s, label, value)

    examples = {}
    for term, column in zip(detector.model.terms[:_MAX_TERMS], values.T, strict=False):
        ranked = sorted(by_class, key=lambda rows: float(np.median(column[rows])))
        low, high = (
            rows[np.argsort(column[rows])[int(level * len(rows))]]
            for rows, level in ((ranked[0], _LOW), (ranked[-1], _HIGH))
        )
        examples[term.name] = TermExamples(
            low=trace(term, low, column[low]), high=trace(term, high, column[high])
        )
    return examples


def _window(
    detector: Detector, recordings: Sequence[TermRows], owner: int, place: int
) -> tuple[tuple[float, float], float]:
    """Return the window to shade, and how much signal to show on either side of it."""
    windows = recordings[owner].rows.table.windows
    if detector.kind != "events":
        return (float(windows.onsets_s[place]), float(windows.ends_s[place])), 0.0
    durations_s = np.concatenate([recording.rows.marks.durations_s for recording in recordings])
    length_s = float(np.median(durations_s)) if len(durations_s) else 1.0
    length_s = min(length_s, _MAX_EVENT_S)
    centre_s = float(windows.centres_s[place])
    return (centre_s - length_s / 2, centre_s + length_s / 2), _CONTEXT * length_s


def _trace(
    detector: Detector,
    selection: ChannelSelection,
    term: Term,
    window_s: tuple[float, float],
    context_s: float,
    label: str,
    value: float,
) -> ExampleTrace:
    recording = selection.recording.source
    assert isinstance(recording, Recording)
    name = _channel(detector, selection, term, sum(window_s) / 2)
    channel = recording.channel(name)
    start_s, end_s = window_s[0] - context_s, window_s[1] + context_s
    line = display.line("", recording.read(name, start_s, end_s), start_s, channel.rate_hz, _PIXELS)
    peak, samples = packed(line.values)
    is_unknown = not channel.unit or (channel.unit_is_assumed and channel.unit == MICROVOLT)
    return ExampleTrace(
        recording=selection.name,
        channel=name,
        unit="units" if is_unknown else channel.unit,
        label=label,
        value=significant(value),
        window_s=window_s,
        start_s=start_s,
        end_s=end_s,
        peak=peak,
        samples=samples,
    )


def _channel(detector: Detector, selection: ChannelSelection, term: Term, at_s: float) -> str:
    leading = task_of(detector).predictor.leading_channel(detector, selection, at_s)
    return leading or selection.channels.get(_role(detector, term)) or selection.first_channel or ""


def _role(detector: Detector, term: Term) -> str:
    """Return the channel that a term reads, or the one where its spatial pattern is largest."""
    for column in detector.inputs:
        if column.name not in term.inputs:
            continue
        if column.channel:
            return column.channel
        fitted, number = detector.fitted_features.get(column.level), column.name.rpartition("_")[2]
        if isinstance(fitted, dict) and "patterns" in fitted and number.isdecimal():
            pattern = fitted["patterns"][int(number) - 1]
            return list(detector.channels)[int(np.abs(pattern).argmax())]
    return ""
