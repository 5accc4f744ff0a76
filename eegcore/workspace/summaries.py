"""What a workspace notes about a file when it is added, so that listings need not open it."""

from typing import TypedDict

from eegcore.data import FeatureTable
from eegcore.formats.signals.reading import Source, all_warnings

FEATURE_TABLE = "feature table"


class ChannelSummary(TypedDict):
    label: str
    rate_hz: float | None
    unit: str


class Summary(TypedDict):
    """The columns of a feature table stand as its channels. `gaps` is a count."""

    format: str
    recorded_s: float
    gaps: int
    channels: list[ChannelSummary]
    warnings: list[str]


def summary_of(source: Source) -> Summary:
    if isinstance(source, FeatureTable):
        channels = [ChannelSummary(label=name, rate_hz=None, unit="") for name in source.names]
        spans, file_format, warnings = source.windows.spans, FEATURE_TABLE, []
    else:
        channels = [
            ChannelSummary(label=channel.label, rate_hz=channel.rate_hz, unit=channel.unit)
            for channel in source.channels
        ]
        spans, file_format, warnings = source.spans, source.format, all_warnings(source)
    return Summary(
        format=file_format,
        recorded_s=spans.total_s,
        gaps=max(len(spans) - 1, 0),
        channels=channels,
        warnings=warnings,
    )
