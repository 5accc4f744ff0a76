"""A standard classifier with no search, as a baseline."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from eegcore.data import EegcoreError
from eegcore.evolution.evaluator import evaluate_all
from eegcore.evolution.formula import Formula
from eegcore.learners.base import Learner, Problem, Solution
from eegcore.learners.classifiers import Classifier, Name
from eegcore.learners.heads._scaled import Scaling
from eegcore.learners.sampling import balanced
from eegcore.learners.settings import RandomState

KEPT_VARIANCE = 0.95
_MAX_BALANCED_ROWS = 4000


class StandardClassifier(Learner):
    name: ClassVar[str] = "classifier"

    def __init__(
        self,
        classifier: Annotated[
            Name, Field(description="The kind of classifier that is fitted.")
        ] = "logistic",
        inputs: Annotated[
            Literal["all", "pca", "evolved"],
            Field(
                description="Whether the classifier gets all inputs, the principal components "
                "that hold 95% of their variance, or the terms of the detector "
                "named in start_from."
            ),
        ] = "all",
        matching: Annotated[
            str, Field(description="Only inputs whose name contains this text are used.")
        ] = "",
        balance: Annotated[
            bool,
            Field(description="Whether every class is undersampled to the size of the smallest."),
        ] = False,
        tune: Annotated[
            bool,
            Field(
                description="Whether the number of neighbours, the kernel or the hidden layer "
                "is chosen by inner validation."
            ),
        ] = False,
        random_state: RandomState = None,
    ) -> None:
        self.classifier = classifier
        self.inputs = inputs
        self.matching = matching
        self.balance = balance
        self.tune = tune
        self.random_state = random_state

    def solve(self, problem: Problem) -> Solution:
        if self.balance:
            problem = balanced(problem, _MAX_BALANCED_ROWS)
        formulas = self._formulas(problem)
        terms = evaluate_all(formulas, problem.columns).T
        kept_variance = KEPT_VARIANCE if self.inputs == "pca" else None
        chosen = Classifier(self.classifier, problem.seed, kept_variance)
        if self.tune:
            chosen = chosen.tuned(problem)
        model = problem.model(formulas, chosen.fit(terms, problem.targets))
        if components := Scaling.fitted(terms, kept_variance).components:
            return Solution(model, facts={"principal components": len(components)})
        return Solution(model)

    def _formulas(self, problem: Problem) -> list[Formula]:
        names = problem.input_names
        if self.inputs == "evolved":
            if problem.start is None:
                raise EegcoreError("The inputs 'evolved' are a detector's terms. Set start_from.")
            return problem.formulas_of(problem.start)
        formulas = [Formula((i,)) for i, name in enumerate(names) if self.matching in name]
        if not formulas:
            raise EegcoreError(f"No input has '{self.matching}' in its name. Change 'matching'.")
        return formulas
