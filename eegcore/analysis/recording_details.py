"""What the plots need of a recording besides its marks, in a form that can be kept as JSON."""

import math
from typing import TypedDict

from eegcore.analysis.agreement import Pair
from eegcore.analysis.applying import Applied
from eegcore.analysis.kinds import KINDS, finds_seizures
from eegcore.data import Hypnogram, Recording, Spans
from eegcore.data.electrodes import site_name
from eegcore.data.marks import NREM, SIX_STAGES, in_stage_order
from eegcore.data.spans import ALL_TIME
from eegcore.dataset.entries import ScoredRecording
from eegcore.detection.detector import Detector
from eegcore.formats.marks.seizure_tables import szcore_table

HOUR_S = 3600
# The ways in which the analysed time is divided.
WHOLE, BY_STAGE, BY_HOUR, BY_HOUR_OF_N2_N3 = "whole", "stage", "hour", "hour of N2 and N3"


class RecordingDetails(TypedDict):
    """`minutes` has rows of site, division, level and the minutes analysed there.

    The site is empty unless each channel was analysed apart. `stages` has rows of start, end and
    stage. `was_trained_on` is only looked up where there are `pairs`.
    """

    minutes: list[tuple[str, str, str, float]]
    stages: list[tuple[float, float, str]]
    pairs: list[Pair]
    was_trained_on: bool
    szcore: str | None


def details_of(
    detector: Detector, recording: ScoredRecording, result: Applied, *, is_by_channel: bool
) -> RecordingDetails:
    kind = KINDS[detector.kind]
    details = RecordingDetails(minutes=[], stages=[], pairs=[], was_trained_on=False, szcore=None)
    if kind.pairs:
        details["pairs"] = kind.pairs(detector.labels[0], result.tracks, recording, result.lights)
    if not kind.has_event_measures:
        return details
    for stage, spans in _stage_spans(recording.hypnogram).items():
        details["stages"] += [(start_s, end_s, stage) for start_s, end_s in spans]
    details["stages"].sort()
    divisions = _divisions(recording)
    for track in result.tracks:
        site = site_name(track.channel) if is_by_channel else ""
        for division, level, spans in divisions:
            if minutes := (spans & track.analysed).total_s / 60:
                details["minutes"].append((site, division, level, round(minutes, 4)))
    if finds_seizures(detector):
        details["szcore"] = szcore_of(recording, result)
    return details


def szcore_of(recording: ScoredRecording, result: Applied) -> str:
    """The marks as SzCORE's BIDS events table."""
    start = recording.source.start if isinstance(recording.source, Recording) else None
    return szcore_table(result.marks, recording.spans.pairs[-1][1], start)


def _stage_spans(hypnogram: Hypnogram) -> dict[str, Spans]:
    """The time of each stage as the marks' `stage` column names it, so that none overlap."""
    spans = {}
    for stage in in_stage_order("N3" if state == "N4" else state for state in hypnogram.states):
        spans[stage] = hypnogram.spans(stage)
    if NREM in spans:
        spans[NREM] -= hypnogram.spans(*SIX_STAGES)
    return spans


def _divisions(recording: ScoredRecording) -> list[tuple[str, str, Spans]]:
    divisions = [(WHOLE, "", ALL_TIME)]
    for stage, spans in _stage_spans(recording.hypnogram).items():
        divisions.append((BY_STAGE, stage, spans))
    hours: set[int] = set()
    for start_s, end_s in recording.spans:
        hours.update(range(int(start_s // HOUR_S), math.ceil(end_s / HOUR_S)))
    n2_and_n3 = recording.hypnogram.spans("N2", "N3")
    for hour in sorted(hours):
        time = Spans([(hour * HOUR_S, (hour + 1) * HOUR_S)])
        divisions.append((BY_HOUR, str(hour + 1), time))
        divisions.append((BY_HOUR_OF_N2_N3, str(hour + 1), time & n2_and_n3))
    return divisions
