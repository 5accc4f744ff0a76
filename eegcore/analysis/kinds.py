"""This layer's one table of what differs by the kind of marks that a detector gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from eegcore.analysis import agreement, summaries
from eegcore.analysis.class_reasons import ClassReasons, StageReasons
from eegcore.analysis.event_reasons import EventReasons
from eegcore.analysis.reasons import Reasons
from eegcore.analysis.summaries import Lights, Summary, Track
from eegcore.data import Hypnogram
from eegcore.dataset.entries import ScoredRecording
from eegcore.detection.pipeline import Pipeline
from eegcore.detection.tasks.seizures import Seizures

PairsOf = Callable[[str, Sequence[Track], ScoredRecording, Lights], list[agreement.Pair]]


@dataclass(frozen=True)
class KindAnalysis:
    """What is worked out from a recording's marks.

    `pairs` sets the detector's figures beside the scorers'. `has_event_measures` says whether each
    mark gets an amplitude, a frequency and a stage, and `has_unscored` whether a mark may give the
    reason why an epoch has no stage.
    """

    reasons: type[Reasons]
    summary: Callable[[Sequence[Track], Hypnogram, Lights], Summary]
    pairs: PairsOf | None = None
    has_event_measures: bool = False
    has_unscored: bool = False


KINDS = {
    "events": KindAnalysis(
        EventReasons, summaries.event_summary, agreement.density_pairs, has_event_measures=True
    ),
    "stages": KindAnalysis(
        StageReasons, summaries.stage_summary, agreement.statistic_pairs, has_unscored=True
    ),
    "trials": KindAnalysis(ClassReasons, summaries.trial_summary),
}


def finds_seizures(detector: Pipeline) -> bool:
    return detector.task.name == Seizures.name
