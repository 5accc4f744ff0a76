"""A detector's figures beside each scorer's on one recording, for Bland-Altman plots."""

from collections import Counter
from collections.abc import Sequence
from typing import TypedDict

from eegcore.analysis.summaries import Lights, Track, sleep_figures
from eegcore.data import EegcoreError, Hypnogram, Marks
from eegcore.data.electrodes import derivation, scoring_rank
from eegcore.dataset.entries import ScoredRecording, is_review

DENSITY = "per_min"


class Pair(TypedDict):
    """One figure by both. `weight` is what the recording counts for in its subject's mean."""

    scorer: str
    measure: str
    by_detector: float
    by_scorer: float
    weight: float


def density_pairs(
    label: str, tracks: Sequence[Track], recording: ScoredRecording, lights: Lights
) -> list[Pair]:
    """Events a minute, in the time that both the scorer and the detector covered."""
    pairs = []
    for scorer, scoring in recording.scorings.items():
        marks = scoring.marks.labelled(label)
        # A scorer who marked only other things did not look for these. A review is the
        # detector's own work, corrected.
        if is_review(scorer) or (scoring.marks and not marks):
            continue
        track = _track_for(marks, tracks)
        time = scoring.scored & track.analysed
        if not time:
            continue
        minutes = time.total_s / 60
        pairs.append(
            Pair(
                scorer=scorer,
                measure=DENSITY,
                by_detector=len(track.marks.within(time)) / minutes,
                by_scorer=len(_on_channel(marks, track.channel).within(time)) / minutes,
                weight=minutes,
            )
        )
    return pairs


def _track_for(marks: Marks, tracks: Sequence[Track]) -> Track:
    """The channel on which the scorer made most marks, or else the most central one."""
    counts = Counter(derivation(mark.channel) for mark in marks if mark.channel)
    return min(tracks, key=lambda t: (-counts[derivation(t.channel)], scoring_rank(t.channel)))


def _on_channel(marks: Marks, channel: str) -> Marks:
    """A scorer who marked several channels marked an event several times, so keep this one's."""
    wanted = derivation(channel)
    if not any(mark.channel and derivation(mark.channel) == wanted for mark in marks):
        return marks
    return marks.where(lambda mark: not mark.channel or derivation(mark.channel) == wanted)


def statistic_pairs(
    label: str, tracks: Sequence[Track], recording: ScoredRecording, lights: Lights
) -> list[Pair]:
    """Each sleep statistic, over the time that the scorer staged and that was recorded."""
    staged, pairs = Hypnogram(tracks[0].marks), []
    for scorer, hypnogram in recording.hypnograms.items():
        time = hypnogram.spans() & recording.spans
        if is_review(scorer) or not time:
            continue
        # Both get the same time in bed, so epochs that the stager left out count against it.
        off_s = time.pairs[0][0] if lights.off_s is None else lights.off_s
        on_s = time.pairs[-1][1] if lights.on_s is None else lights.on_s
        try:
            detected = sleep_figures(staged, time, Lights(off_s, on_s))
        except EegcoreError:  # They have no time in common.
            continue
        for name, by_scorer in sleep_figures(hypnogram, time, Lights(off_s, on_s)).items():
            by_detector = detected.get(name)
            if name != "time_in_bed_min" and by_scorer is not None and by_detector is not None:
                pairs.append(
                    Pair(
                        scorer=scorer,
                        measure=name,
                        by_detector=by_detector,
                        by_scorer=by_scorer,
                        weight=1.0,
                    )
                )
    return pairs
