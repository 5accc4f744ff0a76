"""The published 100 × 300 search, beside plain DEAP and scikit-learn on the same rows.

The plain side would take far too long, so it is timed on a sample of the very same trees.
"""

import math
import operator
import random
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from deap import gp
from sklearn.metrics import roc_auc_score
from sklearn.naive_bayes import GaussianNB

from benchmarks.support import DATA, timed
from eegcore.evolution.marked import Individual
from eegcore.formats.study import read_study
from eegcore.learners.methods.marked_tree import Fitness
from eegcore.runtime.journal import Journal
from eegcore.runtime.parallel import Pool
from eegcore.training.fitting import fit
from eegcore.training.train import Request, prepare

_SAMPLE = 120
_BY_ROW: dict[str, Callable[..., Any]] = {
    "divide": lambda a, b: a / b if b else 1.0,
    "log": lambda a: math.log(abs(a)) if a else 1.0,
    "sqrt": lambda a: math.sqrt(abs(a)),
}
_BY_COLUMN: dict[str, Callable[..., Any]] = {
    "divide": lambda a, b: np.where(b == 0, 1.0, a / b),
    "log": lambda a: np.where(a == 0, 1.0, np.log(abs(a))),
    "sqrt": lambda a: np.sqrt(abs(a)),
}


def plain_fitness(fitness: Fitness, individual: Individual, by_row: bool) -> float:
    """Compile the tree, apply it, and let its markers collect the features."""
    marked: list[Any] = []
    functions = {"add": operator.add, "subtract": operator.sub, "multiply": operator.mul}
    primitives = gp.PrimitiveSet("plain", len(fitness.columns))
    primitives.context |= functions | (_BY_ROW if by_row else _BY_COLUMN)
    primitives.context["mark"] = lambda value: marked.append(value) or value  # type: ignore[func-returns-value]
    tree = gp.PrimitiveTree(
        n if n.arity else primitives.mapping[f"ARG{n.value}"] for n in individual.tree
    )
    compiled, targets = gp.compile(tree, primitives), fitness.targets
    for arguments in fitness.columns.T.tolist() if by_row else [fitness.columns]:
        compiled(*arguments)
    if not marked:
        return 0.0
    features = np.reshape(marked, (len(targets), -1)) if by_row else np.transpose(marked)
    features, scores = np.nan_to_num(features).clip(-1e30, 1e30), np.empty(len(targets))
    for held in np.split(np.arange(len(targets)), fitness.edges[1:-1]):
        model = GaussianNB().fit(np.delete(features, held, 0), np.delete(targets, held))
        scores[held] = np.nan_to_num(model.predict_proba(features[held])[:, 1])
    return float(roc_auc_score(targets, scores))


def main() -> None:
    request = Request("wavelet-gp", scorer="expert1", settings={"balance": True})
    study = read_study(DATA / "dreams-spindles" / "study.csv")
    with tempfile.TemporaryDirectory() as folder:
        experiment = prepare(study, request, Pool(None, 1), Journal(Path(folder)))[0]
    calls: list[tuple[Fitness, Individual]] = []
    judge = Fitness.__call__

    def noting(fitness: Fitness, individual: Individual) -> float:
        calls.append((fitness, individual))
        return judge(fitness, individual)

    with mock.patch.object(Fitness, "__call__", noting):
        fit(experiment.plan, experiment.recordings, 0)
    _, ours_s = timed(lambda: fit(experiment.plan, experiment.recordings, 0), 2)
    # DEAP judges a tree again only if variation touched it.
    judged = list({id(individual): (fitness, individual) for fitness, individual in calls}.values())
    sample = random.Random(0).sample(judged, _SAMPLE)
    print(f"The whole fit takes {ours_s:.1f} s, for {len(judged)} new trees.")
    for by_row, how in ((True, "row by row, as DEAP's examples do"), (False, "on NumPy columns")):
        with np.errstate(all="ignore"):
            sample_s = sum(timed(partial(plain_fitness, *call, by_row))[1] for call in sample)
        print(
            f"Plain fitness alone, {how}: {sample_s / _SAMPLE * len(judged) / ours_s:.0f} times "
            "as long"
        )


if __name__ == "__main__":
    main()
