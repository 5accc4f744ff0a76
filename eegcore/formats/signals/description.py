"""What `eegcore info` and the import page say about a recording. It takes a pass through it."""

from typing import TypedDict

import numpy as np

from eegcore.data import Channel, Recording
from eegcore.formats.signals.embedded_marks import annotation_warnings, trigger_marks
from eegcore.formats.signals.file_types import is_packed
from eegcore.formats.signals.strict_edf import strict_reader_warning

_CHUNK_SAMPLES = 1 << 20


class ChannelDescription(TypedDict):
    """`label` is as in the file and `name` is distinct. `sd` is in the unit that `unit` names."""

    label: str
    name: str
    rate_hz: float
    unit: str
    samples: int
    sd: float | None
    kind: str
    unit_is_assumed: bool
    bad: bool


class Description(TypedDict):
    """What `eegcore info --json` prints. `annotations` does not count the `triggers`."""

    format: str
    recorded_s: float
    span_s: float
    gaps: list[list[float]]
    annotations: int
    triggers: int
    default_channel: str | None
    warnings: list[str]
    channels: list[ChannelDescription]


def all_warnings(recording: Recording) -> list[str]:
    """The recording's warnings, those on its annotations, and whether strict readers reject it."""
    warnings = [*recording.warnings, *annotation_warnings(recording)]
    path = recording.path
    if path and recording.format.startswith(("EDF", "BDF")) and not is_packed(path):
        warnings += filter(None, [strict_reader_warning(path)])
    return warnings


def describe(recording: Recording) -> Description:
    """The format, length, gaps, warnings and channels of a recording."""
    triggers = len(trigger_marks(recording))
    return Description(
        format=recording.format,
        recorded_s=round(recording.recorded_s, 7),
        span_s=round(recording.duration_s, 7),
        gaps=[list(gap) for gap in recording.gaps],
        annotations=len(recording.annotations) - triggers,
        triggers=triggers,
        default_channel=recording.central_label() if recording.eeg_labels else None,
        warnings=all_warnings(recording),
        channels=[_described(channel, recording) for channel in recording.channels],
    )


def _described(channel: Channel, recording: Recording) -> ChannelDescription:
    return ChannelDescription(
        label=channel.written_label or channel.label,
        name=channel.label,
        rate_hz=channel.rate_hz,
        unit=channel.unit.replace("µV", "uV"),
        samples=channel.samples,
        sd=_standard_deviation(channel) if channel.usable else None,
        kind=recording.kind_of(channel.label),
        unit_is_assumed=channel.unit_is_assumed,
        bad=channel.label in recording.bad_channels,
    )


def _standard_deviation(channel: Channel) -> float | None:
    """Pooled over chunks, so that a long channel is never in memory whole."""
    chunks = []
    for first in range(0, channel.samples, _CHUNK_SAMPLES):
        values = channel.read(first, min(first + _CHUNK_SAMPLES, channel.samples))
        present = values[np.isfinite(values)]
        if len(present):
            chunks.append((len(present), present.mean(), present.var()))
    if not chunks:
        return None
    counts, means, variances = np.array(chunks).T
    between = (means - np.average(means, weights=counts)) ** 2
    return float(np.sqrt(np.average(variances + between, weights=counts)))
