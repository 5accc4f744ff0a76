"""GDF recordings. mne reads them, but calls every channel volts, so the units are read here."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from eegcore.data import EegcoreError, Recording
from eegcore.data.errors import listing
from eegcore.formats import limits
from eegcore.formats.signals.edf_header import BLOCK, field_text
from eegcore.formats.signals.mne_files import read_with_mne

# The unit codes of GDF 2, from ISO 11073. mne turns µV and mV into volts, and leaves the rest.
_UNITS_FROM_MNE = {4275: "V", 4274: "V", 4256: "V", 4276: "nV", 4288: "Ohm", 4291: "kOhm", 544: "%"}
# Where each field of the channels' header begins, in bytes for each channel.
_UNIT_TEXT_AT, _UNIT_CODE_AT, _SAMPLES_AT = 96, 102, 216


def read_gdf(path: Path) -> Recording:
    """The recording, with each channel in the unit that mne leaves it in."""
    with path.open("rb") as file:
        main = file.read(BLOCK)
        if not main.startswith(b"GDF") or len(main) < BLOCK:
            raise EegcoreError(f"'{path.name}' does not begin as GDF does. Export it again.")
        is_version_1 = main[4:7] < b"1.9"
        count = int.from_bytes(main[252 : 256 if is_version_1 else 254], "little")
        limits.check_count(path.name, count, limits.CHANNELS, "channels")
        fields = file.read(BLOCK * count)
    recording = read_with_mne(path, "GDF")
    if len(recording.channels) != count:
        return recording
    units = _version_1_units(fields, count) if is_version_1 else _version_2_units(fields, count)
    channels = tuple(
        replace(channel, unit=unit) if channel.unit else channel
        for channel, unit in zip(recording.channels, units, strict=True)
    )
    per_record = np.frombuffer(fields, "<u4", count, _SAMPLES_AT * count)
    slower = [channels[i].label for i in np.flatnonzero(per_record < per_record.max())]
    warnings = []
    if slower:
        warnings.append(f"{listing(slower)} were resampled to the rate of the fastest channel.")
    return replace(recording, channels=channels, warnings=tuple(warnings))


def _unit_texts(fields: bytes, count: int, width: int) -> list[str]:
    starts = range(_UNIT_TEXT_AT * count, (_UNIT_TEXT_AT + width) * count, width)
    return [field_text(fields[at : at + width].split(b"\0")[0]).strip() for at in starts]


def _version_1_units(fields: bytes, count: int) -> list[str]:
    return ["V" if text.startswith("uV") else text for text in _unit_texts(fields, count, 8)]


def _version_2_units(fields: bytes, count: int) -> list[str]:
    codes = np.frombuffer(fields, "<u2", count, _UNIT_CODE_AT * count).tolist()
    texts = _unit_texts(fields, count, 6)
    return [_UNITS_FROM_MNE.get(code, text) for code, text in zip(codes, texts, strict=True)]
