"""One signal of a recording, and signals derived from several."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from eegcore.data.arrays import Floats
from eegcore.data.electrodes import Kind, channel_kind
from eegcore.data.errors import EegcoreError

MICROVOLT = "µV"
# Units that rule out a voltage. Any other unknown unit may be a misspelt or uncalibrated one.
_OTHER_QUANTITY = re.compile(
    r"[km]? ?(ohms?|ω)|%|°.*|deg.*|celsius|bpm|hz|db|m?g|m/s.*|[cm]m ?(h2o|hg)|mbar|[hk]?pa"
    r"|m?l(/.*)?|lu?x|m?s|sec|[uμ]s|[fp]?t(/c?m)?|bool(ean)?|[uμm]?v ?(\^?2|²).*"
)


@dataclass(frozen=True)
class Channel:
    """One signal at its own sampling rate.

    Attributes
    ----------
    label : str
        Its name, which no other channel of the recording has.
    rate_hz : float
        The sampling rate in Hz.
    unit : str
        `µV` for a voltage, or else the unit as the file writes it.
    samples : int
        The number of recorded samples.
    read : callable
        `read(first, stop)` gives samples by index, with the gaps closed. `Recording.read`
        gives them by time.
    usable : bool
        False where the file gives no usable scale.
    written_label : str
        The label in the file, which two channels may share.
    stated_kind : str or None
        The channel type that the file gives, if it has types.
    unit_is_assumed : bool
        True where the file names no unit of voltage, and the numbers are only taken as µV.
    """

    label: str
    rate_hz: float
    unit: str
    samples: int
    read: Callable[[int, int], Floats] = field(repr=False, compare=False)
    usable: bool = True
    written_label: str = ""
    stated_kind: Kind | None = None
    unit_is_assumed: bool = False

    @classmethod
    def from_array(
        cls, label: str, values: ArrayLike, rate_hz: float, unit: str = MICROVOLT
    ) -> "Channel":
        """Make a channel that holds a copy of `values`."""
        stored = np.array(values, dtype=float)
        return cls(label, float(rate_hz), unit, len(stored), lambda a, b: stored[a:b].copy())

    @property
    def kind(self) -> Kind:
        """`eeg`, `eog`, `emg`, `ecg`, `other` or `unknown`, by its unit, type and label."""
        if _OTHER_QUANTITY.fullmatch(self.unit.strip().casefold()):
            return "other"
        by_label = channel_kind(self.label)
        # Many tools call every channel EEG unless told otherwise, so a label can overrule that.
        if self.stated_kind is None or (self.stated_kind == "eeg" and by_label != "unknown"):
            return by_label
        return self.stated_kind


def referenced(label: str, active: Channel, references: Sequence[Channel]) -> Channel:
    """The active channel minus the mean of the references."""
    if any((c.rate_hz, c.unit) != (active.rate_hz, active.unit) for c in references):
        raise EegcoreError(
            f"'{label}' cannot be derived, since its channels differ in rate or unit. "
            "Choose a reference recorded like the channel itself."
        )

    def read(first: int, stop: int) -> Floats:
        reference = sum(channel.read(first, stop) for channel in references) / len(references)
        return active.read(first, stop) - reference

    parts = (active, *references)
    return Channel(
        label,
        active.rate_hz,
        active.unit,
        active.samples,
        read,
        usable=all(part.usable for part in parts),
        stated_kind=active.kind,
        unit_is_assumed=any(part.unit_is_assumed for part in parts),
    )
