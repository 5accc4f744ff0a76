"""Measures of each event: its amplitude, its frequency and its sleep stage."""

import numpy as np

from eegcore.data import Hypnogram, Mark, Marks, Recording
from eegcore.data.arrays import Floats

EVENT_COLUMNS = ("peak_to_peak_uv", "frequency_hz", "stage")
_FREQUENCIES_HZ = (0.5, 25.0)
_RESOLUTION_S = 10.0

# Columns by name, each with a value for each mark.
Measures = dict[str, list[float | str | None]]


def event_measures(
    marks: Marks, recording: Recording | None, hypnogram: Hypnogram, channel: str | None = None
) -> Measures:
    """Measure each mark. `channel` is for marks that name none."""
    measures: Measures = {name: [] for name in EVENT_COLUMNS}
    stages = hypnogram.stages_at(marks.onsets_s + marks.durations_s / 2).tolist()
    for mark, stage in zip(marks, stages, strict=True):
        amplitude_uv, frequency_hz = _shape(mark, recording, channel) if recording else (None, None)
        measures["peak_to_peak_uv"].append(amplitude_uv)
        measures["frequency_hz"].append(frequency_hz)
        measures["stage"].append(stage if hypnogram else None)
    return measures


def _shape(
    mark: Mark, recording: Recording, channel: str | None
) -> tuple[float | None, float | None]:
    """The frequency is where the event stands out most from the time just before and after."""
    label = mark.channel or channel or recording.central_label()
    rate_hz = recording.channel(label).rate_hz
    values = recording.read(label, mark.onset_s - mark.duration_s, mark.end_s + mark.duration_s)
    count = len(values) // 3
    before, event, after = values[: 3 * count].reshape(3, count)
    if count < 4 or np.isnan(event).any():
        return None, None
    size = max(round(_RESOLUTION_S * rate_hz), count)
    frequencies_hz = np.fft.rfftfreq(size, 1 / rate_hz)
    background = np.minimum(_power(before, size), _power(after, size))
    inside = (frequencies_hz >= _FREQUENCIES_HZ[0]) & (frequencies_hz <= _FREQUENCIES_HZ[1])
    # EEG power falls with frequency, which would otherwise make every event a slow wave.
    excess = ((_power(event, size) - background) * frequencies_hz)[inside]
    return round(float(np.ptp(event)), 2), round(float(frequencies_hz[inside][excess.argmax()]), 1)


def _power(values: Floats, size: int) -> Floats:
    centred = np.nan_to_num(values - values.mean())
    return np.asarray(np.abs(np.fft.rfft(centred * np.hanning(len(values)), size)) ** 2)
