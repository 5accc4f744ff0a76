"""Reading the measurements and terms of a detector that is made of evolved measurements."""

from contextlib import suppress

from eegcore.detection.pipeline import Pipeline, features_of
from eegcore.features.measurements.rule import Rule, RuleTerm
from eegcore.features.sets.measurements import Measurements
from eegcore.learners.heads.linear import LinearHead


def measurements_of(detector: Pipeline) -> Measurements | None:
    """Return the detector's measurements, or None if its inputs are of a fixed list."""
    features = features_of(detector)
    return features if isinstance(features, Measurements) else None


def rule_terms(detector: Pipeline) -> dict[str, RuleTerm]:
    """Return the terms by name, but for any with other operators that a correction added."""
    features = measurements_of(detector)
    if features is None:
        return {}
    named, terms = features.named(), {}
    for term in detector.model.terms:
        with suppress(ValueError):
            terms[term.name] = RuleTerm.of(term.tree, [named[name] for name in term.inputs])
    return terms


def rule_of(detector: Pipeline) -> Rule:
    features = measurements_of(detector)
    step_s = features.step_s if features else None
    return Rule(terms=tuple(rule_terms(detector).values()), step_s=step_s, edited=True)


def main_band_hz(detector: Pipeline) -> tuple[float, float] | None:
    """Return the band that the detector looks for: the narrowest whose activity raises its score.

    A reference band with a negative weight raises the score too, and is usually the wider.
    """
    head, terms = detector.model.head, rule_terms(detector)
    if not terms or not isinstance(head, LinearHead):
        return None
    centred: list[tuple[float, float]] = []
    flanking: list[tuple[float, float]] = []
    for term, weight in zip(detector.model.terms, head.weights[1], strict=True):
        rule_term = terms.get(term.name)
        if rule_term is None:
            continue
        for measurement, sign in zip(rule_term.measurements, rule_term.signs, strict=True):
            if sign * weight > 0:
                is_centred = abs(measurement.offset_s) < measurement.window_s / 2
                (centred if is_centred else flanking).append(measurement.band_hz)
    bands = centred or flanking
    return min(bands, key=lambda band: _rank(band, bands), default=None)


def _rank(band: tuple[float, float], bands: list[tuple[float, float]]) -> tuple[int, float]:
    """A band that overlaps many of the others comes first, and then a narrow one."""
    overlaps = sum(low_hz < band[1] and high_hz > band[0] for low_hz, high_hz in bands)
    return -overlaps, band[1] / band[0]
