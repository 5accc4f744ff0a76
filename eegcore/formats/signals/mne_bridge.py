"""To and from mne, which also reads BrainVision, EEGLAB and FIF files for us."""

import re
from dataclasses import dataclass, replace
from datetime import UTC
from pathlib import Path
from typing import Any

import numpy as np

from eegcore.data import Channel, EegcoreError, Mark, Marks, Recording, Spans
from eegcore.data.arrays import Floats
from eegcore.data.electrodes import channel_kind
from eegcore.data.recording import MICROVOLT
from eegcore.formats import limits
from eegcore.formats.marks.stage_names import with_stage_names
from eegcore.formats.signals.units import in_microvolts

FORMATS = {".vhdr": "BrainVision", ".set": "EEGLAB", ".fif": "FIF", ".fif.gz": "FIF"}
# The files that go with a BrainVision or EEGLAB header.
COMPANIONS = (".vmrk", ".eeg", ".fdt", ".dat")
_GAP = "BAD_ACQ_SKIP"
_FIFF_VOLT = 107
_VOLTAGE_TYPES = ("eeg", "eog", "emg", "ecg", "seeg", "ecog", "dbs", "misc", "bio")


def mne_format(path: Path) -> str | None:
    return next((name for end, name in FORMATS.items() if path.name.lower().endswith(end)), None)


def read_with_mne(path: Path) -> Recording:
    import mne

    kind = mne_format(path) or ""
    readers = {"BrainVision": "brainvision", "EEGLAB": "eeglab", "FIF": "fif"}
    if kind == "BrainVision":
        _check_companions(path)
    try:
        raw = getattr(mne.io, f"read_raw_{readers[kind]}")(path, preload=False, verbose="error")
        raw.get_data(start=max(raw.n_times - 1, 0), verbose="error")
    except Exception as error:  # mne raises whatever its parsers do.
        problem = " ".join(str(error).split())[:160].rstrip(".")
        raise EegcoreError(
            f"'{path.name}' cannot be read as {kind} ({problem}). "
            "Keep it beside the files that belong to it, or export it as EDF."
        ) from error
    limits.check_count(path.name, len(raw.ch_names), limits.CHANNELS, "channels")
    return replace(_recording(raw, path.name), format=kind)


def _check_companions(path: Path) -> None:
    limits.check_size(path, limits.TABLE_BYTES, "Check that it is a BrainVision header.")
    named = re.findall(rb"^\s*(?:data|marker)file\s*[=:](.*)", path.read_bytes(), re.I | re.M)
    if any(re.search(rb"[/\\]", name) for name in named):
        raise EegcoreError(f"'{path.name}' names a file in another folder. Keep them together.")


def from_mne(source: Any) -> Recording | Marks:
    """Turn an `mne.io.Raw` into a recording, or `mne.Annotations` into marks."""
    if hasattr(source, "ch_names") and hasattr(source, "info"):
        return in_microvolts(_recording(source, "recording"))
    return _marks(source, 0.0)


@dataclass(frozen=True)
class _RawSamples:
    """`stored` are the raw's sample ranges outside its gaps."""

    raw: Any
    position: int
    stored: tuple[tuple[int, int], ...]

    def __call__(self, first: int, stop: int) -> Floats:
        pieces, passed = [np.empty(0)], 0
        for low, high in self.stored:
            a, b = low + max(first - passed, 0), min(low + stop - passed, high)
            if a < b:
                pieces.append(self.raw.get_data([self.position], a, b, verbose="error")[0])
            passed += high - low
        return np.concatenate(pieces)


def _recording(raw: Any, name: str) -> Recording:
    rate_hz = float(raw.info["sfreq"])
    marks = _marks(raw.annotations, raw.first_time)
    recorded = Spans([(0.0, raw.n_times / rate_hz)]) - marks.labelled(_GAP).spans
    stored = tuple((round(a * rate_hz), round(b * rate_hz)) for a, b in recorded)
    channels = tuple(
        Channel(
            _label(info["ch_name"], kind),
            rate_hz,
            "V" if info["unit"] == _FIFF_VOLT and kind in _VOLTAGE_TYPES else "",
            sum(high - low for low, high in stored),
            _RawSamples(raw, position, stored),
        )
        for position, (info, kind) in enumerate(
            zip(raw.info["chs"], raw.get_channel_types(), strict=True)
        )
    )
    start = raw.info["meas_date"]
    if start is not None:
        start = (start + np.timedelta64(round(raw.first_time * 1e6), "us").item()).replace(
            tzinfo=None
        )
    spans = Spans((low / rate_hz, high / rate_hz) for low, high in stored)
    return Recording(name, channels, spans, marks.where(lambda m: m.label != _GAP), start, "mne")


def _label(name: str, kind: str) -> str:
    """A recording knows a channel's kind by its label alone, so the label must tell it."""
    is_hidden = kind in ("eog", "emg", "ecg") and channel_kind(name) != kind
    return f"{kind.upper()} {name}" if is_hidden else name


def _marks(annotations: Any, first_s: float) -> Marks:
    return with_stage_names(
        Mark(
            float(row["onset"]) - first_s, float(row["duration"]), str(row["description"]), channel
        )
        for row in annotations
        for channel in row.get("ch_names") or [None]
    )


def to_mne(source: Recording | Marks, labels: list[str] | None = None) -> Any:
    """Turn a recording into an `mne.io.Raw`, or marks into `mne.Annotations`.

    A Raw has one rate, so name the channels in `labels` where they differ. Gaps are filled with
    zeros and annotated `BAD_ACQ_SKIP`.
    """
    import mne

    if isinstance(source, Marks):
        own = [(mark.channel,) if mark.channel else () for mark in source]
        texts = [mark.label for mark in source]
        return mne.Annotations(source.onsets_s, source.durations_s, texts, ch_names=own)
    channels = [source.channel(label) for label in labels or source.labels]
    channels = [channel for channel in channels if channel.usable]
    if len({channel.rate_hz for channel in channels}) != 1:
        raise EegcoreError(
            f"An mne Raw has one rate, and the channels of '{source.name}' do not. "
            "Name channels of one rate in 'labels'."
        )
    names = [channel.label for channel in channels]
    info = mne.create_info(names, channels[0].rate_hz, [_type(source, c) for c in channels])
    values = [source.read(c.label) * (1e-6 if c.unit == MICROVOLT else 1.0) for c in channels]
    raw = mne.io.RawArray(np.nan_to_num(values), info, verbose="error")
    raw.set_meas_date(source.start and source.start.replace(tzinfo=UTC))
    marks = [m if m.channel in names else replace(m, channel=None) for m in source.annotations]
    marks += [Mark(start, end - start, _GAP) for start, end in source.gaps]
    return raw.set_annotations(to_mne(Marks(marks)), verbose="error")


def _type(recording: Recording, channel: Channel) -> str:
    kind = "eeg" if channel.label in recording.eeg_labels else channel_kind(channel.label)
    return kind if kind in ("eeg", "eog", "emg", "ecg") and channel.unit == MICROVOLT else "misc"
