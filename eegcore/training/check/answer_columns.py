"""Finding the columns of a feature table that hold the answer, such as a numeric stage."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from eegcore.data.arrays import Floats
from eegcore.scoring.classes import class_scores
from eegcore.training.check.column_tallies import MAX_CODES, ColumnTally
from eegcore.training.check.survey import Survey
from eegcore.training.problems import Problem, error, warning

_NAME_OF_ANSWER = re.compile(
    r"(^|[^a-z])((sleep)?stages?|labels?|class|target|truth|hypno(gram)?|annotation)([^a-z]|$)|^y$"
)
_MIN_ROWS_PER_CODE = 5
# A second scorer agrees at about 0.75, and a measured count or flag stays far below that.
_MAX_KAPPA = 0.7
_MAX_CLASS_F1 = 0.95
_MAX_VARIANCE_EXPLAINED = 0.9995
# The limit on both κ and the variance explained, where the name suggests an answer too.
_MAX_IF_NAMED = 0.25


def answer_columns(surveys: Sequence[Survey]) -> tuple[tuple[str, ...], list[Problem]]:
    """Return the columns to leave out, and a warning for each."""
    by_column: dict[str, list[ColumnTally]] = defaultdict(list)
    for survey in surveys:
        for name, tally in survey.columns.items():
            by_column[name].append(tally)
    names = tuple(name for name, tallies in by_column.items() if _holds_answer(name, tallies))
    if names and len(names) == len(by_column):
        message = "Every column of the feature tables holds the answer. Add measured features."
        return (), [error("answer_column", None, message)]
    problems = []
    for name in names:
        message = (
            f"The column '{name}' of the feature tables holds the answer, or a code for it, so it "
            "is left out of the inputs. Remove it from the tables."
        )
        problems.append(warning("answer_column", None, message))
    return names, problems


def _holds_answer(name: str, tallies: Sequence[ColumnTally]) -> bool:
    is_named = bool(_NAME_OF_ANSWER.search(name.casefold()))
    if _variance_explained(tallies) > (_MAX_IF_NAMED if is_named else _MAX_VARIANCE_EXPLAINED):
        return True
    pairs: Counter[tuple[float, str]] = Counter()
    for tally in tallies:
        if tally.pairs is None:
            return False
        pairs += tally.pairs
    codes = sorted({code for code, _ in pairs})
    classes = sorted({label for _, label in pairs})
    if len(classes) < 2 or len(codes) > min(MAX_CODES, pairs.total() / _MIN_ROWS_PER_CODE):
        return False
    # Let each code stand for its commonest class, and score that as if it were a prediction.
    counts = np.zeros((len(classes), len(classes)))
    for code in codes:
        by_class = np.array([pairs[code, label] for label in classes])
        counts[:, by_class.argmax()] += by_class
    scores = class_scores(counts, classes)
    if (scores.kappa or 0.0) > (_MAX_IF_NAMED if is_named else _MAX_KAPPA):
        return True
    return _marks_one_class(pairs, codes, classes)


def _marks_one_class(
    pairs: Counter[tuple[float, str]], codes: Sequence[float], classes: Sequence[str]
) -> bool:
    """Tell whether one value picks out one class, as in a column `is_rem`."""
    counts = np.array([[pairs[code, label] for label in classes] for code in codes])
    f1 = 2 * counts / (counts.sum(axis=0) + counts.sum(axis=1, keepdims=True))
    # A constant column matches a class that is nearly all of the rows.
    is_telling = (counts.sum(axis=0) <= counts.sum() / 2) & (counts >= _MIN_ROWS_PER_CODE)
    return bool(((f1 > _MAX_CLASS_F1) & is_telling).any())


def _variance_explained(tallies: Sequence[ColumnTally]) -> float:
    by_class: dict[str, Floats] = defaultdict(lambda: np.zeros(3))
    for tally in tallies:
        for label, moments in tally.moments.items():
            by_class[label] += moments
    if len(by_class) < 2:
        return 0.0
    counts, sums, squares = np.array(list(by_class.values())).T
    total = squares.sum() - sums.sum() ** 2 / counts.sum()
    if total <= 1e-9 * squares.sum() or counts.sum() < _MIN_ROWS_PER_CODE * len(counts):
        return 0.0
    return float(1 - (squares - sums**2 / counts).sum() / total)
