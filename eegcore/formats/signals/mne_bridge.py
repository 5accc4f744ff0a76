"""Converting to and from mne's `Raw` and `Annotations`."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from eegcore.data import Channel, EegcoreError, Mark, Marks, Recording, Spans
from eegcore.data.arrays import Floats
from eegcore.data.electrodes import Kind, channel_kind
from eegcore.data.recording import MICROVOLT
from eegcore.formats.signals.embedded_marks import EmbeddedMarks, FoundMarks
from eegcore.formats.signals.triggers import TriggerChannel, is_trigger_label, read_triggers
from eegcore.formats.signals.units import in_microvolts
from eegcore.formats.stage_names import with_stage_names

if TYPE_CHECKING:
    # mne takes long to import, so it is loaded only where it is used.
    from mne import Annotations
    from mne.io import BaseRaw

_GAP = "BAD_ACQ_SKIP"
_FIFF_VOLT = 107
_VOLTAGE_TYPES = ("eeg", "eog", "emg", "ecg", "seeg", "ecog", "dbs", "misc", "bio")
# Intracranial types are absent: such channels serve as the EEG where there is no other.
_KINDS: dict[str, Kind | None] = {"eeg": "eeg", "eog": "eog", "emg": "emg", "ecg": "ecg"}
_KINDS |= dict.fromkeys(("seeg", "ecog", "dbs", "csd"))


def from_mne(
    source: "BaseRaw | Annotations", recording: "Recording | BaseRaw | None" = None
) -> Recording | Marks:
    """Turn an `mne.io.Raw` into a recording, or `mne.Annotations` into marks.

    A Raw keeps its channel types, bad channels and annotations. Its trigger channels give marks,
    and stretches annotated `BAD_ACQ_SKIP` become gaps. Its samples are read on demand.

    Parameters
    ----------
    source : mne.io.Raw or mne.Annotations
        What to convert.
    recording : Recording or mne.io.Raw, optional
        The recording that the annotations belong to. Annotations count from their `orig_time`,
        which is not the first sample of a cropped recording; with `recording` they are moved to
        count from its first sample.

    Returns
    -------
    Recording or Marks
        Voltages are in µV, and times in seconds.

    Raises
    ------
    EegcoreError
        If `source` is neither, or its annotations cannot be placed on `recording`.

    Examples
    --------
    >>> raw = mne.io.read_raw("sample_data/synthetic-1.edf").crop(60)
    >>> recording = eegcore.from_mne(raw)
    >>> marks = eegcore.from_mne(raw.annotations, recording)
    """
    import mne

    if isinstance(source, mne.io.BaseRaw):
        return in_microvolts(recording_of(source, "recording"))
    if not isinstance(source, mne.Annotations):
        raise EegcoreError(
            f"from_mne takes an mne Raw or Annotations, and was given {type(source).__name__}."
        )
    if recording is None:
        return _marks(source, 0.0)
    if isinstance(recording, Recording):
        return _marks(source, _seconds_after(source.orig_time, recording.start))
    if source is recording.annotations:
        return _marks(source, _first_sample_s(recording))
    return _marks(source, _seconds_after(source.orig_time, _start_of(recording)))


def _seconds_after(orig_time: datetime | None, start: datetime | None) -> float:
    """When a recording starts, on the clock of annotations."""
    if orig_time is None:
        return 0.0
    if start is None:
        raise EegcoreError(
            "The annotations count from their orig_time, and the recording has no start time. "
            "Set its measurement date, or leave the recording out."
        )
    return (start - orig_time.replace(tzinfo=None)).total_seconds()


def _start_of(raw: "BaseRaw") -> datetime | None:
    measured: datetime | None = raw.info["meas_date"]
    if measured is None:
        return None
    return measured.replace(tzinfo=None) + timedelta(seconds=float(raw.first_time))


def _first_sample_s(raw: "BaseRaw") -> float:
    """When a Raw's first sample was taken, on the clock of its own annotations."""
    orig_time, start = raw.annotations.orig_time, _start_of(raw)
    if orig_time is None or start is None:
        return float(raw.first_time)
    return _seconds_after(orig_time, start)


@dataclass(frozen=True)
class _RawSamples:
    """`stored` are the Raw's ranges of samples outside its gaps."""

    raw: "BaseRaw"
    position: int
    stored: tuple[tuple[int, int], ...]

    def __call__(self, first: int, stop: int) -> Floats:
        pieces, passed = [np.empty(0)], 0
        for low, high in self.stored:
            begin, end = low + max(first - passed, 0), min(low + stop - passed, high)
            if begin < end:
                pieces.append(self.raw.get_data([self.position], begin, end, verbose="error")[0])
            passed += high - low
        return np.concatenate(pieces)


def recording_of(raw: "BaseRaw", name: str, *, has_types: bool = True) -> Recording:
    """A Raw as a recording in volts. Without `has_types`, mne has only assumed the type EEG."""
    rate_hz = float(raw.info["sfreq"])
    marks = _marks(raw.annotations, _first_sample_s(raw))
    recorded = Spans([(0.0, raw.n_times / rate_hz)]) - marks.labelled(_GAP).spans
    stored = tuple((round(start * rate_hz), round(end * rate_hz)) for start, end in recorded)
    spans = Spans((low / rate_hz, high / rate_hz) for low, high in stored)
    types = raw.get_channel_types()
    channels, triggers = [], []
    for position, info in enumerate(raw.info["chs"]):
        written, mne_type = info["ch_name"], types[position]
        is_trigger = mne_type == "stim" or is_trigger_label(written)
        is_volts = info["unit"] == _FIFF_VOLT and mne_type in _VOLTAGE_TYPES
        channel = Channel(
            label=typed_label(written, mne_type),
            rate_hz=rate_hz,
            unit="V" if is_volts else "",
            samples=sum(high - low for low, high in stored),
            read=_RawSamples(raw, position, stored),
            written_label=written,
            stated_kind=_stated_kind(mne_type, has_types, "eeg" in types),
        )
        channels.append(channel)
        # Some readers give an event both as an annotation and as a channel of that name.
        if is_trigger and written not in marks.labels:
            triggers.append(TriggerChannel(channel, is_biosemi=written == "Status"))
    annotations = partial(FoundMarks, marks.where(lambda mark: mark.label != _GAP))
    bad = tuple(c.label for c in channels if c.written_label in raw.info["bads"])
    return Recording(
        name=name,
        channels=tuple(channels),
        spans=spans,
        annotations=EmbeddedMarks(annotations, partial(read_triggers, triggers, spans)),
        start=_start_of(raw),
        format="mne",
        bad_channels=bad,
        bad_in_file=bad,
    )


def _stated_kind(mne_type: str, has_types: bool, has_eeg: bool) -> Kind | None:
    # mne.create_info makes every channel `misc` unless it is told otherwise.
    if (mne_type == "eeg" and not has_types) or (mne_type == "misc" and not has_eeg):
        return None
    return _KINDS.get(mne_type, "other")


def typed_label(label: str, channel_type: str) -> str:
    """A detector knows a channel's role by its label alone, so the label must tell the type."""
    is_hidden = channel_type in ("eog", "emg", "ecg") and channel_kind(label) != channel_type
    return f"{channel_type.upper()} {label}" if is_hidden else label


def _marks(annotations: "Annotations", first_s: float) -> Marks:
    marks = []
    for row in annotations:
        onset_s = round(float(row["onset"]) - first_s, 7)
        for channel in row.get("ch_names") or [None]:
            marks.append(Mark(onset_s, float(row["duration"]), str(row["description"]), channel))
    return with_stage_names(marks)


def to_mne(source: Recording | Marks, labels: list[str] | None = None) -> "BaseRaw | Annotations":
    """Turn a recording into an `mne.io.Raw`, or marks into `mne.Annotations`.

    Parameters
    ----------
    source : Recording or Marks
        What to convert.
    labels : list of str, optional
        The channels to take, which may be derived ones. The default is all usable channels.
        A Raw has one sampling rate, so name the channels where their rates differ.

    Returns
    -------
    mne.io.RawArray or mne.Annotations
        A Raw is in volts and in memory, with the channel types, bad channels and annotations.
        Its gaps are filled with zeros and annotated `BAD_ACQ_SKIP`. Annotations count seconds
        from the first sample.

    Raises
    ------
    EegcoreError
        If the channels differ in sampling rate.

    Examples
    --------
    >>> recording = eegcore.read_recording("sample_data/synthetic-1.edf")
    >>> spectrum = eegcore.to_mne(recording, ["C3-M2"]).compute_psd()
    """
    import mne

    if isinstance(source, Marks):
        return _annotations(source)
    channels = [source.channel(label) for label in labels or source.labels]
    channels = [channel for channel in channels if channel.usable]
    if len({channel.rate_hz for channel in channels}) != 1:
        raise EegcoreError(
            f"An mne Raw has one rate, and the channels of '{source.name}' do not. "
            "Name channels of one rate in 'labels'."
        )
    names = [channel.label for channel in channels]
    info = mne.create_info(names, channels[0].rate_hz, [_mne_type(source, c) for c in channels])
    info["bads"] = [name for name in names if source.is_bad(name)]
    values = [source.read(c.label) * (1e-6 if c.unit == MICROVOLT else 1.0) for c in channels]
    raw = mne.io.RawArray(np.nan_to_num(values), info, verbose="error")
    raw.set_meas_date(source.start and source.start.replace(tzinfo=UTC))
    marks = [m if m.channel in names else replace(m, channel=None) for m in source.annotations]
    marks += [Mark(start, end - start, _GAP) for start, end in source.gaps]
    return raw.set_annotations(_annotations(Marks(marks)), verbose="error")


def _annotations(marks: Marks) -> "Annotations":
    import mne

    channels = [(mark.channel,) if mark.channel else () for mark in marks]
    texts = [mark.label for mark in marks]
    return mne.Annotations(marks.onsets_s, marks.durations_s, texts, ch_names=channels)


def _mne_type(recording: Recording, channel: Channel) -> str:
    kind = recording.kind_of(channel.label)
    return kind if kind in ("eeg", "eog", "emg", "ecg") and channel.unit == MICROVOLT else "misc"
