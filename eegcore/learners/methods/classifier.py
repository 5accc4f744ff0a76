"""A standard classifier with no search, as a baseline."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from eegcore.data import EegcoreError
from eegcore.evolution.evaluator import evaluate_all
from eegcore.evolution.formula import Formula
from eegcore.learners.base import Learner, Problem, Solution
from eegcore.learners.classifiers import Classifier, Name, balanced
from eegcore.learners.heads._scaled import Scaling

KEPT_VARIANCE = 0.95


class StandardClassifier(Learner):
    name: ClassVar[str] = "classifier"

    def __init__(
        self,
        classifier: Annotated[Name, Field(description="Which classifier.")] = "logistic",
        inputs: Annotated[
            Literal["all", "pca", "evolved"],
            Field(description="All inputs, their PCA, or the terms of the starting detector."),
        ] = "all",
        matching: Annotated[
            str, Field(description="Use only inputs with this in their name.")
        ] = "",
        balance: Annotated[bool, Field(description="Cut the classes down to one size.")] = False,
        tune: Annotated[bool, Field(description="Try the published settings.")] = False,
        random_state: Any = None,
    ) -> None:
        self.classifier = classifier
        self.inputs = inputs
        self.matching = matching
        self.balance = balance
        self.tune = tune
        self.random_state = random_state

    def solve(self, problem: Problem) -> Solution:
        problem = balanced(problem, 4000) if self.balance else problem
        formulas = self._formulas(problem)
        terms = evaluate_all(formulas, problem.columns).T
        kept_variance = KEPT_VARIANCE if self.inputs == "pca" else None
        chosen = Classifier(self.classifier, problem.seed, kept_variance)
        chosen = chosen.tuned(problem) if self.tune else chosen
        count = len(Scaling.fitted(terms, kept_variance).components)
        facts = {"principal components": count} if count else {}
        return Solution(problem.model(formulas, chosen.fit(terms, problem.targets)), facts=facts)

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
