"""A detector's terms as its card lists them: named, ranked, and with the class they favour."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from eegcore.data.arrays import Floats
from eegcore.detection.card.naming import UNWORDED, TermName, evolved_name, fixed_name, shown_name
from eegcore.detection.card.numbers import CardNumbers
from eegcore.detection.evolved import rule_terms
from eegcore.detection.pipeline import Pipeline
from eegcore.learners.heads.bayes import BayesHead
from eegcore.learners.heads.claims import ClaimsHead
from eegcore.learners.heads.fuzzy import FuzzyHead
from eegcore.learners.heads.linear import LinearHead
from eegcore.learners.heads.tree import TreeHead
from eegcore.learners.model import Head

# Classes whose medians differ by less than this many standard deviations are not told apart.
_MIN_CONTRAST = 0.2
# A seizure detector's last term joins the scores of its channels, and measures nothing.
_POOLING_TERM = "channel_pooling"


@dataclass(frozen=True)
class CardTerm:
    """`key` is the stored name, and `symbol` the name in the printed formula.

    `effects[class]` is positive where a high value favours the class, and negative where a low
    one does. `fall` is how much the cross-validated score falls without the term. A term
    `has_namesake` if another one has its title, so that only band and window tell them apart.
    """

    key: str
    symbol: str
    title: str
    band: str
    window: str
    definition: str
    is_formula: bool
    effects: dict[str, float]
    fall: float | None
    has_namesake: bool = False

    @property
    def is_in_words(self) -> bool:
        """False for a long formula, whose title only lists its inputs."""
        return not (self.is_formula and self.title.startswith((UNWORDED, "constant")))


def card_terms(detector: Pipeline, numbers: CardNumbers, usual_window: str) -> list[CardTerm]:
    """Return the terms, the most important first, or in the formula's order if that is unknown."""
    evolved, columns = rule_terms(detector), {column.name: column for column in detector.inputs}
    measured = numbers.importance.terms if numbers.importance else {}
    terms = []
    for position, term in enumerate(detector.model.terms):
        if term.name == _POOLING_TERM:
            continue
        name: TermName
        if term.name in evolved:
            name, definition = evolved_name(evolved[term.name]), evolved[term.name].text
        else:
            name = fixed_name(term, [columns[column] for column in term.inputs], numbers.window_s)
            definition = columns[term.inputs[0]].meaning if term.is_input else term.text
        terms.append(
            CardTerm(
                key=term.name,
                symbol=shown_name(term),
                title=name.title,
                band=name.band,
                window=name.window or usual_window,
                definition=definition,
                is_formula=not term.is_input and term.name not in evolved,
                effects=_effects(detector, position, numbers),
                fall=measured[term.name].fall if term.name in measured else None,
            )
        )
    titles = Counter(term.title for term in terms)
    terms = [replace(term, has_namesake=titles[term.title] > 1) for term in terms]
    if not measured and numbers.spreads:
        return sorted(terms, key=lambda term: -max(map(abs, term.effects.values()), default=0.0))
    if any(term.key not in measured for term in terms):
        return terms
    return sorted(terms, key=lambda term: (-measured[term.key].fall, -measured[term.key].loss))


def _effects(detector: Pipeline, position: int, numbers: CardNumbers) -> dict[str, float]:
    """A weight says which way a term counts. Without weights, the classes' usual values do."""
    model = detector.model
    head, name = model.head, model.terms[position].name
    if isinstance(head, LinearHead):
        effects = np.array(head.weights)[:, position] * numbers.spreads.get(name, 1.0)
        # Adding one number to every class's weight changes nothing, so only differences count.
        if np.count_nonzero(effects) >= len(effects) - 1:
            effects = effects - effects.mean()
        return {
            c: float(effect) for c, effect in zip(model.classes, effects, strict=True) if effect
        }
    if isinstance(head, ClaimsHead):
        return {model.classes[position]: 1.0}
    contrasts = numbers.contrasts.get(name)
    if contrasts is None:
        stored = _contrasts_in_head(head, position, len(model.classes))
        contrasts = dict(zip(model.classes, stored.tolist(), strict=True))
    return {label: value for label, value in contrasts.items() if abs(value) >= _MIN_CONTRAST}


def _contrasts_in_head(head: Head, position: int, class_count: int) -> Floats:
    """For a detector with no measured contrasts, read a term's direction off its classifier."""
    contrasts = np.zeros(class_count)
    if isinstance(head, BayesHead):
        means, variances = np.array(head.means)[:, position], np.array(head.variances)[:, position]
        contrasts = 2 * (means - means.mean()) / np.sqrt(variances.mean())
    elif isinstance(head, FuzzyHead):
        for target in {rule.target for rule in head.rules}:
            is_high = [rule.is_high[position] for rule in head.rules if rule.target == target]
            contrasts[target] = 2 * np.mean(is_high) - 1
    elif isinstance(head, TreeHead) and not (head.scaling and head.scaling.components):
        totals = np.maximum(head.branches[0].counts, 1e-9)
        for branch in head.branches:
            if branch.low and branch.feature == position:
                high, low = head.branches[branch.high], head.branches[branch.low]
                contrasts += np.subtract(high.counts, low.counts) / totals
    return contrasts
