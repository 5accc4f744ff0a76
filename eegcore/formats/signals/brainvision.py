"""BrainVision recordings. mne reads them, but closes their pauses, which are restored here."""

import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from eegcore.data import EegcoreError, Recording
from eegcore.formats import limits
from eegcore.formats.signals.bids_channels import is_bids_recording_name, sidecar
from eegcore.formats.signals.file_types import companions, named_files
from eegcore.formats.signals.mne_files import read_with_mne
from eegcore.formats.signals.pauses import Segment, moved_past_pauses, spans_of
from eegcore.formats.text import decode

# A marker is: type, description, position from 1, length, channel, and perhaps a date.
_NEW_SEGMENT = re.compile(
    r"^Mk\d+=New Segment,[^,\n]*,\s*(\d{1,15})\s*,[^,\n]*(?:,[^,\n]*(?:,\s*(\d*))?)?", re.M | re.I
)
_CHANNEL_COUNT = re.compile(r"^\s*NumberOfChannels\s*=\s*(\d{1,30})", re.M | re.I)


def read_brainvision(path: Path) -> Recording:
    """The recording in volts, with a gap wherever a dated `New Segment` marker shows a pause."""
    _check_header(path)
    starts = _segment_starts(path)
    recording = read_with_mne(path, "BrainVision")
    dated = {sample: start for sample, start in starts.items() if start}
    if len(starts) < 2:
        return recording
    if len(dated) < len(starts):
        warning = (
            f"It has {len(starts)} segments, and not all give their time, so any pauses between "
            "them are closed. Each join is marked 'New Segment'."
        )
        return replace(recording, warnings=(warning,))
    channel = recording.channels[0]
    first = min(dated)
    segments = [
        Segment(sample, first / channel.rate_hz + (start - dated[first]).total_seconds())
        for sample, start in dated.items()
    ]
    spans, warnings = spans_of(segments, channel.samples, channel.rate_hz)
    if len(spans) > 1 and is_bids_recording_name(path) and sidecar(path, "events.tsv"):
        warnings.append(
            "It was paused, and the onsets in its events.tsv are taken to include the pauses. "
            "Tools that close pauses write them too early; if so, use the recording's own markers."
        )
    events = recording.annotations.where(lambda mark: not mark.label.startswith("New Segment"))
    return replace(
        recording,
        spans=spans,
        annotations=moved_past_pauses(events, spans),
        warnings=tuple(warnings),
    )


def _check_header(path: Path) -> None:
    limits.check_size(path, limits.TABLE_BYTES, "Check that it is a BrainVision header.")
    content = path.read_bytes()
    named = re.findall(rb"^\s*(?:data|marker)file\s*[=:](.*)", content, re.I | re.M)
    if any(re.search(rb"[/\\]", name) for name in named):
        raise EegcoreError(f"'{path.name}' names a file in another folder. Keep them together.")
    if count := _CHANNEL_COUNT.search(decode(content)):
        limits.check_count(path.name, int(count[1]), limits.CHANNELS, "channels")


def _segment_starts(header: Path) -> dict[int, datetime | None]:
    """The clock time at each segment's first sample, where the marker file gives it."""
    files = [file for file in companions(header) if file.suffix.lower() in (".vmrk", ".amrk")]
    if not files:
        return {}
    # As mne does, take the file that the header names before one that shares its name.
    markers = max(files, key=lambda file: file.name in named_files(header))
    if markers.stat().st_size:
        limits.check_size(markers, limits.TABLE_BYTES, "Check that it is a marker file.")
    found = _NEW_SEGMENT.findall(decode(markers.read_bytes()))
    return {max(int(position) - 1, 0): _moment(stamp) for position, stamp in found}


def _moment(stamp: str) -> datetime | None:
    try:
        return datetime.strptime(stamp.ljust(20, "0"), "%Y%m%d%H%M%S%f")
    except ValueError:
        return None
