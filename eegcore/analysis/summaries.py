"""One row of figures for the marks of a recording."""

from collections import Counter

from eegcore.data import Hypnogram, Marks, Spans
from eegcore.data.marks import SIX_STAGES, STAGES
from eegcore.scoring.sleep import night_statistics

Summary = dict[str, float | None]


def densities(marks: Marks, analysed: Spans, hypnogram: Hypnogram) -> Summary:
    """Return the count, and the events a minute overall and in each stage."""

    def per_minute(spans: Spans) -> float | None:
        return round(60 * len(marks.within(spans)) / spans.total_s, 3) if spans else None

    figures: Summary = {"count": len(marks.within(analysed)), "per_min": per_minute(analysed)}
    if hypnogram:
        for stage in _reported_stages(hypnogram):
            figures[f"per_min_{stage}"] = per_minute(hypnogram.spans(stage) & analysed)
    return figures


def _reported_stages(hypnogram: Hypnogram) -> tuple[str, ...]:
    """Nights in the standard stages all get the same five columns; others get their states."""
    if set(hypnogram.states) <= set(SIX_STAGES):
        return STAGES
    return tuple(state for state in hypnogram.states if state != "N4")


def event_summary(marks: Marks, analysed: Spans, hypnogram: Hypnogram) -> Summary:
    mean_s = round(float(marks.durations_s.mean()), 3) if marks else None
    return densities(marks, analysed, hypnogram) | {"mean_duration_s": mean_s}


def stage_summary(marks: Marks, analysed: Spans, hypnogram: Hypnogram) -> Summary:
    statistics = night_statistics(Hypnogram(marks), analysed)
    del statistics["transitions"]
    return statistics


def trial_summary(marks: Marks, analysed: Spans, hypnogram: Hypnogram) -> Summary:
    counts = Counter(mark.label for mark in marks)
    return {"count": len(marks), **{f"count_{label}": counts[label] for label in sorted(counts)}}
