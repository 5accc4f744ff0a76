"""The content of a detector's card, which the text, the page and the report all draw."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from eegcore.data.marks import SIX_STAGES
from eegcore.detection.card.naming import joined
from eegcore.detection.card.numbers import CardNumbers
from eegcore.detection.card.terms import CardTerm, card_terms
from eegcore.detection.pipeline import Pipeline, features_of
from eegcore.detection.task import task_class, task_of
from eegcore.detection.tasks.seizures import Seizures
from eegcore.detection.tasks.seizures.settings import CAUTION as SEIZURE_CAUTION
from eegcore.detection.training_info import HeldOut

EDITED = (
    "This detector was edited after its test scores were seen, so its score is no longer "
    "independent. Test it on new recordings before you quote a figure."
)
_NAMED_TERMS = 3
# The opening sentences leave windows and scaling to the list of terms.
_DETAIL = re.compile(
    r", (over [\d.]+ (s|min)|in the [\w. ]+ (before|after)"
    r"|(over|in) about \d+ epochs( before| after)?|relative to the night|as a z-score[\w ]*"
    r"|relative to the recording's [\w ]*|above the channel's quiet level[\w ]*)"
    r"| over the last [\d.]+ s"
)
_SCORE_NAMES = {
    "f1": "F1",
    "kappa": "Cohen's κ",
    "window_f1": "F1 by window",
    "auc": "AUC",
    "macro_f1": "macro F1",
    "false_alarms_per_24h": "false alarms per 24 h",
    "chance": "chance accuracy",
}
_REFITTED = {
    "logistic": "a logistic regression on the terms",
    "bayes": "a Naive Bayes classifier on the terms",
    "tree": "a decision tree of the same size",
}
# How a detector that stores no split says that they were scored on new subjects.
_UNSEEN_SUBJECTS = " that the detector never saw."


class ClassRow(NamedTuple):
    """The terms that favour a class by being high, and by being low; the strongest first."""

    label: str
    high: list[CardTerm]
    low: list[CardTerm]


@dataclass(frozen=True)
class Card:
    """`class_rows` is empty for an event detector, whose terms count for or against `event`.

    `measure` names the score by which the terms are ranked, and `ranking` says how they were.
    """

    title: str
    sentences: list[str]
    cautions: list[str]
    terms: list[CardTerm]
    class_rows: list[ClassRow]
    event: str | None
    measure: str | None
    ranking: str
    is_by_subject: bool

    def role(self, term: CardTerm) -> str:
        """Say what a high value of the term counts for."""
        if self.event is not None:
            effect = list(term.effects.values())[-1] if term.effects else 0.0
            if not effect:
                return ""
            return f"A high value argues {'for' if effect > 0 else 'against'} a mark"
        favoured = [row.label for row in self.class_rows if term in row.high]
        opposed = [row.label for row in self.class_rows if term in row.low]
        sides = {"for": favoured, "against": opposed}
        parts = [f"{side} {joined(labels)}" for side, labels in sides.items() if labels]
        return f"A high value argues {', and '.join(parts)}" if parts else ""


def score_name(name: str) -> str:
    return _SCORE_NAMES.get(name, name.replace("_", " "))


def make_card(detector: Pipeline, numbers: CardNumbers, held_out: HeldOut | None) -> Card:
    kind = task_class(detector.task.name).kind
    is_event = kind == "events"
    terms = card_terms(detector, numbers, _usual_window(detector, numbers, is_event))
    rows = [_class_row(label, terms) for label in _in_usual_order(detector.model.classes)]
    if is_event:
        title = f"Detector of “{detector.labels[0]}”"
        sentences = _event_sentences(detector.labels[0], detector.model.classes[-1], terms)
    else:
        noun = {"stages": "epoch", "trials": "trial"}[kind]
        title = f"Classifier of {noun}s: {', '.join(row.label for row in rows)}"
        is_ranked = bool(numbers.importance or numbers.spreads)
        sentences = _class_sentences(noun, rows, terms, is_ranked)
    cautions = [EDITED] if numbers.edited else []
    if held_out and held_out.meaning and not _is_by_subject(held_out, numbers):
        cautions.append(held_out.meaning)
    if detector.task.name == Seizures.name:
        cautions.append(SEIZURE_CAUTION)
    return Card(
        title=title,
        sentences=[*sentences, _score_sentence(detector, held_out, numbers)],
        cautions=cautions + numbers.cautions,
        terms=terms,
        class_rows=[] if is_event else rows,
        event=detector.labels[0] if is_event else None,
        measure=score_name(numbers.importance.measure) if numbers.importance else None,
        ranking=_ranking(numbers),
        is_by_subject=held_out is not None and _is_by_subject(held_out, numbers),
    )


def phrase(term: CardTerm) -> str:
    """Name a term inside a sentence, with its band."""
    title = _brief(term)
    if not term.is_in_words:
        if not term.band:
            return f"{term.symbol} (a {title})"
        return f"{term.symbol} (a formula that reads {term.band})"
    return title if "Hz" in title or not term.band else f"{title} ({term.band})"


def _brief(term: CardTerm) -> str:
    return _DETAIL.sub("", term.title)


def _usual_window(detector: Pipeline, numbers: CardNumbers, is_event: bool) -> str:
    window_s = numbers.window_s or detector.decision.get("window_s")
    if window_s is None and is_event and detector.channels:
        window_s = features_of(detector).sliding_window()[0]
    return f"{window_s:.3g} s" if window_s else "one epoch"


def _in_usual_order(classes: Sequence[str]) -> list[str]:
    if set(classes) <= set(SIX_STAGES):
        return sorted(classes, key=SIX_STAGES.index)
    return list(classes)


def _class_row(label: str, terms: Sequence[CardTerm]) -> ClassRow:
    strongest = sorted(terms, key=lambda term: -abs(term.effects.get(label, 0.0)))
    high = [term for term in strongest if term.effects.get(label, 0.0) > 0]
    return ClassRow(label, high, [term for term in strongest if term.effects.get(label, 0.0) < 0])


def _named(terms: Sequence[CardTerm], count: int = _NAMED_TERMS) -> str:
    """Terms that differ only in their exact band or window are named once."""
    by_title: dict[str, str] = {}
    for term in terms:
        by_title.setdefault(_brief(term) if term.is_in_words else term.symbol, phrase(term))
    return joined(list(by_title.values())[:count])


def _event_sentences(label: str, event_class: str, terms: Sequence[CardTerm]) -> list[str]:
    raising = [term for term in terms if term.effects.get(event_class, 0.0) > 0]
    lowering = [term for term in terms if term.effects.get(event_class, 0.0) < 0]
    if not raising and not lowering:
        return [f"To mark “{label}”, this detector reads {_named(terms) or 'no input'}."]
    side, other_side = ("high", "low") if raising else ("low", "high")
    looks_for = f"This detector marks “{label}” where it finds {side} values of "
    against = f"Only {other_side} values of these argue against a mark."
    if raising and lowering:
        against = f"High values of {_named(lowering)} argue against a mark."
    return [f"{looks_for}{_named(raising or lowering)}.", against]


def _class_sentences(
    noun: str, rows: Sequence[ClassRow], terms: Sequence[CardTerm], is_ranked: bool
) -> list[str]:
    labels = [row.label for row in rows]
    first = f"This detector classifies each {noun} as {', '.join(labels[:-1])} or {labels[-1]}"
    if not terms:
        return [f"{first}, without reading any input."]
    lead = "chiefly by" if is_ranked else "by"
    if not is_ranked and len(terms) > 2:
        lead = f"by {len(terms)} terms, among them"
    sentences = [f"{first}, {lead} {_named(terms, count=2)}."]
    effects = terms[0].effects
    if effects:
        sides = []
        if max(effects.values()) > 0:
            sides.append(f"for {max(effects, key=effects.__getitem__)}")
        if min(effects.values()) < 0:
            sides.append(f"against {min(effects, key=effects.__getitem__)}")
        sentences.append(f"A high value of the first argues {' and '.join(sides)}.")
    return sentences


def _is_by_subject(held_out: HeldOut, numbers: CardNumbers) -> bool:
    return numbers.split == "subject" or held_out.meaning.endswith(_UNSEEN_SUBJECTS)


def _score_sentence(detector: Pipeline, held_out: HeldOut | None, numbers: CardNumbers) -> str:
    headline = task_of(detector).evaluator.scores_type.key_figures[0]
    score = held_out.get(headline) if held_out else None
    if held_out is None or score is None:
        return "It has no held-out score of its own."
    where = "on unseen subjects" if _is_by_subject(held_out, numbers) else "on held-out data"
    if numbers.edited:
        where = "after editing"
    sentence = f"In cross-validation {where}, {score_name(headline)} was {score:.2f}"
    if interval := held_out.get("interval"):
        sentence += f" (95% interval {interval[0]:.2f} to {interval[1]:.2f})"
    if numbers.second_scorer is not None:
        sentence += f", where a second scorer reaches {numbers.second_scorer:.2f}"
    return f"{sentence}."


def _ranking(numbers: CardNumbers) -> str:
    importance = numbers.importance
    if importance is None and numbers.spreads:
        return (
            "The terms are ranked by how strongly they tell the classes apart in the training "
            "data, since this detector has no held-out score that could fall without them."
        )
    if importance is None:
        return (
            "The terms are in the order of the formula, since their importance was not measured "
            "when this detector was trained."
        )
    if importance.method == "neutralised":
        how = "In each fold, the term was held at its training median in the held-out data."
    else:
        how = (
            f"In each training fold, {_REFITTED[importance.method]} was fitted with and without "
            "the term, and scored on the held-out data."
        )
    if importance.measure == "kappa":
        how += " Each window was scored singly, without smoothing or voting."
    return (
        f"The terms are ranked by how much the cross-validated {score_name(importance.measure)} "
        f"falls without them. {how} The terms themselves were chosen on all the data. Similar "
        "terms stand in for one another, so the score may hardly fall without one of them, or even "
        "rise by chance."
    )
