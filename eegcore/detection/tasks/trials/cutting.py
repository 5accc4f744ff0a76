"""Cutting a recording into trials."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from eegcore.data import Mark, Marks, Windows
from eegcore.data.arrays import Bools
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import ALL, ANY, Target
from eegcore.detection.tasks.trials.settings import SHORTEST_TRIAL_S, TrialSettings


@dataclass(frozen=True)
class Trials:
    """Each trial's row in a marks table, and the window that is measured for it."""

    marks: Marks
    windows: Windows
    is_cued: bool = False

    def __len__(self) -> int:
        return len(self.marks)

    def take(self, kept: Bools) -> "Trials":
        return Trials(Marks(compress(self.marks, kept)), self.windows.take(kept), self.is_cued)

    def measurable(self, selection: ChannelSelection) -> "Trials":
        """Drop trials that are too short, and cued ones that reach into a gap or an artefact."""
        kept = self.windows.durations_s >= SHORTEST_TRIAL_S
        if self.is_cued:
            kept &= selection.usable_spans.covers(self.windows.onsets_s, self.windows.ends_s)
        return self.take(kept)


def labelled_trials(selection: ChannelSelection, target: Target, settings: TrialSettings) -> Trials:
    """Return the trials whose class is known, from cues or from the study's label column."""
    recording = selection.recording
    if target.scorers:
        scorers = target.scorers if target.scorer in (ANY, ALL) else (target.scorer,)
        marks = Marks()
        for scorer in scorers:
            if scoring := recording.scorings.get(scorer):
                marks += scoring.marks.within(scoring.scored)
        return after_cues(cues_in(marks, target.labels), selection, settings)
    spellings = {label.casefold(): label for label in target.labels}
    if label := spellings.get((recording.label or "").casefold()):
        return whole_recording(selection, label)
    return Trials(Marks(), Windows(np.empty(0), np.empty(0)))


def cues_in(marks: Marks, labels: Sequence[str]) -> Marks:
    """Return one cue at each time, spelt as in `labels`."""
    spellings = {label.casefold(): label for label in labels}
    cues = {}
    for mark in marks.labelled(*labels):
        cues[mark.onset_s] = Mark(mark.onset_s, mark.duration_s, spellings[mark.label.casefold()])
    return Marks(cues.values())


def after_cues(cues: Marks, selection: ChannelSelection, settings: TrialSettings) -> Trials:
    table_windows = selection.table_windows
    if table_windows is not None:
        # A table has a row for each trial already: the one that the cue lies in.
        times_s = cues.onsets_s + np.minimum(cues.durations_s / 2, 1e-3) + 1e-6
        rows = np.maximum(table_windows.onsets_s.searchsorted(times_s) - 1, 0)
        trials = Trials(cues, table_windows.take(rows), is_cued=True)
        return trials.take(table_windows.ends_s[rows] > times_s)
    lengths_s = np.full(len(cues), settings.window_end_s - settings.window_start_s)
    return Trials(cues, Windows(cues.onsets_s + settings.window_start_s, lengths_s), is_cued=True)


def whole_recording(selection: ChannelSelection, label: str) -> Trials:
    """Return the recording as one trial, or each row of a feature table as one."""
    windows = selection.table_windows
    if windows is None:
        windows = Windows(np.zeros(1), np.array([selection.end_s]))
    rows = zip(windows.onsets_s.tolist(), windows.durations_s.tolist(), strict=True)
    return Trials(Marks(Mark(onset_s, duration_s, label) for onset_s, duration_s in rows), windows)


def sliding_trials(selection: ChannelSelection, window_s: float) -> Trials:
    """Return windows that overlap by half. Each one's mark is its middle half."""
    step_s = max(window_s, SHORTEST_TRIAL_S) / 2
    stretches = [np.empty(0)]
    for start_s, end_s in selection.usable_spans:
        stretches.append(np.arange(start_s, end_s - 2 * step_s + 1e-6, step_s))
    onsets_s = np.concatenate(stretches)
    marks = Marks(Mark(onset_s + step_s / 2, step_s, "") for onset_s in onsets_s.tolist())
    return Trials(marks, Windows(onsets_s, np.full(len(onsets_s), 2 * step_s)))
