"""Reading a recording of any supported format."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eegcore.data import Channel, EegcoreError, FeatureTable, Recording
from eegcore.data.errors import listing
from eegcore.formats import limits
from eegcore.formats.files import existing_file
from eegcore.formats.signals import text_signals
from eegcore.formats.signals.edf import read_edf
from eegcore.formats.signals.edf_annotations import annotation_warnings
from eegcore.formats.signals.edf_header import BLOCK, is_edf
from eegcore.formats.signals.mne_bridge import mne_format, read_with_mne
from eegcore.formats.signals.units import in_microvolts

Source = Recording | FeatureTable
_CHUNK_SAMPLES = 1 << 20


def read_recording(
    path: str | Path, *, rate_hz: float | None = None, unit: str | None = None
) -> Recording:
    """Open EDF, BDF, BrainVision, EEGLAB, FIF or text. Voltages are given in µV.

    `rate_hz` is for text that has no column of times. `unit` overrules the file's EEG unit.
    """
    source = read_source(path, rate_hz, unit)
    if isinstance(source, FeatureTable):
        raise EegcoreError(
            f"'{source.name}' is a table of features, and holds no signal. Name a recording."
        )
    return source


def read_source(path: str | Path, rate_hz: float | None = None, unit: str | None = None) -> Source:
    """A recording, or a feature table that stands in for one."""
    found = existing_file(path)
    if rate_hz is not None and not 0 < rate_hz <= limits.RATE_HZ:
        raise EegcoreError(f"The sampling rate cannot be {rate_hz:g} Hz. Give one such as 256.")
    if not is_binary_recording(found):
        columns = text_signals.read_columns(found)
        if columns.is_feature_table:
            return text_signals.as_feature_table(columns)
        recording = text_signals.as_recording(columns, rate_hz)
    else:
        recording = read_with_mne(found) if mne_format(found) else read_edf(found)
        if rate_hz and all(abs(c.rate_hz / rate_hz - 1) > 1e-3 for c in recording.channels):
            warning = f"The file gives its own sampling rate, so {rate_hz:g} Hz was not used."
            recording = replace(recording, warnings=(*recording.warnings, warning))
    return in_microvolts(_with_distinct_labels(recording), unit)


def is_binary_recording(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(BLOCK)
    return is_edf(start) or path.suffix.lower() in (".edf", ".bdf") or bool(mne_format(path))


def _with_distinct_labels(recording: Recording) -> Recording:
    channels, taken = [], set()
    for position, channel in enumerate(recording.channels, 1):
        label, copy = channel.label or f"channel {position}", 1
        while label in taken or (copy > 1 and label in recording.labels):
            copy += 1
            label = f"{channel.label} #{copy}"
        taken.add(label)
        channels.append(replace(channel, label=label, written_label=channel.label))
    renamed = [channel.label for channel in channels if channel.label != channel.written_label]
    warning = f"Some labels are empty or used twice. Those channels are named {listing(renamed)}."
    warnings = (*recording.warnings, warning) if renamed else recording.warnings
    return replace(recording, channels=tuple(channels), warnings=warnings)


def all_warnings(recording: Recording) -> list[str]:
    """Also those that take a pass through the file to find."""
    return [*recording.warnings, *annotation_warnings(recording)]


def describe(recording: Recording) -> dict[str, Any]:
    """What `eegcore info --json` prints."""
    return {
        "format": recording.format,
        "recorded_s": round(recording.recorded_s, 7),
        "span_s": round(recording.duration_s, 7),
        "gaps": [list(gap) for gap in recording.gaps],
        "annotations": len(recording.annotations),
        "warnings": all_warnings(recording),
        "channels": [
            {
                "label": channel.written_label or channel.label,
                "name": channel.label,
                "rate_hz": channel.rate_hz,
                "unit": channel.unit.replace("µV", "uV"),
                "samples": channel.samples,
                "sd": _standard_deviation(channel),
            }
            for channel in recording.channels
        ],
    }


def _standard_deviation(channel: Channel) -> float | None:
    parts = []
    for first in range(0, channel.samples if channel.usable else 0, _CHUNK_SAMPLES):
        values = channel.read(first, min(first + _CHUNK_SAMPLES, channel.samples))
        present = values[np.isfinite(values)]
        if len(present):
            parts.append((len(present), present.mean(), present.var()))
    if not parts:
        return None
    counts, means, variances = np.array(parts).T
    between = (means - np.average(means, weights=counts)) ** 2
    return float(np.sqrt(np.average(variances + between, weights=counts)))
