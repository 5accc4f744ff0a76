"""Measures of each event, and one row of figures for a recording."""

from collections import Counter
from typing import Any

import numpy as np

from eegcore.data import Hypnogram, Mark, Marks, Recording, Spans
from eegcore.data.arrays import Floats
from eegcore.data.marks import STAGES
from eegcore.scoring.sleep import night_statistics

EVENT_COLUMNS = ("peak_to_peak_uv", "frequency_hz", "stage")
_FREQUENCIES_HZ = (0.5, 25.0)
_RESOLUTION_S = 10.0


def event_measures(
    marks: Marks, recording: Recording | None, hypnogram: Hypnogram, channel: str | None = None
) -> dict[str, list[Any]]:
    """Columns with a value for each mark. `channel` is for marks that name none."""
    shapes = [_shape(mark, recording, channel) if recording else (None, None) for mark in marks]
    stages = hypnogram.stages_at(marks.onsets_s + marks.durations_s / 2).tolist()
    columns = (
        [s[0] for s in shapes],
        [s[1] for s in shapes],
        [s if hypnogram else None for s in stages],
    )
    return dict(zip(EVENT_COLUMNS, columns, strict=True))


def _shape(
    mark: Mark, recording: Recording, channel: str | None
) -> tuple[float | None, float | None]:
    """The frequency is where the event stands out most from the time just before and after."""
    label = mark.channel or channel or recording.central_label()
    rate_hz = recording.channel(label).rate_hz
    values = recording.read(label, mark.onset_s - mark.duration_s, mark.end_s + mark.duration_s)
    count = len(values) // 3
    before, own, after = values[: 3 * count].reshape(3, count)
    if count < 4 or np.isnan(own).any():
        return None, None
    size = max(round(_RESOLUTION_S * rate_hz), count)
    frequencies_hz = np.fft.rfftfreq(size, 1 / rate_hz)
    background = np.minimum(_power(before, size), _power(after, size))
    inside = (frequencies_hz >= _FREQUENCIES_HZ[0]) & (frequencies_hz <= _FREQUENCIES_HZ[1])
    # EEG power falls with frequency, which would otherwise make every event a slow wave.
    excess = ((_power(own, size) - background) * frequencies_hz)[inside]
    return round(float(np.ptp(own)), 2), round(float(frequencies_hz[inside][excess.argmax()]), 1)


def _power(values: Floats, size: int) -> Floats:
    centred = np.nan_to_num(values - values.mean())
    return np.asarray(np.abs(np.fft.rfft(centred * np.hanning(len(values)), size)) ** 2)


def densities(marks: Marks, looked_at: Spans, hypnogram: Hypnogram) -> dict[str, Any]:
    """The count, and events a minute overall and in each stage."""

    def per_minute(spans: Spans) -> float | None:
        return round(60 * len(marks.within(spans)) / spans.total_s, 3) if spans else None

    by_stage = {f"per_min_{s}": per_minute(hypnogram.spans(s) & looked_at) for s in STAGES}
    overall = {"count": len(marks.within(looked_at)), "per_min": per_minute(looked_at)}
    return overall | (by_stage if hypnogram else {})


def summary(kind: str, marks: Marks, looked_at: Spans, hypnogram: Hypnogram) -> dict[str, Any]:
    if kind == "events":
        mean_s = round(float(marks.durations_s.mean()), 3) if marks else None
        return densities(marks, looked_at, hypnogram) | {"mean_duration_s": mean_s}
    if kind == "stages":
        found = night_statistics(Hypnogram(marks), looked_at)
        return {name: value for name, value in found.items() if name != "transitions"}
    counts = Counter(mark.label for mark in marks)
    return {"count": len(marks)} | {f"count_{label}": counts[label] for label in sorted(counts)}
