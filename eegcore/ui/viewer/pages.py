"""The viewer's route for one page of traces, with a detector's explanation of it."""

import struct
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BaseModel, Field

from eegcore.data import Recording
from eegcore.features import display
from eegcore.ui.viewer.detections import ExplanationMessage, explanation_message
from eegcore.ui.viewer.messages import Message
from eegcore.ui.viewer.opening import display_kind, round_scale, shown_unit
from eegcore.workspace import Workspace

if TYPE_CHECKING:
    from eegcore.analysis.explanation import Explainer

# Lower cut-offs would need minutes of signal around each page.
_MIN_HIGH_PASS_HZ, _MIN_LOW_PASS_HZ = 0.05, 1.0
# A detector's band is drawn so that its usual event fills this much of the row.
_BAND_FILL = 0.7

Hertz = Annotated[float, Field(ge=0, le=1e4)]
# The high-pass, low-pass and notch frequencies, where 0 is off.
Cutoffs = tuple[Hertz, Hertz, Hertz]
Role = Literal["channel", "level", "band"]


class Decomposition(BaseModel):
    """Wavelet levels or intrinsic modes of one channel, at the recording's sampling rate."""

    kind: Literal["dwt", "emd"]
    channel: str
    wavelet: str
    depth: int = Field(ge=1, le=10)


class Bands(BaseModel):
    """A channel in the detector's `count` most important frequency bands."""

    channel: str
    count: int = Field(ge=1, le=8)


class LineHeader(Message):
    """`channel` is the one that the line comes from. `size` is the amplitude to fill a row."""

    title: str
    start_s: float
    step_s: float
    is_range: bool
    count: int
    role: Role
    channel: str
    kind: str
    unit: str
    size: float | None


class PageHeader(Message):
    lines: list[LineHeader]
    explanation: ExplanationMessage | None


@dataclass(frozen=True)
class _Row:
    line: display.Line
    role: Role
    channel: str
    size: float | None = None


@dataclass(frozen=True)
class _Page:
    """A stretch of a recording, to be drawn across so many pixels."""

    signal: Recording
    start_s: float
    end_s: float
    pixels: int

    def channel_rows(self, labels: list[str], cutoffs: dict[str, Cutoffs]) -> list[_Row]:
        """`cutoffs` holds the filters of each kind of channel."""
        groups: dict[tuple[str, float], list[str]] = {}
        for label in labels:
            kind, rate_hz = display_kind(self.signal, label), self.signal.channel(label).rate_hz
            groups.setdefault((kind, rate_hz), []).append(label)
        lines = {}
        for (kind, rate_hz), group in groups.items():
            filters = _filters(*cutoffs[kind])
            traces = display.filtered_together(
                self.signal, group, self.start_s, self.end_s, filters
            )
            for label, values in zip(group, traces, strict=True):
                lines[label] = display.line(label, values, self.start_s, rate_hz, self.pixels)
        return [_Row(lines[label], "channel", label) for label in labels]

    def level_rows(self, request: Decomposition) -> list[_Row]:
        stretch = self.signal, request.channel, self.start_s, self.end_s
        if request.kind == "emd":
            levels = display.mode_levels(*stretch, request.depth)
        else:
            levels = display.wavelet_levels(*stretch, request.wavelet, request.depth)
        rate_hz = self.signal.channel(request.channel).rate_hz
        rows = []
        for title, values in levels.items():
            line = display.line(title, values, self.start_s, rate_hz, self.pixels)
            rows.append(_Row(line, "level", request.channel))
        return rows

    def band_rows(self, explainer: "Explainer", request: Bands) -> list[_Row]:
        bands = explainer.bands.ranked[: request.count]
        rows = []
        for band in sorted(bands, key=lambda band: band.high_hz + band.low_hz, reverse=True):
            values, rate_hz = band.signal(self.signal, request.channel, self.start_s, self.end_s)
            line = display.line(band.title, values, self.start_s, rate_hz, self.pixels)
            amplitude = explainer.bands.amplitude(band, request.channel)
            size = round_scale(amplitude / _BAND_FILL) if amplitude else None
            rows.append(_Row(line, "band", request.channel, size))
        return rows

    def header(self, row: _Row) -> LineHeader:
        return LineHeader(
            title=row.line.title,
            start_s=row.line.start_s,
            step_s=row.line.step_s,
            is_range=row.line.is_range,
            count=len(row.line.values),
            role=row.role,
            channel=row.channel,
            kind=display_kind(self.signal, row.channel),
            unit=shown_unit(self.signal.channel(row.channel)),
            size=row.size,
        )


def page(
    workspace: Workspace,
    recording: str,
    start: Annotated[float, Field(ge=0, le=1e8)],
    length: Annotated[float, Field(ge=0.01, le=300)],
    pixels: Annotated[int, Field(ge=10, le=8000)],
    channels: Annotated[list[str], Field(max_length=512)],
    filters: Cutoffs = (0, 0, 0),
    filters_by_kind: dict[str, Cutoffs] | None = None,
    decomposition: Decomposition | None = None,
    detector: str | None = None,
    bands: Bands | None = None,
    measurements: bool = False,
) -> bytes:
    """The length of a JSON header, the header, and then each line's values as 32-bit floats.

    `filters` apply to EEG and EOG, and to EMG and ECG unless `filters_by_kind` names them.
    """
    shown = _Page(workspace.recordings.signal(recording), start, start + length, pixels)
    # Filters that suit EEG would wipe out breathing or oxygen saturation.
    cutoffs = {"eeg": filters, "emg": filters, "ecg": filters, "other": (0.0, 0.0, 0.0)}
    rows = shown.channel_rows(channels, cutoffs | (filters_by_kind or {}))
    if decomposition:
        rows += shown.level_rows(decomposition)
    explanation = None
    if detector:
        explainer = workspace.detectors.explainer(detector, recording, start + length / 2)
        explanation = explanation_message(
            explainer.over(start, start + length, pixels), measurements
        )
        if bands:
            rows += shown.band_rows(explainer, bands)
    header = PageHeader(lines=[shown.header(row) for row in rows], explanation=explanation)
    return _packed(header, rows)


def _filters(high_pass_hz: float, low_pass_hz: float, notch_hz: float) -> display.Filters:
    return display.Filters(
        high_pass=max(high_pass_hz, _MIN_HIGH_PASS_HZ) if high_pass_hz else 0,
        low_pass=max(low_pass_hz, _MIN_LOW_PASS_HZ) if low_pass_hz else 0,
        notch=notch_hz,
    )


def _packed(header: PageHeader, rows: list[_Row]) -> bytes:
    text = header.model_dump_json().encode()
    # The browser reads the floats in place, so they must start at a multiple of four bytes.
    text += b" " * (-len(text) % 4)
    numbers = [row.line.values.clip(-1e30, 1e30).astype("<f4").tobytes() for row in rows]
    return b"".join([struct.pack("<I", len(text)), text, *numbers])
