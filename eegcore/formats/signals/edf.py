"""EDF, EDF+, BDF and BDF+ recordings, whose samples are read on demand."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np

from eegcore.data import Channel, EegcoreError, Recording
from eegcore.data.arrays import Floats, Ints
from eegcore.formats.signals.edf_annotations import read_annotations, timeline
from eegcore.formats.signals.edf_header import Header, Signal, read_header
from eegcore.formats.signals.embedded_marks import EmbeddedMarks
from eegcore.formats.signals.triggers import TriggerChannel, is_trigger_label, read_triggers

_CHUNK_BYTES = 4 << 20
# Past this size it is quicker to seek to a signal in each record than to read records whole.
_LARGE_RECORD_BYTES = 16 << 10


def read_edf(path: Path) -> Recording:
    """The recording, with each channel in the unit that the file gives."""
    header = read_header(path)
    first_s, spans, time_warnings = timeline(header)
    signals = [signal for signal in header.signals if not signal.holds_annotations]
    if signals and not header.records:
        raise EegcoreError(
            f"'{path.name}' has a header but not one whole data record. "
            "It was cut short; export or copy it again."
        )
    stamp = _stamp(path)
    channels = tuple(_channel(_Samples(header, signal, stamp)) for signal in signals)
    triggers = [
        TriggerChannel(channel, signal.scale, is_biosemi=header.sample_bytes == 3)
        for channel, signal in zip(channels, signals, strict=True)
        if is_trigger_label(signal.label)
    ]
    return Recording(
        name=path.name,
        channels=channels,
        spans=spans,
        annotations=EmbeddedMarks(
            partial(read_annotations, header, first_s), partial(read_triggers, triggers, spans)
        ),
        start=header.start and header.start + timedelta(seconds=first_s),
        format=header.format,
        warnings=(*header.warnings, *time_warnings),
    )


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


@dataclass(frozen=True)
class _Samples:
    header: Header
    signal: Signal
    stamp: tuple[int, int]

    def __call__(self, first: int, stop: int) -> Floats:
        stop = min(stop, self.signal.per_record * self.header.records)
        if stop <= first:
            return np.empty(0)
        if _stamp(self.header.path) != self.stamp:
            raise EegcoreError(f"'{self.header.path.name}' changed while open. Open it again.")
        gain, offset = self.signal.scale or (np.nan, np.nan)
        integers = _integers(b"".join(self._pieces(first, stop)), self.header.sample_bytes)
        values = integers.astype(float)
        values *= gain
        values += offset
        return values

    def _pieces(self, first: int, stop: int) -> Iterator[bytes]:
        header, size = self.header, self.header.sample_bytes
        per_record, column = self.signal.per_record, self.signal.first_byte
        is_large = header.record_bytes > _LARGE_RECORD_BYTES
        step = 1 if is_large else _CHUNK_BYTES // header.record_bytes
        end = math.ceil(stop / per_record)
        with header.path.open("rb", buffering=0) as file:
            for record in range(first // per_record, end, step):
                count = min(step, end - record)
                low = max(first - record * per_record, 0) * size
                high = min(stop - record * per_record, count * per_record) * size
                at = header.data_start + record * header.record_bytes
                if is_large:
                    file.seek(at + column + low)
                    yield file.read(high - low)
                else:
                    file.seek(at)
                    block = np.frombuffer(file.read(count * header.record_bytes), np.uint8)
                    samples = block.reshape(count, -1)[:, column : column + per_record * size]
                    yield samples.tobytes()[low:high]


def _integers(content: bytes, sample_bytes: int) -> Ints:
    if sample_bytes == 2:
        return np.frombuffer(content, "<i2")
    # With each sample in the top of four bytes, a shift brings its sign along.
    wide = np.zeros((len(content) // 3, 4), np.uint8)
    wide[:, 1:] = np.frombuffer(content, np.uint8).reshape(-1, 3)
    return wide.view("<i4").ravel() >> 8


def _channel(samples: _Samples) -> Channel:
    header, signal = samples.header, samples.signal
    rate_hz = signal.per_record / header.record_s
    count = signal.per_record * header.records
    return Channel(signal.label, rate_hz, signal.unit, count, samples, bool(signal.scale and count))
