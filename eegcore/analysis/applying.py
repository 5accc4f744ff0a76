"""Applying a detector to one recording: its marks, their measures, and a row of figures."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from eegcore.analysis import event_measures
from eegcore.analysis.coupling import MeanVector, coupling
from eegcore.analysis.kinds import KINDS, finds_seizures
from eegcore.analysis.summaries import Lights, Summary, Track, lights_of
from eegcore.data import EegcoreError, Hypnogram, Marks, Recording, Spans
from eegcore.data.bands import Band
from eegcore.data.channel import MICROVOLT
from eegcore.data.marks import NREM
from eegcore.dataset.entries import ScoredRecording
from eegcore.dataset.selection import ChannelSelection
from eegcore.detection import every_channel
from eegcore.detection.detector import Detector, select_channels

# Fast spindles have this frequency or more.
FAST_SPINDLE_HZ = 13.0
EVENT_COLUMNS = ("peak_to_peak_uv", "frequency_hz", "stage", "unit_assumed")
SPINDLE_COLUMNS = ("so_phase_deg", "on_slow_oscillation")
EVENT_NUMBER = "event_number"

Cell = str | float | None
# Columns by name, each with a value for each mark.
Measures = dict[str, list[Cell]]


@dataclass(frozen=True)
class Applied:
    """`tracks` holds the marks by channel, and `channels` names all the channels that were read.

    `notes` are the warnings about the files and the detector's cautions about this recording.
    """

    marks: Marks
    measures: Measures
    summary: Summary
    notes: tuple[str, ...]
    tracks: tuple[Track, ...]
    channels: tuple[str, ...]
    unit_is_assumed: bool
    lights: Lights


def yes_or_no(is_true: object) -> str:
    return "yes" if is_true else "no"


def is_spindle_detector(detector: Detector) -> bool:
    is_waveform = KINDS[detector.kind].has_event_measures and not finds_seizures(detector)
    return is_waveform and event_measures.finds_spindles(detector)


def measure_names(detector: Detector, *, is_numbered: bool) -> list[str]:
    """The columns of `Applied.measures`. Marks on every channel, if not grouped, are numbered."""
    if not KINDS[detector.kind].has_event_measures:
        return []
    names = list(EVENT_COLUMNS)
    if is_spindle_detector(detector):
        names += SPINDLE_COLUMNS
    if is_numbered and every_channel.runs_on_each_channel(detector):
        names.append(EVENT_NUMBER)
    return names


def applied(
    detector: Detector,
    recording: ScoredRecording,
    *,
    grouped: bool = False,
    lights: Lights | None = None,
) -> Applied:
    """Apply a detector to one recording, and measure and sum up its marks.

    `grouped` joins the marks that coincide on different channels. `lights` come before the marks
    of lights off and on.
    """
    is_on_all = every_channel.asks_for_all(recording)
    # Among all channels a flat one is left out, which needs no advice to name another.
    is_on_each = is_on_all and every_channel.runs_on_each_channel(detector)
    select = partial(select_channels if is_on_each else _live_selection, detector)
    passes, notes = every_channel.passes(detector, recording, select)
    tracks = [_track(one) for one in passes]
    channels: dict[str, None] = {}
    for one in passes:
        channels |= dict.fromkeys(one.selection.channels.values())
    analysed = Spans(span for track in tracks for span in track.analysed)
    marks = Marks(mark for track in tracks for mark in track.marks)
    if grouped and len(tracks) > 1:
        marks = every_channel.group_channels(marks)
        tracks = [Track("", marks, analysed)]
    kind, lights = KINDS[detector.kind], lights_of(recording, lights)
    summary: Summary = {"analysed_min": round(analysed.total_s / 60, 3)}
    if analysed or not marks:
        summary |= kind.summary(tracks, recording.hypnogram, lights)
    measures: Measures = {}
    for name in measure_names(detector, is_numbered=is_on_all and not grouped):
        measures[name] = [None] * len(marks)
    if measures:
        summary |= _fill_measures(measures, detector, marks, recording, tracks)
    return Applied(
        marks=marks,
        measures=measures,
        summary=summary,
        notes=tuple(dict.fromkeys([*recording.notes, *notes])),
        tracks=tuple(tracks),
        channels=tuple(channels),
        unit_is_assumed=any(_unit_is_assumed(recording, label) for label in channels),
        lights=lights,
    )


def _live_selection(detector: Detector, recording: ScoredRecording) -> ChannelSelection:
    selection = select_channels(detector, recording)
    if selection.signals and not selection.signals.live_roles():
        raise EegcoreError(
            f"The signal of '{recording.name}' is flat throughout. Name another channel."
        )
    return selection


def _track(one: every_channel.Pass) -> Track:
    """A mark that names no channel gets all those that were read."""
    joined = "+".join(one.selection.channels.values()) or None
    marks = Marks(replace(mark, channel=mark.channel or joined) for mark in one.prediction.marks)
    return Track(one.selection.first_channel or "", marks, one.prediction.analysed)


def _unit_is_assumed(recording: ScoredRecording, label: str) -> bool:
    assert isinstance(recording.source, Recording)
    channel = recording.source.channel(label)
    return channel.unit_is_assumed or channel.unit != MICROVOLT


def _fill_measures(
    measures: Measures,
    detector: Detector,
    marks: Marks,
    recording: ScoredRecording,
    tracks: Sequence[Track],
) -> Summary:
    """Fill in the columns, and return the figures that sum them up."""
    source, hypnogram = recording.source, recording.hypnogram
    figures: Summary = {}
    if hypnogram:
        measures["stage"] = hypnogram.stages_at(marks.onsets_s + marks.durations_s / 2).tolist()
    if EVENT_NUMBER in measures:
        numbers = every_channel.event_numbers(marks)
        measures[EVENT_NUMBER] = numbers.tolist()
        figures["grouped_count"] = int(numbers.max(initial=0))
    if not isinstance(source, Recording):
        return figures
    band = event_measures.BROAD_BAND
    if not finds_seizures(detector):
        band = event_measures.frequency_band(detector, marks, source)
    for position, mark in enumerate(marks):
        amplitude, frequency_hz = event_measures.amplitude_and_frequency(mark, source, band)
        is_assumed = _unit_is_assumed(recording, event_measures.leading_channel(mark, source))
        measures["peak_to_peak_uv"][position] = amplitude
        measures["frequency_hz"][position] = frequency_hz
        measures["unit_assumed"][position] = yes_or_no(is_assumed)
    figures["mean_peak_to_peak_uv"] = _mean(measures["peak_to_peak_uv"])
    figures["mean_frequency_hz"] = _mean(measures["frequency_hz"])
    if is_spindle_detector(detector):
        _fill_coupling(measures, marks, source, hypnogram, band)
        figures |= _spindle_figures(measures, sum(t.analysed.total_s for t in tracks) / 60)
    return figures | {"band_low_hz": band.low_hz, "band_high_hz": band.high_hz}


def _fill_coupling(
    measures: Measures, marks: Marks, recording: Recording, hypnogram: Hypnogram, band: Band
) -> None:
    sleep = hypnogram.spans("N2", "N3") or hypnogram.spans(NREM) or recording.spans
    by_channel: dict[str, list[int]] = {}
    for position, mark in enumerate(marks):
        by_channel.setdefault(event_measures.leading_channel(mark, recording), []).append(position)
    for label, positions in by_channel.items():
        spindles = Marks(marks[position] for position in positions)
        found = coupling(spindles, recording, label, band, sleep & recording.spans)
        for index in np.flatnonzero(np.isfinite(found.phases_deg)):
            position = positions[index]
            measures["so_phase_deg"][position] = round(float(found.phases_deg[index]), 1)
            measures["on_slow_oscillation"][position] = yes_or_no(found.on_slow_oscillation[index])


def _spindle_figures(measures: Measures, minutes: float) -> Summary:
    figures: Summary = {}
    frequencies_hz, phases_deg = map(_numbers, (measures["frequency_hz"], measures["so_phase_deg"]))
    if minutes:
        fast = sum(frequency_hz >= FAST_SPINDLE_HZ for frequency_hz in frequencies_hz)
        figures["slow_per_min"] = round((len(frequencies_hz) - fast) / minutes, 3)
        figures["fast_per_min"] = round(fast / minutes, 3)
    if phases_deg:
        vector = MeanVector.of(np.array(phases_deg))
        figures["mean_so_phase_deg"] = round(vector.phase_deg, 1)
        figures["mean_vector_length"] = round(vector.length, 3)
    return figures


def _numbers(cells: Sequence[Cell]) -> list[float]:
    return [cell for cell in cells if isinstance(cell, float)]


def _mean(cells: Sequence[Cell]) -> float | None:
    numbers = _numbers(cells)
    return event_measures.rounded(sum(numbers) / len(numbers)) if numbers else None
