"""Turning voltages into µV, and warning where a unit cannot be believed."""

import re
import unicodedata
from dataclasses import dataclass, replace

import numpy as np

from eegcore.data import Channel, EegcoreError, Recording
from eegcore.data.arrays import Floats
from eegcore.data.electrodes import channel_kind
from eegcore.data.errors import listing
from eegcore.data.recording import MICROVOLT

_MICROVOLTS_IN = {"": 1e6, "m": 1e3, "milli": 1e3, "n": 1e-3, "nano": 1e-3}
_MICROVOLTS_IN |= dict.fromkeys(("u", "μ", "micro", "mikro", "mc", "mu", "âμ"), 1.0)
_BELIEVABLE_UV = (0.3, 2000.0)
_PROBE_S = 4.0
_MAX_PROBED = 8
_CURE = "Set its unit on the Recordings page, in a study's signal_unit column, or with --unit."


def microvolts_in(unit: str) -> float | None:
    """The size of a unit of voltage. `MV` is a millivolt: nobody records megavolts."""
    spelt = re.sub(r"[\s.()\[\]-]", "", unicodedata.normalize("NFKC", unit).casefold())
    match = re.fullmatch(r"(.*?)v(?:olts?)?", spelt)
    return _MICROVOLTS_IN.get(match[1]) if match else None


@dataclass(frozen=True)
class _Scaled:
    channel: Channel
    factor: float

    def __call__(self, first: int, stop: int) -> Floats:
        return self.channel.read(first, stop) * self.factor


def in_microvolts(recording: Recording, eeg_unit: str | None = None) -> Recording:
    """`eeg_unit` overrules the file, for the EEG and for EOG and EMG in the EEG's written unit."""
    if eeg_unit is not None and microvolts_in(eeg_unit) is None:
        raise EegcoreError(f"'{eeg_unit}' is not a unit of voltage. Give V, mV, µV or nV.")
    doubted = {c.unit for c in recording.channels if c.label in recording.eeg_labels}
    channels = []
    for channel in recording.channels:
        is_body = channel_kind(channel.label) in ("eeg", "eog", "emg", "unknown")
        factor = microvolts_in(
            eeg_unit if eeg_unit and is_body and channel.unit in doubted else channel.unit
        )
        read = channel.read if factor in (None, 1.0) else _Scaled(channel, factor or 1.0)
        channels.append(replace(channel, read=read, unit=MICROVOLT) if factor else channel)
    converted = replace(recording, channels=tuple(channels))
    return replace(converted, warnings=(*recording.warnings, *_warnings(converted)))


def _warnings(recording: Recording) -> list[str]:
    eeg = [c for c in recording.channels if c.label in recording.eeg_labels]
    found = []
    if unscaled := [c.label for c in recording.channels if not c.usable]:
        found.append(f"There is no usable scale for {listing(unscaled)}, which cannot be used.")
    if unknown := [c.label for c in eeg if c.unit != MICROVOLT]:
        found.append(f"The unit of {listing(unknown)} is unknown, and is taken as µV. {_CURE}")
    sizes = {c.label: _typical_size(c) for c in eeg[:: len(eeg) // _MAX_PROBED + 1]}
    low, high = _BELIEVABLE_UV
    if odd := {label: size for label, size in sizes.items() if size and not low < size < high}:
        found.append(
            f"The amplitude of {listing(odd)} is about {np.median(list(odd.values())):.2g} µV, "
            f"which is not believable for EEG. {_CURE}"
        )
    return found


def _typical_size(channel: Channel) -> float:
    count = max(round(_PROBE_S * channel.rate_hz), 2)
    firsts = np.linspace(0, max(channel.samples - count, 0), 5).astype(int).tolist()
    pieces = [channel.read(first, min(first + count, channel.samples)) for first in firsts]
    sizes = [piece.std() for piece in pieces if np.isfinite(piece).all() and np.ptp(piece) > 0]
    return float(np.median(sizes)) if sizes else 0.0
