"""A recording's epochs, their segments and their true stages."""

import numpy as np

from eegcore.data import EegcoreError, Windows
from eegcore.data.arrays import Strings
from eegcore.data.hypnogram import EPOCH_S
from eegcore.dataset.selection import ChannelSelection
from eegcore.dataset.targets import Target, true_stages
from eegcore.detection.tasks.stages.settings import StageSettings


def epochs_of(selection: ChannelSelection) -> Windows:
    """The grid lies on the hypnogram's, where there is one, so that no label is shifted."""
    if selection.table_windows is not None:
        return selection.table_windows
    first_s = round(selection.recording.hypnogram.start_s % EPOCH_S, 3) % EPOCH_S
    onsets_s = np.arange(first_s, selection.end_s - EPOCH_S + 0.05, EPOCH_S)
    if not len(onsets_s):
        raise EegcoreError(f"'{selection.name}' is shorter than one epoch. Use 30 s or more.")
    return Windows(onsets_s, np.full(len(onsets_s), EPOCH_S))


def segments_of(selection: ChannelSelection, epochs: Windows, count: int) -> Windows:
    """Cut each epoch into `count` windows. A feature table's rows cannot be cut."""
    if selection.table_windows is not None:
        return epochs
    length_s = EPOCH_S / count
    onsets_s = (epochs.onsets_s[:, None] + np.arange(count) * length_s).ravel()
    return Windows(onsets_s, np.full(len(onsets_s), length_s))


def true_classes(
    selection: ChannelSelection, target: Target, epochs: Windows, settings: StageSettings
) -> Strings:
    stages = true_stages(selection.recording, target, epochs, settings.has_six_stages)
    return settings.as_classes(stages)
