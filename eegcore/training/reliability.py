"""How far a run's score can be trusted: its interval, chance, rare classes and omissions."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from eegcore.detection.evaluator import Record
from eegcore.scoring.intervals import MIN_CLUSTERS, confidence_intervals
from eegcore.scoring.results import TaskScores
from eegcore.training.check import amounts
from eegcore.training.check.survey import Survey
from eegcore.training.experiment import Experiment
from eegcore.training.report import LeftOut

_NOT_OF_SUBJECTS = (
    f"With fewer than {MIN_CLUSTERS} named subjects, it does not show how much subjects differ."
)


@dataclass(frozen=True)
class Reliability:
    """`notes` put into sentences whatever a reader must know beside the score."""

    intervals: dict[str, list[float]] = field(default_factory=dict)
    method: str = ""
    chance: float | None = None
    is_above_chance: bool | None = None
    few_examples: dict[str, int] = field(default_factory=dict)
    left_out: LeftOut | None = None
    notes: list[str] = field(default_factory=list)

    def added_to(self, scores: TaskScores) -> TaskScores:
        return scores.model_copy(update={"interval": self.intervals.get(scores.key_figures[0])})


def reliability_of(experiment: Experiment, surveys: Sequence[Survey]) -> Reliability:
    plan, evaluator, held_out = experiment.plan, experiment.evaluator, experiment.held_out()
    if not held_out:
        return Reliability(few_examples=amounts.few_examples(surveys, plan))
    records = [test.record for _, test in held_out]
    # A recording that artefact marks cover wholly is in no fold, and still counts as left out.
    names = {name for name, _ in held_out}
    tested = [survey for survey in surveys if survey.name in names or not survey.rows.scored]
    scores = evaluator.scores(records)
    headline = scores.key_figures[0]
    figures = {
        name: value for name, value in scores.metrics().items() if name in scores.key_figures
    }
    figures.pop("chance", None)
    clusters, method = _clusters(experiment)
    intervals = confidence_intervals(
        clusters, lambda kept: evaluator.scores(kept).metrics(), figures, _count(scores, tested)
    )

    notes = []
    chance, is_above_chance = evaluator.chance(records), None
    if headline in intervals:
        low, high = intervals[headline]
        is_above_chance = low > chance
        if not is_above_chance:
            notes.append(
                "As far as this study can tell, the score is no better than chance: guessing gives "
                f"{headline} {chance:.2f}, and the 95% interval is {low:.2f} to {high:.2f}."
            )
    few = amounts.few_examples(surveys, plan)
    for name, count in few.items():
        unit = amounts.example_unit(plan)
        notes.append(f"The class '{name}' has only {count} {unit}, too few for a reliable score.")
    if left_out := amounts.left_out(tested, plan):
        notes.append(str(left_out))
    return Reliability(intervals, method, chance, is_above_chance, few, left_out, notes)


def _count(scores: TaskScores, tested: Sequence[Survey]) -> int:
    """Return the number of epochs, trials or marks that were tested."""
    if (count := scores.get("count")) is not None:
        return int(count)
    if scores.get("hits") is not None and scores.get("misses") is not None:
        return int(scores["hits"] + scores["misses"])
    return sum(sum(survey.examples.values()) for survey in tested)


def _clusters(experiment: Experiment) -> tuple[list[list[Record]], str]:
    """Return the largest independent parts of the test data of which there are enough."""
    subjects = {entry.name: entry.metadata.subject for entry in experiment.entries}
    by_subject: dict[str | None, list[Record]] = defaultdict(list)
    by_recording: dict[str, list[Record]] = defaultdict(list)
    parts: list[list[Record]] = []
    for name, test in experiment.held_out():
        by_subject[subjects[name]].append(test.record)
        by_recording[name].append(test.record)
        parts += [[record] for record in test.blocks or [test.record]]
    if len(by_subject.keys() - {None}) >= MIN_CLUSTERS:
        method = f"The interval comes from resampling the {len(by_subject)} subjects (jackknife)."
        return list(by_subject.values()), method
    for clusters, what in ((list(by_recording.values()), "recordings"), (parts, "held-out parts")):
        if len(clusters) >= MIN_CLUSTERS:
            method = f"The interval comes from resampling {len(clusters)} {what} (jackknife)."
            return clusters, f"{method} {_NOT_OF_SUBJECTS}"
    return [], f"The interval is Wilson's, which takes examples as independent. {_NOT_OF_SUBJECTS}"
