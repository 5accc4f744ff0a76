"""Constructive against plain operators on Bonn: held-out accuracy by fitness evaluations."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.support import DATA
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.pipeline import model_inputs
from eegcore.formats.study import read_study
from eegcore.runtime.journal import Journal
from eegcore.runtime.parallel import pool
from eegcore.training.fitting import fit, labelled_table
from eegcore.training.plan import Plan
from eegcore.training.train import Request, prepare

_GENERATIONS = {"constructive": (2, 10, 40), "plain": (40, 400, 1600)}
_PARTS = 3


def tested(plan: Plan, recordings: list[TrainingRows], part: int) -> tuple[float, int]:
    fitted = fit(plan, [e for i, e in enumerate(recordings) if i % _PARTS != part], part)
    table, labels = labelled_table(recordings[part::_PARTS])
    model = fitted.detector.model
    given = np.array(model.classes)[
        model.log_scores(model_inputs(fitted.detector, table).values).argmax(1)
    ]
    return float(np.mean(given == labels)), int(fitted.solution.facts["fitness evaluations"])


def main() -> None:
    with pool() as workers, tempfile.TemporaryDirectory() as folder:
        experiment = prepare(
            read_study(DATA / "bonn" / "study.csv"),
            Request("emd-multitree"),
            workers,
            Journal(Path(folder)),
        )[0]
        for kind, count in ((kind, n) for kind, counts in _GENERATIONS.items() for n in counts):
            recipe = experiment.plan.recipe.changed({"operators": kind, "generations": count})
            job = partial(
                tested, replace(experiment.plan, recipe=recipe), list(experiment.recordings)
            )
            results = [
                result for _, result in workers.as_done(partial(job, p) for p in range(_PARTS))
            ]
            accuracy, evaluations = np.mean(results, axis=0)
            print(
                f"{kind}, {count} generations: {evaluations:,.0f} evaluations, accuracy "
                f"{accuracy:.3f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
