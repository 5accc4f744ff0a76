"""The figures that training measures for a detector's card, as its file stores them."""

from typing import Literal

from pydantic import Field

from eegcore.scoring.results import Result

# The key of these figures in a detector's `training`. Detectors of the first release have none.
KEY = "card"

Method = Literal["logistic", "bayes", "tree", "neutralised"]


class TermImportance(Result):
    """Without the term, the held-out score falls by `fall`, and the log loss rises by `loss`."""

    fall: float
    loss: float


class Importance(Result):
    """`measure` names the score that falls, and `method` how a term was taken out."""

    measure: str
    method: Method
    terms: dict[str, TermImportance]


class CardNumbers(Result):
    """`contrasts[term][class]` is the class's median less that of the others, in `spreads[term]`.

    `second_scorer` is the scorers' agreement on the headline score. `edited` is true where the
    terms or the threshold were chosen by someone who had seen a test score.
    """

    importance: Importance | None = None
    spreads: dict[str, float] = Field(default_factory=dict)
    contrasts: dict[str, dict[str, float]] = Field(default_factory=dict)
    window_s: float | None = None
    split: str | None = None
    second_scorer: float | None = None
    cautions: list[str] = Field(default_factory=list)
    edited: bool = False
