"""What is to be learnt: which labels, by which scorers, and what they said of a recording."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import and_, or_

import numpy as np

from eegcore.data import EegcoreError, Hypnogram, Mark, Marks, Spans, Windows
from eegcore.data.arrays import Strings
from eegcore.data.errors import choose, listing
from eegcore.data.marks import UNSCORED
from eegcore.dataset.entries import ScoredRecording, Scoring, is_review

ANY, ALL = "any", "all"
REVIEWED_STAGES = "reviewed stages"


def review_layer(label: str) -> str:
    return f"reviewed {label.casefold()} detections"


def reviewed_label(scorer: str) -> str | None:
    named = re.fullmatch("reviewed (.+) detections", scorer)
    return named[1] if named else None


@dataclass(frozen=True)
class Target:
    """`scorer` is a name, `any` or `all`; `scorers` are all who gave these labels anywhere."""

    labels: tuple[str, ...]
    scorer: str = ANY
    scorers: tuple[str, ...] = ()
    corrections: bool = False
    # The labels as `--label` would give them.
    asked: tuple[str, ...] = ()

    @property
    def independent(self) -> list[str]:
        """The scorers whose marks count, reviews apart."""
        named = self.scorers if self.scorer in (ANY, ALL) else (self.scorer,)
        return [scorer for scorer in named if not is_review(scorer)]

    @property
    def uses_reviews(self) -> bool:
        return is_review(self.scorer) or (self.corrections and any(map(is_review, self.scorers)))

    @property
    def has_only_reviews(self) -> bool:
        return self.uses_reviews and not self.independent


def chosen_scorer(asked: str | None, scorers: Sequence[str], what: str) -> str:
    independent = [scorer for scorer in scorers if not is_review(scorer)] or list(scorers)
    if asked is not None:
        name = choose(f"scorer of {what} named", asked, [*scorers, ANY, ALL])
        return independent[0] if name in (ANY, ALL) and len(independent) == 1 else name
    if len(independent) > 1:
        raise EegcoreError(
            f"Several scorers gave {what}: {listing(independent)}. "
            "Choose one of them as the scorer, or 'any' or 'all'."
        )
    return independent[0]


def distinct_labels(labels: Iterable[str]) -> list[str]:
    """One spelling of each label, whatever its letter case."""
    return sorted({label.casefold(): label for label in sorted(labels)}.values())


def scorings_of(recording: ScoredRecording, target: Target) -> dict[str, Scoring]:
    """Return the marks of the target's labels, by each scorer who looked for them here."""
    scorings = {}
    for scorer in target.scorers:
        scoring = recording.scorings.get(scorer)
        if scoring is None or (is_review(scorer) and scorer != review_layer(target.labels[0])):
            continue
        marks = scoring.marks.labelled(*target.labels)
        if marks or not _has_only_artefacts(scoring):
            scorings[scorer] = Scoring(marks, scoring.scored)
    return scorings


def _has_only_artefacts(scoring: Scoring) -> bool:
    events = scoring.marks.where(lambda mark: not mark.is_stage)
    return bool(events) and all(mark.is_artefact for mark in events)


def true_events(recording: ScoredRecording, target: Target) -> Scoring:
    """Return the marks to learn and score against, and the time in which they are known."""
    scorings = scorings_of(recording, target)
    truth = Scoring(Marks(), Spans())
    if independent := [scorings[scorer] for scorer in target.independent if scorer in scorings]:
        truth = combined(independent, needs_all=target.scorer == ALL)
    review = scorings.get(review_layer(target.labels[0]))
    if review and target.uses_reviews:
        kept = truth.marks.within(~review.scored)
        truth = Scoring(kept + review.marks, truth.scored | review.scored)
    scored = truth.scored & recording.spans
    return Scoring(truth.marks.within(scored), scored)


def combined(scorings: Sequence[Scoring], needs_all: bool) -> Scoring:
    """What all or any of the scorers marked, where all of them scored."""
    if len(scorings) == 1:
        return scorings[0]
    spans = reduce(and_ if needs_all else or_, (scoring.marks.spans for scoring in scorings))
    label = next((scoring.marks[0].label for scoring in scorings if scoring.marks), "")
    marks = Marks(Mark(start, end - start, label) for start, end in spans)
    return Scoring(marks, reduce(and_, (scoring.scored for scoring in scorings)))


def true_stages(
    recording: ScoredRecording, target: Target, epochs: Windows, six_stages: bool
) -> Strings:
    """Where scorers differ, `all` leaves an epoch unscored and `any` takes the first's stage."""
    stages = staged_by(recording.hypnograms, epochs, six_stages)
    independent = [stages[scorer] for scorer in target.independent if scorer in stages]
    truth = np.full(len(epochs), UNSCORED)
    for scored in reversed(independent):
        truth = np.where(scored == UNSCORED, truth, scored)
    if target.scorer == ALL and independent:
        truth = np.where((np.array(independent) == truth).all(axis=0), truth, UNSCORED)
    if REVIEWED_STAGES in stages and target.uses_reviews:
        truth = np.where(stages[REVIEWED_STAGES] == UNSCORED, truth, stages[REVIEWED_STAGES])
    return truth


def staged_by(
    hypnograms: Mapping[str, Hypnogram], epochs: Windows, six_stages: bool
) -> dict[str, Strings]:
    return {
        scorer: hypnogram.stages_over(epochs.onsets_s, epochs.durations_s, six_stages=six_stages)
        for scorer, hypnogram in hypnograms.items()
    }
