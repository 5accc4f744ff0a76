"""What a measurement is, and how it is named and described."""

from typing import Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from eegcore.data import Input
from eegcore.features.signals import EEG, named_input

_RAW_SPAN = 64

Quantity = Literal[
    "power",
    "sustained_power",
    "rhythmicity",
    "correlation",
    "peak_to_peak",
    "peak",
    "trough",
    "peak_over_trough",
    "rise",
    "fall",
    "rise_over_fall",
]


class QuantityInfo(NamedTuple):
    """`words` name it. `is_waveform` is true of what is read from single waves."""

    words: str
    is_waveform: bool = False
    depends_on_gain: bool = True
    depends_on_polarity: bool = False


QUANTITIES: dict[Quantity, QuantityInfo] = {
    "power": QuantityInfo("power"),
    "sustained_power": QuantityInfo("sustained power"),
    "rhythmicity": QuantityInfo("rhythmicity", depends_on_gain=False),
    "correlation": QuantityInfo("correlation with the raw signal", depends_on_gain=False),
    "peak_to_peak": QuantityInfo("peak-to-peak amplitude", is_waveform=True),
    "peak": QuantityInfo("positive peak", is_waveform=True, depends_on_polarity=True),
    "trough": QuantityInfo("negative peak", is_waveform=True, depends_on_polarity=True),
    "peak_over_trough": QuantityInfo(
        "positive-to-negative peak ratio",
        is_waveform=True,
        depends_on_gain=False,
        depends_on_polarity=True,
    ),
    "rise": QuantityInfo("steepest rise", is_waveform=True, depends_on_polarity=True),
    "fall": QuantityInfo("steepest fall", is_waveform=True, depends_on_polarity=True),
    "rise_over_fall": QuantityInfo(
        "rise-to-fall slope ratio",
        is_waveform=True,
        depends_on_gain=False,
        depends_on_polarity=True,
    ),
}


def edge_widths_hz(low_hz: float, high_hz: float) -> tuple[float, float]:
    """Return the widths of a band's lower and upper slopes, each centred on its edge."""
    half_band_hz = (high_hz - low_hz) / 2
    return min(half_band_hz, low_hz), min(half_band_hz, high_hz / 4)


class Measurement(BaseModel):
    """The natural logarithm of one quantity, in one band and window of one channel.

    The window is centred `offset_s` after the time that is scored. With a `background_s`, the
    mean of the same logarithm over that much surrounding time is subtracted, which makes the
    measurement independent of gain. A correlation is no logarithm. It is taken with the raw
    signal up to `raw_high_hz`. Stored detectors hold these, so their meaning is fixed.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    quantity: Quantity = "power"
    low_hz: float = Field(gt=0)
    high_hz: float = Field(gt=0, le=1e6)
    window_s: float = Field(gt=0)
    offset_s: float = 0.0
    background_s: float | None = Field(default=None, gt=0)
    raw_high_hz: float | None = Field(default=None, gt=0, le=1e6)
    role: str = EEG

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        if self.high_hz <= self.low_hz:
            raise ValueError("a band's upper edge must be above its lower edge")
        if (self.quantity == "correlation") != ((self.raw_high_hz or 0) >= self.high_hz):
            raise ValueError(
                "a correlation, and nothing else, needs a raw signal that holds its band"
            )
        return self

    @property
    def info(self) -> QuantityInfo:
        return QUANTITIES[self.quantity]

    @property
    def band_hz(self) -> tuple[float, float]:
        return self.low_hz, self.high_hz

    @property
    def min_rate_hz(self) -> float:
        """The lowest sampling rate that holds the whole band, with its upper slope."""
        low_hz, high_hz = self.raw_band_hz or self.band_hz
        return 2 * high_hz + edge_widths_hz(low_hz, high_hz)[1]

    @property
    def raw_band_hz(self) -> tuple[float, float] | None:
        """The band that stands for the raw signal in a correlation."""
        return (self.raw_high_hz / _RAW_SPAN, self.raw_high_hz) if self.raw_high_hz else None

    @property
    def band_text(self) -> str:
        return f"{self.low_hz:g}–{self.high_hz:g} Hz"

    @property
    def window_text(self) -> str:
        text = f"over {self.window_s:g} s"
        if not self.offset_s:
            return text
        side = "later" if self.offset_s > 0 else "earlier"
        return f"{text}, centred {abs(self.offset_s):g} s {side}"

    @property
    def text(self) -> str:
        """The measurement as a methods section would write it."""
        if self.raw_high_hz:
            raw = f"the raw signal up to {self.raw_high_hz:g} Hz"
            return f"correlation of {self.band_text} with {raw} {self.window_text}"
        measured = f"{self.info.words} in {self.band_text} {self.window_text}"
        if self.background_s is None:
            return f"log({measured})"
        return f"log({measured} ÷ its geometric mean in the surrounding {self.background_s:g} s)"

    def as_input(self) -> Input:
        parts = [self.quantity, f"{self.low_hz:g}to{self.high_hz:g}Hz", f"{self.window_s:g}s"]
        if self.offset_s:
            parts.append(f"{abs(self.offset_s):g}s_{'later' if self.offset_s > 0 else 'earlier'}")
        if self.background_s is not None:
            parts.append(f"vs_{self.background_s:g}s")
        return named_input(self.role, "_".join(parts), self.text, self.band_text, self.info.words)
