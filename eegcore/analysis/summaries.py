"""One row of figures for the marks of a recording."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from eegcore.data import Hypnogram, Marks, Spans
from eegcore.data.marks import SIX_STAGES, STAGES
from eegcore.data.spans import ALL_TIME
from eegcore.dataset.entries import ScoredRecording
from eegcore.scoring.sleep import night_statistics

Summary = dict[str, float | None]


class Track(NamedTuple):
    """The marks of one channel, or of the channels that were read together, and their time."""

    channel: str
    marks: Marks
    analysed: Spans


class Lights(NamedTuple):
    """The start and end of the time in bed, in seconds from the first sample, where known."""

    off_s: float | None = None
    on_s: float | None = None


def lights_of(recording: ScoredRecording, given: Lights | None = None) -> Lights:
    """The times that a user gave, or else the first lights-off and the last lights-on mark."""
    off_s, on_s = given or Lights()
    events = recording.events
    if off_s is None and (off := events.labelled("lights off", "light off", "lights out")):
        off_s = off[0].onset_s
    if on_s is None and (on := events.labelled("lights on", "light on")):
        on_s = on[-1].onset_s
    return Lights(off_s, on_s)


def densities(marks: Marks, analysed: Spans, hypnogram: Hypnogram) -> Summary:
    """Return the count, and the events a minute overall and in each stage."""
    return _densities([Track("", marks, analysed)], hypnogram)


def _densities(tracks: Sequence[Track], hypnogram: Hypnogram) -> Summary:
    """Over several channels, the count is their sum and a density is their weighted mean."""

    def count_and_density(spans: Spans) -> tuple[int, float | None]:
        count, total_s = 0, 0.0
        for track in tracks:
            time = track.analysed & spans
            count += len(track.marks.within(time))
            total_s += time.total_s
        return count, round(60 * count / total_s, 3) if total_s else None

    figures: Summary = {}
    figures["count"], figures["per_min"] = count_and_density(ALL_TIME)
    if hypnogram:
        for stage in _reported_stages(hypnogram):
            _, figures[f"per_min_{stage}"] = count_and_density(hypnogram.spans(stage))
    return figures


def _reported_stages(hypnogram: Hypnogram) -> tuple[str, ...]:
    """Nights in the standard stages all get the same five columns; others get their states."""
    if set(hypnogram.states) <= set(SIX_STAGES):
        return STAGES
    return tuple(state for state in hypnogram.states if state != "N4")


def event_summary(tracks: Sequence[Track], hypnogram: Hypnogram, lights: Lights) -> Summary:
    durations_s = [mark.duration_s for track in tracks for mark in track.marks]
    mean_s = round(sum(durations_s) / len(durations_s), 3) if durations_s else None
    return _densities(tracks, hypnogram) | {"mean_duration_s": mean_s}


def stage_summary(tracks: Sequence[Track], hypnogram: Hypnogram, lights: Lights) -> Summary:
    return sleep_figures(Hypnogram(tracks[0].marks), tracks[0].analysed, lights)


def sleep_figures(hypnogram: Hypnogram, recorded: Spans, lights: Lights) -> Summary:
    statistics = night_statistics(hypnogram, recorded, *lights)
    del statistics["transitions"]
    return statistics


def trial_summary(tracks: Sequence[Track], hypnogram: Hypnogram, lights: Lights) -> Summary:
    counts = Counter(mark.label for mark in tracks[0].marks)
    figures: Summary = {"count": counts.total()}
    for label in sorted(counts):
        figures[f"count_{label}"] = counts[label]
    return figures
