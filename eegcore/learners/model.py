"""A fitted model as plain data: named formulas (terms), and a head that scores classes."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, SerializeAsAny, field_validator, model_validator
from scipy.special import softmax

from eegcore.data.arrays import Bools, Floats
from eegcore.data.plugins import load_plugin
from eegcore.evolution.evaluator import as_columns, evaluate_all
from eegcore.evolution.formula import Formula, StoredNode, stored_inputs
from eegcore.evolution.text import formula_text, protections, significant


class Stored(BaseModel):
    """A value that goes into the detector file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Term(Stored):
    """A named formula. `typical` is its median in training, which explanations compare with."""

    name: str
    formula: tuple[StoredNode, ...]
    typical: float = 0.0

    @property
    def inputs(self) -> list[str]:
        """The name of each input node, with repeats."""
        return stored_inputs(self.formula)

    @property
    def tree(self) -> Formula:
        """The formula, over the columns that `inputs` names."""
        return Formula.from_stored(self.formula, self.inputs)

    @property
    def text(self) -> str:
        return formula_text(self.tree, self.inputs)

    @property
    def is_input(self) -> bool:
        return len(self.formula) == 1 and bool(self.inputs)


class Head(Stored):
    """Turns the terms' values into class scores. A subclass lives in `learners/heads/`.

    It sets a plain class attribute `name`, which is its module's name and its stored `kind`.
    """

    kind: str = ""

    @model_validator(mode="before")
    @classmethod
    def _name_kind(cls, fields: Any) -> Any:
        return {**fields, "kind": vars(cls)["name"]} if isinstance(fields, dict) else fields

    def log_scores(self, terms: Floats) -> Floats:
        """From `terms[row, term]`, finite `scores[row, class]` whose softmax is the probability."""
        raise NotImplementedError

    def nodes(self, terms: Sequence[Term]) -> int:
        """Operators, inputs and constants in all the formulas that the model is written as."""
        return sum(len(term.formula) for term in terms)

    @property
    def other_numbers(self) -> int:
        """How many fitted numbers the head holds that `nodes` does not count."""
        return 0

    def sums(self, terms: Floats, is_class: Bools) -> dict[str, float]:
        """Totals over test rows that a report gives for this kind of head alone."""
        return {}

    def describe(self, terms: Sequence[Term], classes: Sequence[str]) -> list[str]:
        """Lines of text that say how the terms, by name, decide the class."""
        raise NotImplementedError


class Model(Stored):
    """`classes` are in the order of the head's scores."""

    classes: Annotated[tuple[str, ...], Field(min_length=2)]
    terms: tuple[Term, ...]
    head: SerializeAsAny[Head]

    @classmethod
    def build(
        cls,
        formulas: Sequence[Formula],
        head: Head,
        classes: Sequence[str],
        input_names: Sequence[str],
        columns: Floats,
        term_names: Sequence[str] | None = None,
    ) -> "Model":
        """Make a model from a search's result; `columns` holds the training rows."""
        typical = np.median(evaluate_all(formulas, columns), axis=1)
        names = term_names or _term_names(formulas, input_names)
        terms = []
        for name, formula, median in zip(names, formulas, typical, strict=True):
            stored = formula.stored(input_names)
            terms.append(Term(name=name, formula=stored, typical=significant(median)))
        return cls(classes=tuple(classes), terms=tuple(terms), head=head)

    @field_validator("head", mode="before")
    @classmethod
    def _load_head(cls, head: Any) -> Any:
        if not isinstance(head, dict):
            return head
        return load_plugin("eegcore.learners.heads", "head", str(head.get("kind")), Head)(**head)

    @model_validator(mode="after")
    def _check_parts_fit(self) -> Self:
        try:
            scores = self.head.log_scores(self.term_values(np.ones((1, len(self.inputs)))))
        except (IndexError, TypeError) as error:
            raise ValueError("the head does not fit the terms") from error
        if scores.shape != (1, len(self.classes)):
            raise ValueError("the head does not fit the classes")
        return self

    @property
    def inputs(self) -> tuple[str, ...]:
        """The inputs that the formulas use, in the order that `values` must have them."""
        names = []
        for term in self.terms:
            names += term.inputs
        return tuple(dict.fromkeys(names))

    @property
    def nodes(self) -> int:
        return self.head.nodes(self.terms)

    @property
    def other_numbers(self) -> int:
        """Fitted numbers outside the formulas, such as a classifier's means and variances."""
        return self.head.other_numbers

    def term_values(self, values: Floats) -> Floats:
        """From `values[row, input]`, `terms[row, term]`."""
        names = self.inputs
        formulas = [Formula.from_stored(term.formula, names) for term in self.terms]
        return evaluate_all(formulas, as_columns(values)).T

    def log_scores(self, values: Floats) -> Floats:
        """`scores[row, class]`, NaN in rows where an input is missing."""
        usable = np.isfinite(values).all(axis=1)
        result = np.full((len(values), len(self.classes)), np.nan)
        if usable.any():
            terms = self.term_values(values if usable.all() else values[usable])
            result[usable] = self.head.log_scores(terms)
        return result

    def probabilities(self, values: Floats) -> Floats:
        return np.asarray(softmax(self.log_scores(values), axis=1))

    def contributions(self, values: Floats, favoured: int, against: int) -> Floats:
        """How far each term, by being off its typical value, moves the log odds of two classes."""
        usable = np.isfinite(values).all(axis=1)
        result = np.full((len(values), len(self.terms)), np.nan)
        if not usable.any():
            return result

        def log_odds(terms: Floats) -> Floats:
            scores = self.head.log_scores(terms)
            return np.asarray(scores[:, favoured] - scores[:, against])

        terms = self.term_values(values[usable])
        actual = log_odds(terms)
        for position, term in enumerate(self.terms):
            without = terms.copy()
            without[:, position] = term.typical
            result[usable, position] = actual - log_odds(without)
        return result

    def __str__(self) -> str:
        definitions = [f"{term.name} = {term.text}" for term in self.terms if not term.is_input]
        notes = protections(term.tree for term in self.terms)
        return "\n".join([*self.head.describe(self.terms, self.classes), *definitions, *notes])


def _term_names(formulas: Sequence[Formula], input_names: Sequence[str]) -> list[str]:
    names, count = [], 0
    for formula in formulas:
        if len(formula) == 1 and formula.inputs:
            names.append(input_names[formula.inputs[0]])
        else:
            count += 1
            names.append(f"term{count}")
    return names
