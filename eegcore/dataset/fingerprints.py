"""Recognising a recording by its samples, whatever its header, format, gain or quantisation.

Landmarks are the largest deflections of a channel. The distances between them stay the same in a
copy, and in an excerpt. Phase sketches hold the phases of the spectrum at fixed times, which also
survive resampling. Both only suggest a copy; `phase_agreement` confirms one.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage

from eegcore.data import Channel, FeatureTable, Recording
from eegcore.data.arrays import Floats, Ints
from eegcore.data.electrodes import plain_name
from eegcore.formats.files import checksum
from eegcore.formats.signals.file_types import companions

Phases = NDArray[np.complex64]

PIECE_S = 4.0
_BAND_HZ = (1.0, 20.0)
# The second time serves where a recording begins flat, or with a calibration signal.
_SKETCH_TIMES_S = (0.0, 60.0)
_SKETCHED_CHANNELS = 8
_CHUNK_SAMPLES = 1 << 22
_DISTANCES_PER_KEY = 6
_BITS_PER_TABLE_KEY = 96
_MAX_KEYS = 8192
_STORED_KEYS = 6


class Sketch(NamedTuple):
    label: str
    time_s: float
    phases: Phases


@dataclass(frozen=True)
class Fingerprint:
    """`keys` are sorted hashes of runs of landmarks in the channel `label`.

    `positions` gives the sample at which each run begins, and `length` counts the samples. In a
    feature table they are rows.
    """

    label: str
    length: int
    keys: Ints
    positions: Ints
    sketches: Sequence[Sketch] = ()

    @property
    def stored_keys(self) -> list[int]:
        """The few keys that a detector keeps. No signal can be rebuilt from them."""
        return [int(key) for key in self.keys[:_STORED_KEYS]]


@dataclass(frozen=True)
class SignalIdentity:
    """All by which a detector may know a signal again.

    The first release stored the checksum of a header alone, or that of a file of marks with the
    recording's name. Those are the `released_checksums`.
    """

    checksum: str
    released_checksums: frozenset[str]
    fingerprint: Fingerprint


def signal_checksum(path: Path, of_file: str | None = None) -> str:
    """Return a file's SHA-256. Where it is only a header, that of its samples is hashed in.

    `of_file` is the file's checksum, if that is known already.
    """
    of_file, parts = of_file or checksum(path), companions(path)
    if not parts:
        return of_file
    samples = max(parts, key=lambda part: (part.suffix.lower() != ".vmrk", part.stat().st_size))
    return hashlib.sha256((of_file + checksum(samples)).encode()).hexdigest()


def fingerprint_of(source: Recording | FeatureTable, labels: Sequence[str]) -> Fingerprint:
    """`labels` are the channels in use, of which the first gives the landmarks."""
    if isinstance(source, FeatureTable):
        return _of_table(source)
    used = sorted(labels, key=plain_name) if len(labels) > 3 else list(labels)
    channel = source.channel(used[0])
    landmarks = _landmarks(channel)
    keys, positions = _distinct_keys(np.diff(landmarks)[:, None], _DISTANCES_PER_KEY)
    sketched = list(dict.fromkeys([*used, *sorted(source.eeg_labels, key=plain_name)]))
    sketches = []
    for label in sketched[:_SKETCHED_CHANNELS]:
        sketches += _sketches(source.channel(label), label)
    return Fingerprint(used[0], channel.samples, keys, landmarks[positions], sketches)


def columns_by_name(table: FeatureTable) -> Floats:
    return np.nan_to_num(table.select(sorted(table.names)).values, posinf=0.0, neginf=0.0)


def _of_table(table: FeatureTable) -> Fingerprint:
    """Whether each column rises from row to row is the same in any unit."""
    rises = np.diff(columns_by_name(table), axis=0) > 0
    rows_per_key = max(_BITS_PER_TABLE_KEY // rises.shape[1], 2)
    return Fingerprint("", len(table), *_distinct_keys(rises, rows_per_key))


def _landmarks(channel: Channel) -> Ints:
    """Return each sample that lies further from the running mean than any within half a second."""
    reach = max(round(channel.rate_hz / 2), 32)
    found = [np.empty(0, dtype=np.int64)]
    for first in range(0, channel.samples, _CHUNK_SAMPLES):
        values = channel.read(first, min(first + _CHUNK_SAMPLES, channel.samples))
        values = np.nan_to_num(values, posinf=0.0, neginf=0.0)
        sizes = np.abs(values - ndimage.uniform_filter1d(values, reach))
        is_largest = sizes == ndimage.maximum_filter1d(sizes, 2 * reach + 1)
        is_moving = np.diff(values, prepend=values[0]) != 0
        found.append(first + np.flatnonzero(is_largest & is_moving))
    return np.concatenate(found)


def _distinct_keys(rows: NDArray[np.int64 | np.bool_], rows_per_key: int) -> tuple[Ints, Ints]:
    """Hash each run of rows. One that recurs, as in a calibration signal, identifies nothing."""
    if len(rows) < rows_per_key:
        return np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64)
    # Detectors store keys, so these multipliers must never change.
    seeds = hashlib.shake_128(b"eegcore").digest(8 * (rows.shape[1] + rows_per_key))
    multipliers = np.frombuffer(seeds, dtype="<u8") | np.uint64(1)
    by_row = rows.astype(np.uint64) @ multipliers[rows_per_key:]
    hashes = sliding_window_view(by_row, rows_per_key) @ multipliers[:rows_per_key]
    # JSON keeps 48 bits exactly.
    short = (hashes >> np.uint64(16)).astype(np.int64)
    keys, positions, counts = np.unique(short, return_index=True, return_counts=True)
    return keys[counts == 1][:_MAX_KEYS], positions[counts == 1][:_MAX_KEYS]


def _sketches(channel: Channel, label: str) -> list[Sketch]:
    length = round(PIECE_S * channel.rate_hz)
    sketches = []
    for time_s in _SKETCH_TIMES_S:
        first = round(time_s * channel.rate_hz)
        if time_s == 0 or first + length <= channel.samples:
            phases = phases_of(channel.read(first, min(first + length, channel.samples)), length)
            if phases.any():
                sketches.append(Sketch(label, time_s, phases))
    return sketches


def phases_of(piece: Floats, length: int) -> Phases:
    """Return the phases from 1 to 20 Hz as a unit vector, or zeros for a flat or broken piece.

    `length` is the number of samples in `PIECE_S`, to which a shorter piece is padded.
    """
    first, stop = (round(edge_hz * PIECE_S) for edge_hz in _BAND_HZ)
    phases = np.zeros(stop - first, dtype=np.complex64)
    if len(piece) < 16 or not np.isfinite(piece).all() or np.ptp(piece) == 0:
        return phases
    taper = np.sin(np.pi * np.arange(len(piece)) / len(piece)) ** 2
    spectrum = np.fft.rfft((piece - piece.mean()) * taper, length)[first:stop]
    phases[: len(spectrum)] = np.exp(1j * np.angle(spectrum)) / np.sqrt(max(len(spectrum), 1))
    return phases


def phase_agreement(first: Phases, second: Phases) -> float:
    """Return 1 for the same samples, of either polarity, and near 0 for unrelated ones.

    Every frequency counts alike, so two recordings of one strong rhythm do not agree.
    """
    return abs(float(np.vdot(first, second).real))
