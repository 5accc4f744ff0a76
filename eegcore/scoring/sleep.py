"""A night's statistics, by the definitions of the AASM's manual."""

from collections import Counter
from itertools import pairwise
from typing import Any

from eegcore.data import EegcoreError, Hypnogram, Marks, Spans
from eegcore.data.marks import STAGES
from eegcore.data.spans import ALL_TIME

SLEEP = STAGES[1:]
TITLES = {
    "time_in_bed_min": "Time in bed (min)",
    "total_sleep_min": "Total sleep time (min)",
    "efficiency_percent": "Sleep efficiency (%)",
    "sleep_latency_min": "Sleep latency (min)",
    "rem_latency_min": "REM latency (min)",
    "wake_after_onset_min": "Wake after sleep onset (min)",
    "unscored_min": "Unscored or not recorded (min)",
    "stage_changes": "Stage changes",
    **{f"{stage}_min": f"{stage} (min)" for stage in STAGES},
    **{f"{stage}_percent": f"{stage} (% of sleep)" for stage in SLEEP},
}


def sleep_statistics(
    stages: Marks, *, lights_off_s: float | None = None, lights_on_s: float | None = None
) -> dict[str, Any]:
    """Times in minutes, shares in percent, and `transitions[from][to]`.

    The lights go off at the first scored epoch and on after the last, unless given. A figure
    that a night does not have, such as REM latency without REM, is None.
    """
    return night_statistics(Hypnogram(stages), ALL_TIME, lights_off_s, lights_on_s)


def night_statistics(
    hypnogram: Hypnogram, recorded: Spans, off_s: float | None = None, on_s: float | None = None
) -> dict[str, Any]:
    """Stages outside `recorded` count as neither sleep nor wake."""
    scored = hypnogram.spans() & recorded
    if not scored:
        raise EegcoreError("No epoch has a stage. Import a hypnogram, or apply a stager first.")
    off_s = scored.pairs[0][0] if off_s is None else off_s
    on_s = scored.pairs[-1][1] if on_s is None else on_s
    if not on_s > off_s:
        raise EegcoreError("The lights go on before they go off. Give a later time for lights on.")
    in_bed = Spans([(off_s, on_s)])
    spans = {stage: hypnogram.spans(stage) & recorded & in_bed for stage in STAGES}
    asleep = Spans(pair for stage in SLEEP for pair in spans[stage])
    onset_s = asleep.pairs[0][0] if asleep else None
    transitions = _transitions(spans)
    return {
        "time_in_bed_min": in_bed.total_s / 60,
        "total_sleep_min": asleep.total_s / 60,
        "efficiency_percent": 100 * asleep.total_s / in_bed.total_s,
        "sleep_latency_min": None if onset_s is None else (onset_s - off_s) / 60,
        "rem_latency_min": (spans["R"].pairs[0][0] - (onset_s or 0)) / 60 if spans["R"] else None,
        "wake_after_onset_min": None
        if onset_s is None
        else (spans["W"] & Spans([(onset_s, on_s)])).total_s / 60,
        "unscored_min": (in_bed - scored).total_s / 60,
        "stage_changes": sum(sum(row.values()) for row in transitions.values()),
        **{f"{stage}_min": spans[stage].total_s / 60 for stage in STAGES},
        **{
            f"{s}_percent": 100 * spans[s].total_s / asleep.total_s if asleep else None
            for s in SLEEP
        },
        "transitions": transitions,
    }


def _transitions(spans: dict[str, Spans]) -> dict[str, dict[str, int]]:
    """Changes between stages that touch; unscored time between two stages hides a change."""
    runs = sorted((start, end, stage) for stage, own in spans.items() for start, end in own)
    counts = Counter((a[2], b[2]) for a, b in pairwise(runs) if abs(b[0] - a[1]) < 0.01)
    return {first: {then: counts[first, then] for then in STAGES} for first in STAGES}
