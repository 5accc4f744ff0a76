"""Turning voltages into µV, and warning where a unit cannot be believed."""

import re
import unicodedata
from dataclasses import dataclass, replace

import numpy as np

from eegcore.data import Channel, EegcoreError, Recording
from eegcore.data.arrays import Floats
from eegcore.data.errors import listing
from eegcore.data.recording import MICROVOLT

_MICROVOLTS_IN = {"": 1e6, "m": 1e3, "milli": 1e3, "n": 1e-3, "nano": 1e-3}
_MICROVOLTS_IN |= dict.fromkeys(("u", "μ", "micro", "mikro", "mc", "mu", "âμ"), 1.0)
_BELIEVABLE_UV = (0.3, 2000.0)
_PROBE_S = 4.0
_MAX_PROBED = 8
_CURE = "Give the EEG's true unit when you open it, or in a study's signal_unit column."
# The kinds that one amplifier records alike, so that a wrong unit is wrong for all of them.
_LIKE_EEG = ("eeg", "eog", "emg", "unknown")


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
    eeg_units = {c.unit for c in recording.channels if c.label in recording.eeg_labels}
    channels = []
    for channel in recording.channels:
        if eeg_unit and channel.kind in _LIKE_EEG and channel.unit in eeg_units:
            channel = replace(channel, unit=eeg_unit, unit_is_assumed=False)
        is_voltage = channel.kind not in ("other", "unknown")
        channels.append(_converted(channel, is_voltage or channel.label in recording.eeg_labels))
    converted = replace(recording, channels=tuple(channels))
    return replace(converted, warnings=(*recording.warnings, *_warnings(converted)))


def _converted(channel: Channel, is_voltage: bool) -> Channel:
    factor = microvolts_in(channel.unit)
    if factor is None:
        return replace(channel, unit_is_assumed=is_voltage)
    read = channel.read if factor == 1.0 else _Scaled(channel, factor)
    return replace(channel, read=read, unit=MICROVOLT)


def _warnings(recording: Recording) -> list[str]:
    eeg = [c for c in recording.channels if c.label in recording.eeg_labels]
    warnings = []
    if unscaled := [c.label for c in recording.channels if not c.usable]:
        warnings.append(f"There is no usable scale for {listing(unscaled)}, which cannot be used.")
    if unknown := [c.label for c in eeg if c.unit != MICROVOLT]:
        warnings.append(f"The unit of {listing(unknown)} is unknown, and is taken as µV. {_CURE}")
    step = len(eeg) // _MAX_PROBED + 1
    sizes = {channel.label: _typical_size(channel) for channel in eeg[::step]}
    low, high = _BELIEVABLE_UV
    if odd := {label: size for label, size in sizes.items() if size and not low < size < high}:
        warnings.append(
            f"The amplitude of {listing(odd)} is about {np.median(list(odd.values())):.2g} µV, "
            f"which is not believable for EEG. {_CURE}"
        )
    return warnings


def _typical_size(channel: Channel) -> float:
    """The median standard deviation of five short pieces, or 0 if all are flat or incomplete."""
    count = max(round(_PROBE_S * channel.rate_hz), 2)
    firsts = np.linspace(0, max(channel.samples - count, 0), 5).astype(int).tolist()
    pieces = [channel.read(first, min(first + count, channel.samples)) for first in firsts]
    sizes = [piece.std() for piece in pieces if np.isfinite(piece).all() and np.ptp(piece) > 0]
    return float(np.median(sizes)) if sizes else 0.0
