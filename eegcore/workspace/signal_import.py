"""Adding a signal file to a project, and telling what it was found to be."""

from dataclasses import replace
from pathlib import Path

from eegcore.workspace.import_log import Added, FileReport, Status
from eegcore.workspace.layers import Layers
from eegcore.workspace.recordings import Entry, Recordings
from eegcore.workspace.uploads import Uploads


class SignalImporter:
    def __init__(self, recordings: Recordings, layers: Layers, uploads: Uploads) -> None:
        self._recordings = recordings
        self._layers = layers
        self._uploads = uploads

    def add(
        self, path: Path, added: Added, rate_hz: float | None = None, unit: str | None = None
    ) -> str:
        """Add a recording, note it in `added`, and return its name in the workspace."""
        if path in added.signals:
            return added.signals[path]
        name = self._recordings.add(path, rate_hz, unit, self._uploads.folder_name(path))
        entry = self._recordings.get(name)
        annotations = [layer for layer in self._layers.layers(name) if layer.source == path.name]
        report = FileReport(
            self._uploads.shown_name(path),
            Status.ADDED,
            is_signal=True,
            recording=name,
            layout=_layout(entry),
            label_counts=annotations[0].counts if annotations else {},
            doubts=tuple(entry.summary["warnings"]),
        )
        if entry.path != path:
            note = f"It has the same content as '{name}', so it was not added a second time."
            report = replace(report, doubts=(note, *report.doubts))
        added.reports.append(report)
        added.signals[path] = name
        return name


def _layout(entry: Entry) -> str:
    summary = entry.summary
    count, minutes = len(summary["channels"]), summary["recorded_s"] / 60
    if not entry.has_signal:
        return f"A table of {count} features, {minutes:.1f} min"
    channels = "1 channel" if count == 1 else f"{count} channels"
    rates = " and ".join(f"{rate:g}" for rate in entry.rates_hz)
    return f"{summary['format']}, {channels} at {rates} Hz, {minutes:.1f} min"
