"""A night's statistics, by the definitions of the AASM's manual."""

from collections import Counter
from itertools import pairwise
from typing import Any

from eegcore.data import EegcoreError, Hypnogram, Marks, Spans
from eegcore.data.marks import NREM, SIX_STAGES, STAGES, in_stage_order, is_sleep, is_wake
from eegcore.data.spans import ALL_TIME

SLEEP = STAGES[1:]
_UNITS = {"min": "min", "percent": "% of sleep"}
_ABBREVIATIONS = {
    "time_in_bed_min": "TIB",
    "total_sleep_min": "TST",
    "efficiency_percent": "SE",
    "wake_after_onset_min": "WASO",
}

TITLES = {
    "time_in_bed_min": "Time in bed (min)",
    "total_sleep_min": "Total sleep time (min)",
    "efficiency_percent": "Sleep efficiency (%)",
    "sleep_latency_min": "Sleep latency (min)",
    "rem_latency_min": "REM latency (min)",
    "wake_after_onset_min": "Wake after sleep onset (min)",
    "unscored_min": "Unscored or not recorded (min)",
    "stage_changes": "Stage changes",
    **{f"{stage}_min": f"{stage} (min)" for stage in (*STAGES, NREM)},
    **{f"{stage}_percent": f"{stage} (% of sleep)" for stage in (*SLEEP, NREM)},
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
        night does not have, such as REM latency without REM, is None. A hypnogram with other
        states gives their minutes, as in `NREM_min`, in place of the five stages.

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


def statistic_title(name: str) -> str:
    """The heading of a statistic, which may be that of a custom state."""
    if name in _ABBREVIATIONS:
        return TITLES[name].replace(" (", f", {_ABBREVIATIONS[name]} (")
    state, _, unit = name.rpartition("_")
    return TITLES.get(name) or f"{state} ({_UNITS[unit]})"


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
    spans = {}
    for state in _reported_states(hypnogram):
        spans[state] = hypnogram.spans(state) & recorded & in_bed
    transitions = _transitions(spans)

    statistics: dict[str, Any] = {"time_in_bed_min": in_bed.total_s / 60}
    statistics |= _sleep_figures(spans, off_s, on_s)
    statistics["unscored_min"] = (in_bed - scored).total_s / 60
    statistics["stage_changes"] = sum(sum(row.values()) for row in transitions.values())
    for state, time in spans.items():
        statistics[f"{state}_min"] = time.total_s / 60
    sleep_min = statistics["total_sleep_min"]
    for state in filter(is_sleep, spans):
        percent = 100 * statistics[f"{state}_min"] / sleep_min if sleep_min else None
        statistics[f"{state}_percent"] = percent
    return statistics | {"transitions": transitions}


def _reported_states(hypnogram: Hypnogram) -> tuple[str, ...]:
    """The five standard stages, or else the hypnogram's states, of which no two overlap."""
    states = set(hypnogram.states)
    if states <= set(SIX_STAGES):
        return STAGES
    if NREM in states:
        return in_stage_order(states - {"N1", "N2", "N3", "N4"} | {"W", "R"})
    return in_stage_order("N3" if state == "N4" else state for state in states)


def _sleep_figures(spans: dict[str, Spans], off_s: float, on_s: float) -> dict[str, float | None]:
    """All are None if some state might be either sleep or wake."""
    figures: dict[str, float | None] = dict.fromkeys(
        (
            "total_sleep_min",
            "efficiency_percent",
            "sleep_latency_min",
            "rem_latency_min",
            "wake_after_onset_min",
        )
    )
    asleep, awake = Spans(), Spans()
    for state, time in spans.items():
        if is_sleep(state):
            asleep |= time
        elif is_wake(state):
            awake |= time
        elif time:
            return figures
    figures["total_sleep_min"] = asleep.total_s / 60
    figures["efficiency_percent"] = 100 * asleep.total_s / (on_s - off_s)
    if asleep:
        onset_s = asleep.pairs[0][0]
        figures["sleep_latency_min"] = (onset_s - off_s) / 60
        figures["wake_after_onset_min"] = (awake & Spans([(onset_s, on_s)])).total_s / 60
        if rem := spans.get("R"):
            figures["rem_latency_min"] = (rem.pairs[0][0] - onset_s) / 60
    return figures


def _transitions(spans: dict[str, Spans]) -> dict[str, dict[str, int]]:
    """Changes between stages that touch; unscored time between two stages hides a change."""
    bouts = []
    for state, time in spans.items():
        bouts += [(start_s, end_s, state) for start_s, end_s in time]
    counts: Counter[tuple[str, str]] = Counter()
    for (_, end_s, before), (start_s, _, after) in pairwise(sorted(bouts)):
        if abs(start_s - end_s) < 0.01:
            counts[before, after] += 1
    return {before: {after: counts[before, after] for after in spans} for before in spans}
