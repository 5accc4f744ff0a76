"""χ² selection and a pruned entropy tree, which stands in for C4.5 (Lhotska et al., 2008)."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field
from sklearn.tree import DecisionTreeClassifier

from eegcore.evolution.formula import Formula
from eegcore.learners.base import Learner, Problem, Solution
from eegcore.learners.heads._scaled import Scaling
from eegcore.learners.heads.tree import TreeHead
from eegcore.learners.sampling import balanced, validation_rows
from eegcore.learners.selection import by_chi_squared
from eegcore.learners.settings import RandomState
from eegcore.runtime.progress import Generation

_MAX_ROWS = 30_000
_PRUNINGS = (0.04, 0.02, 0.01, 0.005, 0.0025, 0.0012)


class PrunedTree(Learner):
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
        """A tree's cuts do not depend on scale, so without PCA they stay in the inputs' units."""
        problem = balanced(problem, _MAX_ROWS)
        scaling = Scaling.fitted(problem.rows, 0.95) if self.pca else None
        rows = scaling.applied(problem.rows) if scaling else problem.rows
        kept = by_chi_squared(rows.T, problem.targets)[: self.selected]
        tree = self._tree(problem, self._pruning(problem, rows[:, kept])).fit(
            rows[:, kept], problem.targets
        )
        used = sorted(set(kept[tree.tree_.feature[tree.tree_.feature >= 0]].tolist())) or [0]
        if scaling:
            used, head = (
                list(range(len(problem.columns))),
                TreeHead.of(tree, kept.tolist(), scaling),
            )
        else:
            head = TreeHead.of(tree, [used.index(i) if i in used else 0 for i in kept.tolist()])
        names = [f"component {i + 1}" if scaling else problem.input_names[i] for i in kept]
        return Solution(
            problem.model([Formula((i,)) for i in used], head),
            facts={"kept by χ²": ", ".join(names)},
        )

    def _tree(self, problem: Problem, pruning: float) -> DecisionTreeClassifier:
        return DecisionTreeClassifier(
            criterion="entropy", min_samples_leaf=2, ccp_alpha=pruning, random_state=problem.seed
        )

    def _pruning(self, problem: Problem, rows: np.ndarray) -> float:
        held, targets = (
            validation_rows(problem, np.random.default_rng(problem.seed)),
            problem.targets,
        )
        scores: list[float] = []
        for number, pruning in enumerate(_PRUNINGS if held.any() else (), 1):
            tree = self._tree(problem, pruning).fit(rows[~held], targets[~held])
            fit = tree.score(rows[~held], targets[~held])
            scores.append(tree.score(rows[held], targets[held]))
            state = (
                fit,
                fit,
                scores[-1],
                tree.tree_.node_count,
                f"A tree with {tree.get_n_leaves()} leaves",
            )
            if not problem.monitor(Generation(number, len(_PRUNINGS), "accuracy", *state)):
                break
        return _PRUNINGS[int(np.argmax(scores or [0]))]
