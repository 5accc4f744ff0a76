"""A detector's card and its exact formula as plain text."""

import textwrap

from eegcore.detection.card.card import Card, ClassRow
from eegcore.detection.card.naming import capitalised, shown_model
from eegcore.detection.card.terms import CardTerm
from eegcore.detection.pipeline import Pipeline
from eegcore.detection.task import task_of

NO_TERM = "No single term. It is chosen where no other class scores higher."
_WIDTH = 100
_TERMS_FOR_A_CLASS = 3


def size_text(nodes: int, other_numbers: int | None) -> str:
    size = "1 node" if nodes == 1 else f"{nodes} nodes"
    if not other_numbers:
        return size
    return f"{size} + {other_numbers:,} other {'number' if other_numbers == 1 else 'numbers'}"


def fall_text(fall: float) -> str:
    """Write the change in the score without a term, so that a fall has a minus sign."""
    return f"{-fall:+.3f}".replace("-", "−") if round(fall, 3) else "0.000"


def formula_text(detector: Pipeline) -> str:
    """Return the formulas with every digit, how scores become marks, and what the inputs mean."""
    meanings = []
    for column in detector.inputs:
        if column.meaning not in ("", column.name):
            meanings.append(f"{column.name}: {column.meaning}")
    decision = task_of(detector).predictor.describe(detector)
    paragraphs = [str(shown_model(detector.model)), "\n".join(decision), "\n".join(meanings)]
    return "\n\n".join(paragraph for paragraph in paragraphs if paragraph)


def card_text(card: Card, size: str) -> str:
    paragraphs = [f"{card.title} ({size})", _wrapped(" ".join(card.sentences))]
    paragraphs += [_wrapped(caution) for caution in card.cautions]
    if card.class_rows:
        paragraphs.append("\n".join(_class_lines(row) for row in card.class_rows))
    if card.terms:
        lines = [_term_lines(card, term, rank) for rank, term in enumerate(card.terms, 1)]
        paragraphs += ["\n".join(lines), _wrapped(card.ranking)]
    return "\n\n".join(paragraphs)


def class_cells(card: Card, row: ClassRow) -> tuple[list[str], list[str]]:
    """Name the strongest terms that favour a class when high, and when low, with their ranks."""

    def names(terms: list[CardTerm]) -> list[str]:
        named = [f"{heading(term)} [no. {card.terms.index(term) + 1}]" for term in terms]
        if len(named) > _TERMS_FOR_A_CLASS + 1:
            return [*named[:_TERMS_FOR_A_CLASS], f"and {len(named) - _TERMS_FOR_A_CLASS} more"]
        return named

    return names(row.high), names(row.low)


def heading(term: CardTerm) -> str:
    if not term.is_in_words:
        return f"{term.symbol}, a {term.title}"
    title = capitalised(term.title)
    if term.is_formula:
        return f"{title} ({term.symbol})"
    if term.has_namesake:
        return f"{title} ({', '.join(filter(None, (term.band, term.window)))})"
    return title


def _class_lines(row: ClassRow) -> str:
    lines = [row.label]
    for side, terms in (("high", row.high), ("low", row.low)):
        lines += [f"  {side}: {heading(term)}" for term in terms[:_TERMS_FOR_A_CLASS]]
    if len(lines) == 1:
        lines.append(f"  {NO_TERM}")
    return "\n".join(lines)


def _term_lines(card: Card, term: CardTerm, rank: int) -> str:
    details = [f"Band {term.band}"] if term.band else []
    details += [f"Window {term.window}", card.role(term)]
    if term.fall is not None:
        details.append(f"Change in {card.measure} without it: {fall_text(term.fall)}")
    sentences = " ".join(f"{detail}." for detail in details if detail)
    return f"{rank:>2}. {heading(term)}\n{_wrapped(sentences, '    ')}"


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
