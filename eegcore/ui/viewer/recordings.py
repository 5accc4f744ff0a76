"""The viewer's routes for whole recordings: what there is, overviews, and channel settings."""

import base64
from collections.abc import Hashable
from functools import lru_cache

import numpy as np

from eegcore.charts import style
from eegcore.data import Recording
from eegcore.features import display
from eegcore.formats.clock import time_of_day_s
from eegcore.ui.viewer.messages import Epochs, MarkMessage, Message, mark_messages
from eegcore.ui.viewer.opening import Opening, opening_view, shown_unit
from eegcore.workspace import Workspace
from eegcore.workspace.detectors import Choice
from eegcore.workspace.montages import montages, save_montage

_SPECTROGRAM_COLUMNS = 600
# Power below this comes from a flat signal, and would use up the colour scale.
_SILENCE_DB = -150
# The colours of a detector and of artefacts are not among them.
_LABEL_COLOURS = (style.BLUE, style.GREEN, style.PINK, style.VIOLET, style.SKY, style.ORANGE)


class Colours(Message):
    stages: dict[str, str]
    series: tuple[str, ...]
    labels: tuple[str, ...]
    detector: str


class Library(Message):
    recordings: list[str]
    detectors: list[Choice]
    colours: Colours


class ChannelInfo(Message):
    label: str
    unit: str
    kind: str


class RecordingInfo(Message):
    """`clock_s` is the time of day at the start. `central` is the channel of the overviews."""

    duration_s: float
    gaps: tuple[tuple[float, float], ...]
    clock_s: float | None
    channels: list[ChannelInfo]
    central: str
    bad: list[str]
    train_on: list[str]
    montages: dict[str, list[str]]
    warnings: list[str]
    epochs: Epochs | None
    opening: Opening


class Spectrogram(Message):
    """`levels` is in Base64, a byte a cell: 0 where nothing was recorded, else 1 to 255."""

    columns: int
    top_hz: float
    levels: str


def library(workspace: Workspace, recording: str | None = None) -> Library:
    """What the project offers. `recording` serves only to choose the project."""
    return Library(
        recordings=[entry.name for entry in workspace.recordings.all() if entry.has_signal],
        detectors=workspace.detectors.choices(),
        colours=Colours(
            stages=dict(style.STAGE_COLOURS),
            series=style.SERIES_COLOURS,
            labels=_LABEL_COLOURS,
            detector=style.DETECTOR_COLOUR,
        ),
    )


def recording_info(workspace: Workspace, recording: str) -> RecordingInfo:
    entry, signal = workspace.recordings.get(recording), workspace.recordings.signal(recording)
    epochs = Epochs.of(workspace.recordings.opened(recording).hypnogram)
    channels = [
        ChannelInfo(
            label=channel.label, unit=shown_unit(channel), kind=signal.kind_of(channel.label)
        )
        for channel in signal.channels
        if channel.usable
    ]
    return RecordingInfo(
        duration_s=signal.duration_s,
        gaps=signal.gaps,
        clock_s=time_of_day_s(signal.start) if signal.start else None,
        channels=channels,
        central=_central_label(signal),
        bad=list(signal.bad_channels),
        train_on=list(entry.channels),
        montages=montages(workspace.database, signal),
        warnings=entry.summary["warnings"],
        epochs=epochs,
        opening=opening_view(signal, has_stages=epochs is not None),
    )


def _central_label(recording: Recording) -> str:
    if recording.eeg_labels:
        return recording.central_label()
    return next((channel.label for channel in recording.channels if channel.usable), "")


def spectrogram(workspace: Workspace, recording: str, channel: str) -> Spectrogram:
    signal = workspace.recordings.signal(recording)
    frequencies_hz, decibels = display.spectrogram(signal, channel, _SPECTROGRAM_COLUMNS)
    live = decibels[decibels > _SILENCE_DB]
    low, high = np.percentile(live, [3, 98]) if len(live) else (0, 1)
    brightness = ((decibels - low) / max(high - low, 1e-9)).clip(0, 1)
    levels = np.nan_to_num(1 + 254 * brightness).astype(np.uint8)
    return Spectrogram(
        columns=len(levels),
        top_hz=float(frequencies_hz[-1]),
        levels=base64.b64encode(levels.tobytes()).decode(),
    )


def bad_signal(workspace: Workspace, recording: str, channel: str) -> list[MarkMessage]:
    """The stretches of an EEG channel that cannot be read, each labelled with the reason."""
    entry = workspace.recordings.get(recording)
    version = entry.stamp, entry.rate_hz, entry.signal_unit
    return _bad_signal(workspace, recording, channel, version)


@lru_cache(32)
def _bad_signal(
    workspace: Workspace, recording: str, channel: str, version: Hashable
) -> list[MarkMessage]:
    """It takes a pass through the whole file, so it is kept for each `version` of that."""
    from eegcore.features.bad_signal import find_bad_signal

    signal = workspace.recordings.signal(recording)
    if signal.kind_of(channel) != "eeg":
        return []
    return mark_messages(find_bad_signal(signal, channel).with_fields(channel=channel))


def store_montage(
    workspace: Workspace, name: str, channels: list[str], recording: str | None = None
) -> None:
    """Montages are shared by all recordings; `recording` serves only to choose the project."""
    save_montage(workspace.database, name, channels)


def set_bad_channel(workspace: Workspace, recording: str, channel: str, is_bad: bool) -> None:
    stored = workspace.recordings.get(recording).bad_channels
    bad_channels = [label for label in stored if label != channel]
    if is_bad:
        bad_channels.append(channel)
    workspace.recordings.update(recording, bad_channels=bad_channels)


def set_training_channels(workspace: Workspace, recording: str, channels: list[str]) -> None:
    workspace.recordings.update(recording, channels=channels)
