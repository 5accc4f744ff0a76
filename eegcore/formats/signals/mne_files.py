"""Opening a file with one of mne's readers, within the limits and with a plain error."""

from dataclasses import replace
from pathlib import Path

from eegcore.data import EegcoreError, Recording
from eegcore.formats import limits
from eegcore.formats.signals.mne_bridge import recording_of

# For each format: the name after `mne.io.read_raw_`, and that reader's other arguments.
_READERS: dict[str, tuple[str, dict[str, str]]] = {
    "BrainVision": ("brainvision", {}),
    "EEGLAB": ("eeglab", {}),
    "EGI": ("egi", {}),
    "FIF": ("fif", {}),
    "GDF": ("gdf", {}),
    "NEDF": ("nedf", {}),
    "Neuroscan": ("cnt", {}),
    "Nicolet": ("nicolet", {"ch_type": "eeg"}),
    "Nihon Kohden": ("nihon", {}),
    "Persyst": ("persyst", {}),
}
# In the others, mne calls a channel EEG without the file saying so.
_WITH_TYPES = ("FIF", "EGI")


def read_with_mne(path: Path, file_format: str) -> Recording:
    """The recording in volts, with its samples read on demand."""
    import mne

    reader, options = _READERS[file_format]
    try:
        raw = getattr(mne.io, f"read_raw_{reader}")(path, **options, verbose="error")
        raw.get_data(start=max(raw.n_times - 1, 0), verbose="error")
    except Exception as error:  # mne raises whatever its parsers do.
        problem = " ".join(str(error).split())[:160].rstrip(".") or "it is damaged"
        raise EegcoreError(
            f"'{path.name}' cannot be read as {file_format} ({problem}). "
            "Keep it beside the files that belong to it, or export it as EDF."
        ) from error
    limits.check_count(path.name, len(raw.ch_names), limits.CHANNELS, "channels")
    limits.check_count(path.name, len(raw.annotations), limits.MARKS, "annotations")
    limits.check_rate(path.name, raw.info["sfreq"])
    limits.check_length(path.name, raw.n_times / raw.info["sfreq"])
    recording = recording_of(raw, path.name, has_types=file_format in _WITH_TYPES)
    return replace(recording, format=file_format)
