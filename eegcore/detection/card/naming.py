"""Names for a detector's terms in the field's words, with their bands and windows."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from eegcore.data import Input, bands
from eegcore.evolution.formula import Constant, Node
from eegcore.evolution.text import number_text
from eegcore.features.measurements.definition import Measurement
from eegcore.features.measurements.rule import RuleTerm
from eegcore.features.signals import EEG
from eegcore.learners.model import Model, Term

_NAMED_BANDS = {
    "slow-wave": bands.Band(0.1, 2.0),
    **bands.CONVENTIONAL_BANDS,
    "gamma": bands.Band(bands.GAMMA.low_hz, 80.0),
    "ripple": bands.Band(80.0, 250.0),
}
# A band takes a name if this much of it, in octaves, lies in the named band.
_MIN_OVERLAP = 0.85
_BROAD_OCTAVES = 2.0
_LISTED_BANDS = 3
_BAND = re.compile(r"[\d.]+–[\d.]+ Hz")
_WINDOW = re.compile(
    r"(?:over the last|over|in the) (?:([\d.]+) (s|min)|minute)\b( before| after)?"
)
_EPOCHS = re.compile(r"about (\d+) epochs( before| after)?")
_STANDARDISED = re.compile(r"\((.*) − [-\d.e]+\) ÷ [-\d.e]+")
_LOGARITHM = re.compile(r"^(log|ln of the) ")
# How the title begins of a formula that is too long to be put in words.
UNWORDED = "formula of "
_ON_ONE_INPUT = {
    "abs": "unsigned size of {}",
    "square": "square of {}",
    "tanh": "{}, with extremes levelled off",
}
_WITH_A_CONSTANT = {"min": "{}, but at most {}", "max": "{}, but at least {}"}
_ON_TWO_INPUTS = {"add": "sum", "multiply": "product", "min": "lesser", "max": "greater"}


class TermName(NamedTuple):
    """`title` is a noun phrase. `band` and `window` are empty where the term does not say."""

    title: str
    band: str
    window: str


def joined(phrases: Sequence[str]) -> str:
    """Join phrases as a sentence would. Where they hold commas, semicolons separate them."""
    if len(phrases) < 2:
        return "".join(phrases)
    if any("," in phrase for phrase in phrases):
        return f"{'; '.join(phrases[:-1])}; and {phrases[-1]}"
    return f"{', '.join(phrases[:-1])} and {phrases[-1]}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def shown_name(term: Term) -> str:
    """A constructed feature is stored as F1, F2 and so on, which would read as the F1 score."""
    is_constructed = re.fullmatch(r"F\d+", term.name) and term.name not in term.inputs
    return f"feature{term.name[1:]}" if is_constructed else term.name


def shown_model(model: Model) -> Model:
    terms = tuple(term.model_copy(update={"name": shown_name(term)}) for term in model.terms)
    return model.model_copy(update={"terms": terms})


def level_with_range(column: Input) -> str:
    """Return an input's band or wavelet level with its range, as in `D3 (16–32 Hz)`."""
    ranges = _BAND.findall(column.meaning)
    if not column.level or not ranges or "Hz" in column.level:
        return column.level
    named = re.search(rf"{re.escape(column.level)} \(({_BAND.pattern})\)", column.meaning)
    return f"{column.level} ({named[1] if named else ranges[0]})"


def band_name(low_hz: float, high_hz: float) -> str:
    """Return the conventional name of a band, or an empty string if none fits."""
    octaves = math.log2(high_hz / low_hz)
    overlaps = {}
    for name, band in _NAMED_BANDS.items():
        overlaps[name] = math.log2(min(high_hz, band.high_hz) / max(low_hz, band.low_hz)) / octaves
    # Sigma lies across alpha and beta, and is the more telling name for a band inside it.
    best = max(overlaps, key=lambda name: (round(overlaps[name], 2), name == "sigma"))
    if overlaps[best] >= _MIN_OVERLAP:
        return best
    return "broadband" if octaves >= _BROAD_OCTAVES else ""


def evolved_name(term: RuleTerm) -> TermName:
    measurements = term.measurements
    band = " and ".join(_distinct(m.band_text for m in measurements))
    window = "; ".join(_distinct(_window_of(m) for m in measurements))
    if term.is_band_ratio:
        first, second = measurements
        return TermName(_ratio_title(first, second), band.replace(" and ", " ÷ "), window)

    def write(node: Node, arguments: list[str]) -> str:
        if isinstance(node, int):
            return _measurement_title(measurements[node])
        if node == "subtract":
            return f"{arguments[0]} relative to {arguments[1]}"
        return f"{'lesser' if node == 'min' else 'greater'} of {arguments[0]} and {arguments[1]}"

    return TermName(term.formula.fold(write), band, window)


def _band_words(measurement: Measurement) -> str:
    return band_name(*measurement.band_hz) or measurement.band_text


def _on_channel(measurement: Measurement) -> str:
    return "" if measurement.role == EEG else f" on {measurement.role.upper()}"


def _measurement_title(measurement: Measurement) -> str:
    name, words = band_name(*measurement.band_hz), measurement.info.words
    title = f"{name} {words}" if name else f"{words} in {measurement.band_text}"
    if measurement.raw_band_hz:
        title = f"correlation of {_band_words(measurement)} activity with the raw signal"
    title += _on_channel(measurement)
    if abs(measurement.offset_s) >= measurement.window_s / 2:
        title += " just after" if measurement.offset_s > 0 else " just before"
    return title if measurement.background_s is None else f"{title} against its background"


def _ratio_title(first: Measurement, second: Measurement) -> str:
    words = first.info.words + _on_channel(first)
    if second.low_hz <= first.low_hz and second.high_hz >= first.high_hz:
        return f"relative {_band_words(first)} {words}"
    above, below = _band_words(first), _band_words(second)
    if above == below:
        above, below = first.band_text, second.band_text
    return f"ratio of {above} to {below} {words}"


def _window_of(measurement: Measurement) -> str:
    window = measurement.window_text.removeprefix("over ")
    if measurement.background_s is None:
        return window
    return f"{window}, against {measurement.background_s:g} s"


def fixed_name(term: Term, columns: Sequence[Input], epoch_s: float | None) -> TermName:
    """Name a term over fixed inputs, from what their feature set says of them."""
    meanings = [column.meaning for column in columns]
    band = _bands_text(_distinct(found for text in meanings for found in _BAND.findall(text)))
    window = ", ".join(_distinct(_stated_window(text, epoch_s) for text in meanings))
    titles = _distinct(input_title(column) for column in columns)
    if term.is_input:
        title = titles[0]
    elif not titles:
        title = "constant"
    elif in_words := _one_operation(term, columns):
        title = in_words
    elif len(titles) <= 2:
        title = UNWORDED + joined(titles)
    else:
        title = f"{UNWORDED}{len(titles)} inputs{_what_they_measure(columns)}"
    return TermName(title, band, window)


def _bands_text(ranges: Sequence[str]) -> str:
    """List a few bands, and give only the span of many."""
    if len(ranges) <= _LISTED_BANDS:
        return ", ".join(ranges)
    edges_hz = [float(edge) for text in ranges for edge in text.removesuffix(" Hz").split("–")]
    return f"{len(ranges)} bands in {min(edges_hz):g}–{max(edges_hz):g} Hz"


def _one_operation(term: Term, columns: Sequence[Input]) -> str:
    """Put a formula of a single operator in words, or return an empty string."""
    operator, *leaves = term.tree.nodes
    if any(isinstance(leaf, str) for leaf in leaves):
        return ""
    titles = [input_title(columns[leaf]) for leaf in leaves if isinstance(leaf, int)]
    constants = [number_text(leaf.value) for leaf in leaves if isinstance(leaf, Constant)]
    if operator in _ON_ONE_INPUT:
        return _ON_ONE_INPUT[str(operator)].format(*titles)
    if constants:
        return _WITH_A_CONSTANT.get(str(operator), "").format(*titles, *constants)
    if operator == "subtract":
        return f"{titles[0]}, minus {titles[1]}"
    if operator in _ON_TWO_INPUTS:
        return f"{_ON_TWO_INPUTS[str(operator)]} of {joined(titles)}"
    return ""


def input_title(column: Input) -> str:
    """A logarithm and a standard score rise with what they measure, so a name can omit them."""
    meaning = column.meaning or column.name
    if standardised := _STANDARDISED.fullmatch(meaning):
        meaning = standardised[1]
    meaning = meaning.replace("high_beta (", "high beta (")
    meaning = meaning.replace("against the night", "relative to the night")
    meaning = meaning.replace("(lowest) log power", "power").replace(" of log ", " of ")
    return _LOGARITHM.sub("", meaning).replace("share of", "relative power of")


def _what_they_measure(columns: Sequence[Input]) -> str:
    levels = sorted(_distinct(level_with_range(column) for column in columns))
    if modes := [level.removeprefix("mode ") for level in levels if level.startswith("mode ")]:
        noun = "mode" if len(modes) == 1 else "modes"
        return f", the bandwidths of the signal's intrinsic {noun} {joined(modes)}"
    return f" from {joined(levels)}" if levels else ""


def _stated_window(meaning: str, epoch_s: float | None) -> str:
    if epochs := _EPOCHS.search(meaning):
        length = f"{int(epochs[1]) * epoch_s:g} s" if epoch_s else f"{epochs[1]} epochs"
        return f"about {length}{epochs[2] or ''}"
    found = _WINDOW.search(meaning)
    if not found:
        return ""
    seconds = float(found[1] or 1) * (1 if found[2] == "s" else 60)
    return f"{seconds:g} s{found[3] or ''}"


def _distinct(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(text for text in texts if text))
