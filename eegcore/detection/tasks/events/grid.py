"""The sliding windows in which events are looked for."""

import numpy as np

from eegcore.data import Spans, Windows
from eegcore.dataset.selection import ChannelSelection
from eegcore.features.base import FeatureSet

# This much time is measured beside a scored stretch, so that events at its edges are seen whole.
MARGIN_S = 3.0


def sliding_windows(selection: ChannelSelection, features: FeatureSet, spans: Spans) -> Windows:
    """Return the windows of the recording's fixed grid that have their centres in `spans`."""
    table_windows = selection.table_windows
    if table_windows is not None:
        return table_windows.take(spans.contains(table_windows.centres_s))
    length_s, step = features.sliding_window()
    centres = spans & selection.recording.spans.widened(-length_s / 2 + 1e-5)
    positions = [np.empty(0)]
    for span in centres:
        first, stop = np.ceil((np.array(span) - length_s / 2) / step)
        positions.append(np.arange(first, stop))
    onsets_s = np.concatenate(positions) * step
    return Windows(onsets_s, np.full(len(onsets_s), length_s))


def step_s(selection: ChannelSelection, features: FeatureSet) -> float:
    """Return the time from one window to the next."""
    if selection.table_windows is None:
        return features.sliding_window()[1]
    return median_step_s(selection.table_windows)


def median_step_s(windows: Windows) -> float:
    return float(np.median(np.diff(windows.onsets_s))) if len(windows) > 1 else 1.0
