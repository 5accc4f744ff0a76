"""Measured features on disk, found by the content of the signal and the settings."""

import contextlib
import hashlib
import io
import json
import os
import zipfile
from dataclasses import astuple
from functools import cache
from pathlib import Path

import numpy as np
import platformdirs

from eegcore import features as features_package
from eegcore.data import EegcoreError, FeatureTable, Input, Windows
from eegcore.features.base import FeatureSet
from eegcore.features.signals import Signals
from eegcore.formats.text import number
from eegcore.runtime.files import write_atomically

_DEFAULT_MB = 2048
_HASHED_SAMPLES = 1 << 21


def cache_folder() -> Path:
    return Path(os.environ.get("EEGCORE_CACHE") or platformdirs.user_cache_dir("eegcore"))


def _max_bytes() -> float:
    megabytes = number(os.environ.get("EEGCORE_CACHE_MB") or str(_DEFAULT_MB))
    if megabytes is None:
        raise EegcoreError("EEGCORE_CACHE_MB is not a number. Give the cache's size in MB, or 0.")
    return megabytes * 2**20


def measured(features: FeatureSet, signals: Signals, windows: Windows) -> FeatureTable:
    """Measure, unless that was done before. A cache that cannot be used only costs time."""
    if _max_bytes() <= 0:
        return features.measure(signals, windows)
    path = cache_folder() / "features" / f"{_key(features, signals, windows)}.npz"
    with contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return _load(path, windows)
    table = features.measure(signals, windows)
    with contextlib.suppress(OSError):
        _store(path, table)
    return table


def _key(features: FeatureSet, signals: Signals, windows: Windows) -> str:
    spans = signals.recording.spans.pairs, signals.skip.pairs
    digest = hashlib.sha1(
        repr((_code_digest(), features.name, features.model_dump(), spans)).encode()
    )
    digest.update(windows.onsets_s.tobytes() + windows.durations_s.tobytes())
    for role, label in signals.channels.items():
        channel = signals.recording.channel(label)
        digest.update(repr((role, channel.rate_hz)).encode())
        for first in range(0, channel.samples, _HASHED_SAMPLES):
            values = channel.read(first, min(first + _HASHED_SAMPLES, channel.samples))
            digest.update(np.ascontiguousarray(values).data)
    return digest.hexdigest()


@cache
def _code_digest() -> str:
    """A change to the code that measures must not be served old numbers."""
    sources = sorted(Path(features_package.__file__).parent.rglob("*.py"))
    return hashlib.sha1(b"".join(source.read_bytes() for source in sources)).hexdigest()


def _load(path: Path, windows: Windows) -> FeatureTable:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
        inputs = tuple(Input(*fields) for fields in json.loads(stored["inputs"].tobytes()))
        table = FeatureTable(windows, inputs, stored["values"])
    os.utime(path)
    return table


def _store(path: Path, table: FeatureTable) -> None:
    content = io.BytesIO()
    inputs = json.dumps([astuple(column) for column in table.inputs]).encode()
    np.savez(content, values=table.values, inputs=np.frombuffer(inputs, np.uint8))
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    write_atomically(path, content.getvalue())
    files = [(entry.stat(), entry.path) for entry in os.scandir(path.parent)]
    excess = sum(status.st_size for status, _ in files) - _max_bytes()
    for status, oldest in sorted(files, key=lambda file: file[0].st_mtime_ns):
        if excess <= 0:
            break
        Path(oldest).unlink(missing_ok=True)
        excess -= status.st_size
