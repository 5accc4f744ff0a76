"""Checking where the marks lie: outside the signal, or in only a part of the scored time.

Time that nobody looked at counts as background, so every true event in it is a false alarm.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegcore.data import Marks, Spans
from eegcore.data.spans import ALL_TIME
from eegcore.training.check.survey import Survey
from eegcore.training.plan import Plan
from eegcore.training.problems import LEAVE_OUT, Cure, Problem, warning

# Events come in bursts, so an empty stretch must be long by each of these measures.
_MIN_EMPTY_FRACTION = 0.15
_MIN_EXPECTED_MARKS = 12.0
_MIN_RATIO_TO_LONGEST_GAP = 2.0
_MIN_MARKS = 10
_MIN_OTHER_SCORERS_MARKS = 10


@dataclass(frozen=True)
class _Scored:
    """One scorer's marks in one recording, and the time that counts as scored by them."""

    survey: Survey
    scorer: str
    marks: Marks
    spans: Spans

    @property
    def last_s(self) -> float:
        return float(self.marks.ends_s.max())

    @property
    def head(self) -> Spans:
        return self.spans & Spans([(-math.inf, self.marks[0].onset_s)])

    @property
    def tail(self) -> Spans:
        return self.spans & Spans([(self.last_s, math.inf)])


def coverage_problems(surveys: Sequence[Survey], plan: Plan) -> list[Problem]:
    problems = []
    for scorer in plan.target.independent:
        scored = []
        for survey in surveys:
            if scoring := survey.scorings.get(scorer):
                spans = (scoring.scored & survey.recorded) - survey.artefacts
                scored.append(_Scored(survey, scorer, scoring.marks.within(spans), spans))
                problems += _outside(survey, scorer, scoring.marks)
        # Only where unmarked time is taken as background does it matter that someone stopped.
        if not any(survey.rows.summary.class_sizes for survey in surveys):
            marked = [one for one in scored if one.marks]
            problems += _stopped_early(marked) + _started_late(marked) + _unmarked(scored)
    return problems


def _outside(survey: Survey, scorer: str, marks: Marks) -> list[Problem]:
    # A mark that the end of the recording cuts short is still a good one.
    is_inside = survey.recorded.contains(marks.onsets_s) | survey.recorded.contains(marks.ends_s)
    is_inside |= survey.recorded.contains((marks.onsets_s + marks.ends_s) / 2)
    if is_inside.all():
        return []
    message = (
        f"{int((~is_inside).sum())} of the {len(marks)} marks by '{scorer}' lie outside the signal "
        f"of '{survey.name}', or in its gaps. Check the rate_hz column, the unit of their times, "
        "and that the marks column names the right file."
    )
    return [warning("marks_outside", survey.name, message)]


def _stopped_early(scored: Sequence[_Scored]) -> list[Problem]:
    certain = [one for one in scored if _is_unscored(one, one.tail)]
    if not certain:
        return []
    # A scorer who stopped in several recordings did so in those with too few marks to tell.
    usual_s = float(np.median([one.last_s for one in certain]))
    problems = []
    for one in scored:
        is_like_others = len(certain) > 1 and _is_long(one, one.tail) and one.last_s < 1.1 * usual_s
        if not (is_like_others or any(one is other for other in certain)):
            continue
        until_s = math.ceil(one.last_s)
        message = (
            f"'{one.scorer}' seems to have stopped early in '{one.survey.name}': the last mark "
            f"ends at {until_s} s, and the {one.tail.total_s:.0f} s after it count as having no "
            "events. Give the time up to which they scored (scored_until_s in a study table)."
        )
        cure = Cure(
            title=f"Use only the first {until_s} s",
            action="set_column",
            name="scored_until_s",
            value=until_s,
            scorer=one.scorer,
        )
        problems.append(warning("stopped_early", one.survey.name, message, cure))
    return problems


def _started_late(scored: Sequence[_Scored]) -> list[Problem]:
    problems = []
    for one in scored:
        if _is_unscored(one, one.head):
            message = (
                f"'{one.scorer}' seems to have started late in '{one.survey.name}': the "
                f"{one.head.total_s:.0f} s before the first mark count as having no events. Add a "
                "mark labelled scored_span over the time that they scored."
            )
            problems.append(warning("started_late", one.survey.name, message))
    return problems


def _unmarked(scored: Sequence[_Scored]) -> list[Problem]:
    """A recording without a mark is usual for rare events, such as seizures, but not for others."""
    marked = [one for one in scored if one.marks]
    if not marked or np.median([len(one.marks) for one in marked]) < _MIN_MARKS:
        return []
    lowest_rate = min(len(one.marks) / one.spans.total_s for one in marked)
    problems = []
    for one in scored:
        is_unlimited = one.survey.scorings[one.scorer].scored == ALL_TIME
        if not one.marks and is_unlimited and lowest_rate * one.spans.total_s > _MIN_EXPECTED_MARKS:
            message = (
                f"'{one.scorer}' has no such marks in '{one.survey.name}', and many in the other "
                "recordings. If it was not scored, leave it out, or correct the marks column."
            )
            problems.append(warning("unmarked", one.survey.name, message, LEAVE_OUT))
    return problems


def _is_long(one: _Scored, empty: Spans) -> bool:
    return empty.total_s > _MIN_EMPTY_FRACTION * one.spans.total_s


def _is_unscored(one: _Scored, empty: Spans) -> bool:
    if not _is_long(one, empty):
        return False
    if _others_marked(one, empty):
        return True
    if len(one.marks) < _MIN_MARKS or _expected_marks(one, empty) < _MIN_EXPECTED_MARKS:
        return False
    # A pause between two marks shows how long this scorer goes without one while still looking.
    pauses = (one.spans - one.head - one.tail - one.marks.spans) & _stages_with_marks(one)
    longest_s = max((end_s - start_s for start_s, end_s in pauses), default=0.0)
    return (empty & _stages_with_marks(one)).total_s > _MIN_RATIO_TO_LONGEST_GAP * longest_s


def _others_marked(one: _Scored, empty: Spans) -> bool:
    """Tell whether another scorer found so much in that time that this one should have too."""
    for scoring in one.survey.scorings.values():
        inside, elsewhere = scoring.marks.within(empty), scoring.marks.within(one.spans - empty)
        expected = len(inside) * len(one.marks) / max(len(elsewhere), 1)
        if len(inside) >= _MIN_OTHER_SCORERS_MARKS and expected >= _MIN_EXPECTED_MARKS:
            return True
    return False


def _stages_with_marks(one: _Scored) -> Spans:
    """Return all time but that of the stages in which this scorer marked next to nothing."""
    spans = ALL_TIME
    for stage_spans in one.survey.stages.values():
        if len(one.marks.within(stage_spans)) < 0.05 * len(one.marks):
            spans -= stage_spans
    return spans


def _expected_marks(one: _Scored, empty: Spans) -> float:
    """Carry on each sleep stage's rate of marks, since a night may well end without spindles."""
    unstaged = ALL_TIME
    for spans in one.survey.stages.values():
        unstaged -= spans
    expected = 0.0
    for spans in (*one.survey.stages.values(), unstaged):
        if looked_at_s := ((one.spans - empty) & spans).total_s:
            expected += len(one.marks.within(spans)) * (empty & spans).total_s / looked_at_s
    return expected
