"""How a recording is shown until the user chooses otherwise: its channels, filters and scales."""

import math
from collections.abc import Sequence

from eegcore.data import Channel, Recording
from eegcore.data.electrodes import derivation
from eegcore.data.recording import MICROVOLT
from eegcore.features import display
from eegcore.ui.viewer.messages import Message

UNKNOWN_UNIT = "units"
# The signals that are drawn at a fixed scale, in the order of a sleep scorer's page.
_KINDS = ("eog", "eeg", "emg", "ecg")
_MAX_CHANNELS = 24
_MAX_CHANNELS_WITH_LEVELS = 4
_MAX_PROBED_CHANNELS = 8
_MAX_SLEEP_EEG = 12
_NIGHT_S = 3 * 3600
_MIN_TEN_TWENTY = 8
_TEN_TWENTY = (
    *("FP1", "FP2", "F7", "F3", "FZ", "F4", "F8"),
    *("T7", "C3", "CZ", "C4", "T8"),
    *("P7", "P3", "PZ", "P4", "P8", "O1", "O2"),
)
# Front to back, with the recommended right-sided derivation above its backup on the left.
_SLEEP_ORDER = (
    *("FP2", "FP1", "FPZ", "F4", "F3", "FZ", "C4", "C3", "CZ"),
    *("P4", "P3", "PZ", "O2", "O1", "OZ"),
)
# The AASM's high-pass and low-pass display filters, in Hz. EOG is filtered as EEG is.
_AASM_FILTERS = {"eeg": (0.3, 35.0), "emg": (10.0, 100.0), "ecg": (0.3, 70.0)}
_STANDARD_ROW_UV = {"eeg": 200.0, "emg": 100.0, "ecg": 2000.0}
# The standard scale suits a signal whose usual amplitude fills this much of a row.
_LEGIBLE_FILL = (0.15, 1.0)
# How much of a row a fitted signal fills at most. Resting muscle leaves room for its bursts.
_FITTED_FILL = {"eeg": 0.7, "emg": 0.4, "ecg": 0.9}
_SCALE_STEPS = (1, 1.5, 2, 3, 5, 7.5, 10)


class Scale(Message):
    """The amplitude that fills a row, for the channels of one kind and unit."""

    kind: str
    unit: str
    size: float
    is_fitted: bool


class Opening(Message):
    """`filters` holds a high-pass and a low-pass for each kind. The first scale is the main one."""

    is_sleep_study: bool
    channels: list[str]
    filters: dict[str, tuple[float, float]]
    notch: float
    scales: list[Scale]
    shows_levels: bool


def opening_view(recording: Recording, has_stages: bool) -> Opening:
    labels_by_kind: dict[str, list[str]] = {}
    for channel in recording.channels:
        if channel.usable:
            labels_by_kind.setdefault(recording.kind_of(channel.label), []).append(channel.label)
    is_sleep_study = has_stages or _is_polysomnogram(recording, labels_by_kind)
    filters = _AASM_FILTERS if is_sleep_study else dict.fromkeys(_AASM_FILTERS, (0.0, 0.0))
    channels = _shown_channels(recording, labels_by_kind, is_sleep_study)
    is_eeg_alone = channels == labels_by_kind.get("eeg")
    notch_hz = display.mains_hum_hz(recording, _spread(recording.eeg_labels))
    return Opening(
        is_sleep_study=is_sleep_study,
        channels=channels,
        filters=filters,
        notch=notch_hz,
        scales=_scales(recording, filters, notch_hz),
        shows_levels=is_eeg_alone and len(channels) <= _MAX_CHANNELS_WITH_LEVELS,
    )


def shown_unit(channel: Channel) -> str:
    """A unit that the file does not state is never shown as µV."""
    if channel.unit_is_assumed and channel.unit in ("", MICROVOLT):
        return UNKNOWN_UNIT
    return channel.unit or UNKNOWN_UNIT


def display_kind(recording: Recording, label: str) -> str:
    """`eeg`, `emg` or `ecg`, which have their filters and a fixed scale, or else `other`."""
    kind = recording.kind_of(label)
    if kind not in _KINDS:
        return "other"
    return "eeg" if kind == "eog" else kind


def round_scale(amplitude: float) -> float:
    """The smallest round number, such as 50, 75 or 100, that is not below the amplitude."""
    power = 10.0 ** math.floor(math.log10(amplitude))
    step = next(step for step in _SCALE_STEPS if step * power >= amplitude)
    return float(f"{step * power:.2g}")


def _is_polysomnogram(recording: Recording, labels_by_kind: dict[str, list[str]]) -> bool:
    """A routine EEG may have eye and muscle channels too, but it is short and covers the head."""
    if "eeg" not in labels_by_kind or not labels_by_kind.keys() & {"eog", "emg"}:
        return False
    return len(labels_by_kind["eeg"]) <= _MAX_SLEEP_EEG or recording.duration_s >= _NIGHT_S


def _shown_channels(
    recording: Recording, labels_by_kind: dict[str, list[str]], is_sleep_study: bool
) -> list[str]:
    eeg = labels_by_kind.get("eeg", [])
    if len(eeg) > _MAX_CHANNELS:
        eeg = _ten_twenty(eeg) or eeg[:_MAX_CHANNELS]
    if is_sleep_study:
        shown = {**labels_by_kind, "eeg": sorted(eeg, key=_sleep_position)}
        shown["eog"] = sorted(shown.get("eog", []))
        kinds = _KINDS
    else:
        shown = {**labels_by_kind, "eeg": eeg}
        kinds = ("eeg", "eog", "emg", "ecg")
    labels: list[str] = []
    for kind in kinds:
        labels += shown.get(kind, [])[:_MAX_CHANNELS]
    usable = [channel.label for channel in recording.channels if channel.usable]
    return labels or usable[:_MAX_CHANNELS]


def _ten_twenty(labels: Sequence[str]) -> list[str]:
    """The channels at the positions of the 10–20 system, if they are enough to cover the head."""
    by_electrode = {derivation(label).active: label for label in reversed(labels)}
    found = [by_electrode[name] for name in _TEN_TWENTY if name in by_electrode]
    return found if len(found) >= _MIN_TEN_TWENTY else []


def _sleep_position(label: str) -> int:
    electrode = derivation(label).active
    return _SLEEP_ORDER.index(electrode) if electrode in _SLEEP_ORDER else len(_SLEEP_ORDER)


def _spread(labels: Sequence[str]) -> Sequence[str]:
    """A few of the channels, from all over the list."""
    return labels[:: max(math.ceil(len(labels) / _MAX_PROBED_CHANNELS), 1)]


def _scales(
    recording: Recording, filters: dict[str, tuple[float, float]], notch_hz: float
) -> list[Scale]:
    groups: dict[tuple[str, str], list[str]] = {}
    for channel in recording.channels:
        kind = display_kind(recording, channel.label)
        if channel.usable and kind != "other":
            groups.setdefault((kind, shown_unit(channel)), []).append(channel.label)
    scales = []
    for (kind, unit), labels in groups.items():
        # Eye channels share the EEG's scale, and neither they nor bad channels should set it.
        probed = [label for label in labels if label in recording.eeg_labels] or labels
        shown_with = display.Filters(*filters[kind], notch_hz)
        amplitude = display.typical_amplitude(recording, _spread(probed), shown_with)
        scales.append(_scale(kind, unit, amplitude))
    return sorted(scales, key=lambda scale: scale.kind != "eeg")


def _scale(kind: str, unit: str, amplitude: float) -> Scale:
    standard = _STANDARD_ROW_UV[kind]
    lowest, highest = _LEGIBLE_FILL
    if not amplitude or lowest <= amplitude / standard <= highest:
        return Scale(kind=kind, unit=unit, size=standard, is_fitted=False)
    size = round_scale(amplitude / _FITTED_FILL[kind])
    return Scale(kind=kind, unit=unit, size=size, is_fitted=True)
