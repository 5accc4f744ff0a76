"""χ² selection and a pruned entropy tree, which stands in for C4.5 (Lhotska et al., 2008)."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.class_weight import compute_sample_weight

from eegcore.data.arrays import Floats, Ints
from eegcore.evolution.formula import Formula
from eegcore.learners.base import Learner, Problem, Solution
from eegcore.learners.heads._scaled import Scaling
from eegcore.learners.heads.tree import TreeHead
from eegcore.learners.sampling import capped, validation_rows
from eegcore.learners.selection import by_chi_squared
from eegcore.learners.settings import RandomState
from eegcore.runtime.progress import Generation

MEASURE = "balanced accuracy"
_MAX_CLASS_ROWS = 5000
_KEPT_VARIANCE = 0.95
# The cost-complexity parameters that are tried, from the smallest tree to the largest.
_PRUNINGS = (0.04, 0.02, 0.01, 0.005, 0.0025, 0.0012)


class PrunedTree(Learner):
    """Classes are balanced by weights, so that a rare one does not cost the others their rows."""

    name: ClassVar[str] = "pruned-tree"

    def __init__(
        self,
        selected: Annotated[
            int,
            Field(
                ge=1, le=100_000, description="The number of features that are kept by the χ² test."
            ),
        ] = 40,
        pca: Annotated[
            bool,
            Field(
                description="Whether the tree uses the principal components that hold 95% of "
                "the variance."
            ),
        ] = False,
        random_state: RandomState = None,
    ) -> None:
        self.selected = selected
        self.pca = pca
        self.random_state = random_state

    def solve(self, problem: Problem) -> Solution:
        problem = capped(problem, _MAX_CLASS_ROWS)
        # scikit-learn takes values within 1e-7 of each other as equal, so the unit would matter.
        scaling = Scaling.fitted(problem.rows, _KEPT_VARIANCE if self.pca else None)
        rows = scaling.applied(problem.rows)
        kept = by_chi_squared(rows.T, problem.targets)[: self.selected].tolist()
        rows = rows[:, kept]
        tree = _tree(self._pruning(problem, rows), problem.seed).fit(rows, problem.targets)
        if scaling.components:
            names, used = scaling.component_names, list(range(len(problem.columns)))
            head = TreeHead.of(tree, kept, scaling)
        else:
            names = list(problem.input_names)
            head, used = TreeHead.of(tree, kept).unstandardised(scaling).without_unused_features()
        model = problem.model([Formula((column,)) for column in used], head)
        return Solution(model, facts={"kept by χ²": ", ".join(names[i] for i in kept)})

    def _pruning(self, problem: Problem, rows: Floats) -> float:
        """The strongest of the prunings that do best on held-out training rows."""
        is_validation = validation_rows(problem, np.random.default_rng(problem.seed))
        if not is_validation.any():
            return _PRUNINGS[0]
        training = rows[~is_validation], problem.targets[~is_validation]
        validation = rows[is_validation], problem.targets[is_validation]
        scores = []
        for number, pruning in enumerate(_PRUNINGS, 1):
            tree = _tree(pruning, problem.seed).fit(*training)
            training_score = _balanced_accuracy(tree, *training)
            scores.append(_balanced_accuracy(tree, *validation))
            generation = Generation(
                number=number,
                planned=len(_PRUNINGS),
                measure=MEASURE,
                best=training_score,
                mean=training_score,
                validation=scores[-1],
                nodes=tree.tree_.node_count,
                formula=f"A tree with {tree.get_n_leaves()} leaves",
            )
            if not problem.monitor(generation):
                break
        return _PRUNINGS[int(np.argmax(scores))]


def _tree(pruning: float, seed: int) -> DecisionTreeClassifier:
    return DecisionTreeClassifier(
        criterion="entropy",
        class_weight="balanced",
        min_samples_leaf=2,
        # Leaves this light would be pruned anyway, and growing them takes most of the time.
        min_weight_fraction_leaf=pruning / 2,
        ccp_alpha=pruning,
        random_state=seed,
    )


def _balanced_accuracy(tree: DecisionTreeClassifier, rows: Floats, targets: Ints) -> float:
    return float(tree.score(rows, targets, compute_sample_weight("balanced", targets)))
