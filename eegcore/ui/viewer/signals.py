"""What the viewer asks about a recording's signal."""

import base64
import json
import struct
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, Field

from eegcore.charts import style
from eegcore.data import Recording
from eegcore.data.electrodes import channel_kind
from eegcore.features import display
from eegcore.formats.clock import time_of_day_s
from eegcore.ui.viewer.detections import explanation_of
from eegcore.workspace import Workspace
from eegcore.workspace.montages import montages, save_montage

_NIGHT_COLUMNS = 600
Hertz = Annotated[float, Field(ge=0, le=1e4)]


class Decomposition(BaseModel):
    kind: Literal["dwt", "emd"]
    channel: str
    wavelet: str
    depth: int = Field(ge=1, le=10)


def library(workspace: Workspace) -> dict[str, Any]:
    return {
        "recordings": [entry.name for entry in workspace.recordings.all() if entry.has_signal],
        "detectors": [vars(choice) for choice in workspace.detectors.choices()],
        "colours": {
            "stages": style.STAGE_COLOURS,
            "series": style.SERIES_COLOURS,
            "detector": style.DETECTOR_COLOUR,
        },
    }


def facts(workspace: Workspace, recording: str) -> dict[str, Any]:
    entry, signal = workspace.recordings.get(recording), workspace.recordings.signal(recording)
    usable = [channel for channel in signal.channels if channel.usable]
    return {
        "durationS": signal.duration_s,
        "gaps": signal.gaps,
        "clockS": signal.start and time_of_day_s(signal.start),
        "channels": [
            {"label": c.label, "unit": c.unit, "kind": _kind(signal, c.label)} for c in usable
        ],
        "central": signal.central_label()
        if signal.eeg_labels
        else next((c.label for c in usable), ""),
        "bad": entry.bad_channels,
        "trainOn": entry.channels,
        "montages": montages(workspace.database, signal),
        "warnings": entry.summary["warnings"],
    }


def _kind(recording: Recording, label: str) -> str:
    return "eeg" if label in recording.eeg_labels else channel_kind(label)


def page(
    workspace: Workspace,
    recording: str,
    start: Annotated[float, Field(ge=0, le=1e8)],
    length: Annotated[float, Field(ge=0.5, le=300)],
    pixels: Annotated[int, Field(ge=10, le=8000)],
    channels: Annotated[list[str], Field(max_length=512)],
    filters: tuple[Hertz, Hertz, Hertz] = (0, 0, 0),
    decomposition: Decomposition | None = None,
    detector: str | None = None,
) -> bytes:
    """The length of a JSON header, the header, and then each line's values as 32-bit floats."""
    signal, end = workspace.recordings.signal(recording), start + length
    chosen = display.Filters(
        max(filters[0], 0.05) if filters[0] else 0,
        max(filters[1], 1) if filters[1] else 0,
        filters[2],
    )
    lines = []
    for label in channels:
        # Filters that suit EEG would wipe out breathing or oxygen.
        own = chosen if _kind(signal, label) != "other" else display.Filters()
        values = display.filtered(signal, label, start, end, own)
        lines.append(display.line(label, values, start, signal.channel(label).rate_hz, pixels))
    if decomposition:
        rate_hz = signal.channel(decomposition.channel).rate_hz
        levels = _levels(signal, start, end, decomposition).items()
        lines += [display.line(title, values, start, rate_hz, pixels) for title, values in levels]
    described = [
        {
            "title": x.title,
            "startS": x.start_s,
            "stepS": x.step_s,
            "isRange": x.is_range,
            "count": len(x.values),
        }
        for x in lines
    ]
    explanation = explanation_of(workspace, recording, detector, start, end) if detector else None
    header = json.dumps({"lines": described, "explanation": explanation}).encode()
    header += b" " * (-len(header) % 4)
    numbers = (line.values.clip(-1e30, 1e30).astype("<f4").tobytes() for line in lines)
    return b"".join([struct.pack("<I", len(header)), header, *numbers])


def _levels(
    signal: Recording, start_s: float, end_s: float, asked: Decomposition
) -> dict[str, Any]:
    if asked.kind == "emd":
        return display.mode_levels(signal, asked.channel, start_s, end_s, asked.depth)
    return display.wavelet_levels(signal, asked.channel, start_s, end_s, asked.wavelet, asked.depth)


def night(workspace: Workspace, recording: str, channel: str) -> dict[str, Any]:
    """A spectrogram as bytes: 0 where nothing was recorded, else 1 to 255."""
    frequencies_hz, decibels = display.spectrogram(
        workspace.recordings.signal(recording), channel, _NIGHT_COLUMNS
    )
    live = decibels[decibels > -150]
    low, high = np.percentile(live, [3, 98]) if len(live) else (0, 1)
    levels = np.nan_to_num(1 + 254 * ((decibels - low) / max(high - low, 1e-9)).clip(0, 1))
    return {
        "columns": len(levels),
        "topHz": float(frequencies_hz[-1]),
        "levels": base64.b64encode(levels.astype(np.uint8).tobytes()).decode(),
    }


def montage(workspace: Workspace, name: str, channels: list[str]) -> None:
    save_montage(workspace.database, name, channels)


def mark_bad(workspace: Workspace, recording: str, channel: str, is_bad: bool) -> None:
    others = [
        label for label in workspace.recordings.get(recording).bad_channels if label != channel
    ]
    workspace.recordings.update(recording, bad_channels=others + [channel] * is_bad)


def train_on(workspace: Workspace, recording: str, channels: list[str]) -> None:
    workspace.recordings.update(recording, channels=channels)


ANSWERS = (library, facts, page, night, montage, mark_bad, train_on)
