"""This layer's one table of what differs by the kind of marks that a detector gives."""

from collections.abc import Callable
from dataclasses import dataclass

from eegcore.analysis import summaries
from eegcore.analysis.class_reasons import ClassReasons, StageReasons
from eegcore.analysis.event_reasons import EventReasons
from eegcore.analysis.reasons import Reasons
from eegcore.data import Hypnogram, Marks, Spans


@dataclass(frozen=True)
class KindAnalysis:
    """`has_event_measures` says whether each mark gets an amplitude, a frequency and a stage."""

    reasons: type[Reasons]
    summary: Callable[[Marks, Spans, Hypnogram], summaries.Summary]
    has_event_measures: bool = False


KINDS = {
    "events": KindAnalysis(EventReasons, summaries.event_summary, has_event_measures=True),
    "stages": KindAnalysis(StageReasons, summaries.stage_summary),
    "trials": KindAnalysis(ClassReasons, summaries.trial_summary),
}
