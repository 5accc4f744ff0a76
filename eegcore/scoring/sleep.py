"""A night's statistics, by the definitions of the AASM's manual."""

from itertools import pairwise
from typing import Any

from eegcore.data import EegcoreError, Hypnogram, Marks, Spans
from eegcore.data.marks import STAGES
from eegcore.data.spans import ALL_TIME
from eegcore.scoring.classes import ratio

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
    """Compute a night's sleep statistics from its hypnogram, by the AASM's definitions.

    Parameters
    ----------
    stages : Marks
        The sleep stages, from `read_marks` or from a stager. Other marks are ignored.
    lights_off_s, lights_on_s : float, optional
        The start and end of the time in bed, in seconds from the first sample. The defaults are
        the start of the first scored epoch and the end of the last.

    Returns
    -------
    dict
        In minutes: `time_in_bed_min` (TIB), `total_sleep_min` (TST), `sleep_latency_min`,
        `rem_latency_min`, `wake_after_onset_min` (WASO), `unscored_min`, and each stage, as in
        `N2_min`. In percent: `efficiency_percent` (SE), and each sleep stage's part of TST, as in
        `N2_percent`. As counts: `stage_changes` and `transitions[from][to]`. A figure that the
        night does not have, such as REM latency without REM, is None.

    Raises
    ------
    EegcoreError
        If no epoch has a stage, or the lights go on before they go off.

    Examples
    --------
    >>> stages = eegcore.Marks([eegcore.Mark(0, 60, "W"), eegcore.Mark(60, 180, "N2")])
    >>> eegcore.sleep_statistics(stages)["efficiency_percent"]
    75.0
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
    asleep = Spans()
    for stage in SLEEP:
        asleep |= spans[stage]
    latency_min = rem_latency_min = wake_after_onset_min = None
    if asleep:
        onset_s = asleep.pairs[0][0]
        latency_min = (onset_s - off_s) / 60
        wake_after_onset_min = (spans["W"] & Spans([(onset_s, on_s)])).total_s / 60
        if spans["R"]:
            rem_latency_min = (spans["R"].pairs[0][0] - onset_s) / 60
    transitions = _transitions(spans)
    statistics: dict[str, Any] = {
        "time_in_bed_min": in_bed.total_s / 60,
        "total_sleep_min": asleep.total_s / 60,
        "efficiency_percent": 100 * asleep.total_s / in_bed.total_s,
        "sleep_latency_min": latency_min,
        "rem_latency_min": rem_latency_min,
        "wake_after_onset_min": wake_after_onset_min,
        "unscored_min": (in_bed - scored).total_s / 60,
        "stage_changes": sum(sum(row.values()) for row in transitions.values()),
    }
    for stage in STAGES:
        statistics[f"{stage}_min"] = spans[stage].total_s / 60
    for stage in SLEEP:
        statistics[f"{stage}_percent"] = ratio(100 * spans[stage].total_s, asleep.total_s)
    return statistics | {"transitions": transitions}


def _transitions(spans: dict[str, Spans]) -> dict[str, dict[str, int]]:
    """Count changes between stages that touch; unscored time between two stages hides a change."""
    bouts = []
    for stage, stage_spans in spans.items():
        bouts += [(start_s, end_s, stage) for start_s, end_s in stage_spans]
    counts = {stage: dict.fromkeys(STAGES, 0) for stage in STAGES}
    for (_, end_s, stage), (next_start_s, _, next_stage) in pairwise(sorted(bouts)):
        if abs(next_start_s - end_s) < 0.01:
            counts[stage][next_stage] += 1
    return counts
