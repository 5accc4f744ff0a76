"""A recording's epochs: their grid, their bad signal, their segments and their true stages."""

from dataclasses import dataclass, replace

import numpy as np

from eegcore.data import EegcoreError, Marks, Recording, Windows
from eegcore.data.arrays import Bools, Strings
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import Target, true_stages
from eegcore.detection.tasks.stages.settings import StageSettings
from eegcore.features.bad_signal import epoch_reasons, find_bad_signal, seconds_within

# Why an epoch has no stage, besides the kinds of bad signal.
NOT_RECORDED = "not recorded"
MARKED_ARTEFACT = "marked artefact"
FLAT_OR_MISSING = "flat or missing"


@dataclass(frozen=True)
class Epochs:
    """`selection` skips the `bad_signal`. `segments` are the windows that are measured."""

    windows: Windows
    segments: Windows
    selection: ChannelSelection
    bad_signal: Marks

    @property
    def is_bad(self) -> Bools:
        return np.asarray(epoch_reasons(self.bad_signal, self.windows) != "")

    def reasons(self, is_measured: Bools) -> Strings:
        """Why each epoch could not be measured, or "" where it could."""
        selection, half_s = self.selection, self.windows.durations_s / 2
        bad = epoch_reasons(self.bad_signal, self.windows)
        # An epoch may also be lost to bad signal and a gap together, neither being half of it.
        touched = epoch_reasons(self.bad_signal, self.windows, min_fraction=0)
        causes: list[tuple[Bools, Strings | str]] = [
            (is_measured, ""),
            (seconds_within(selection.recording.spans, self.windows) < half_s, NOT_RECORDED),
            (bad != "", bad),
            (
                seconds_within(selection.skip - self.bad_signal.spans, self.windows) > 0,
                MARKED_ARTEFACT,
            ),
            (touched != "", touched),
        ]
        return np.select([when for when, _ in causes], [why for _, why in causes], FLAT_OR_MISSING)


def epochs_of(selection: ChannelSelection, settings: StageSettings) -> Epochs:
    """A feature table's rows are its epochs, and can be neither cut nor checked."""
    if selection.table_windows is not None:
        return Epochs(selection.table_windows, selection.table_windows, selection, Marks())
    windows = _grid(selection, settings.epoch_s)
    length_s = settings.epoch_s / settings.segments
    onsets_s = (windows.onsets_s[:, None] + np.arange(settings.segments) * length_s).ravel()
    segments = Windows(onsets_s, np.full(len(onsets_s), length_s))
    bad_signal = _bad_signal(selection) if settings.skip_bad_signal else Marks()
    selection = replace(selection, skip=selection.skip | bad_signal.spans)
    return Epochs(windows, segments, selection, bad_signal)


def _grid(selection: ChannelSelection, epoch_s: float) -> Windows:
    """The grid lies on the hypnogram's, where there is one, so that no label is shifted."""
    first_s = round(selection.recording.hypnogram.start_s % epoch_s, 3) % epoch_s
    onsets_s = np.arange(first_s, selection.end_s - epoch_s + 0.05, epoch_s)
    if not len(onsets_s):
        raise EegcoreError(
            f"'{selection.name}' is shorter than one epoch. Use {epoch_s:g} s or more."
        )
    return Windows(onsets_s, np.full(len(onsets_s), epoch_s))


def _bad_signal(selection: ChannelSelection) -> Marks:
    """Only EEG is checked, since a quiet EMG looks like noise."""
    recording = selection.recording.source
    assert isinstance(recording, Recording)
    marks = Marks()
    for role, label in selection.channels.items():
        if not {role, recording.kind_of(label)} & {"eog", "emg"}:
            marks += find_bad_signal(recording, label)
    return marks


def true_classes(
    selection: ChannelSelection, target: Target, epochs: Windows, settings: StageSettings
) -> Strings:
    stages = true_stages(selection.recording, target, epochs, settings.has_six_stages)
    return settings.as_classes(stages, target.labels)
