"""Fitting one detector to one part of a study. Nothing here sees any other part."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegcore.data import EegcoreError, FeatureTable
from eegcore.data.arrays import Ints, Strings
from eegcore.dataset.training_rows import TrainingRows
from eegcore.detection.detector import Detector, Part
from eegcore.learners.model import Model
from eegcore.runtime.progress import Monitor, unwatched
from eegcore.training.plan import Plan

_MIN_PEOPLE = 4
_STRETCHES = 8
_SHOWN_VALUES = 250
_PLOTTED_TRIALS, _PLOTTED_TERMS = 5000, 12


@dataclass(frozen=True)
class Fitted:
    """`front` holds detectors of other sizes. `facts` are for the report, and `shown` for pages."""

    detector: Detector
    front: list[dict[str, Any]]
    facts: dict[str, Any]
    shown: dict[str, Any]


def fit(
    plan: Plan,
    examples: Sequence[TrainingRows],
    seed: int,
    monitor: Monitor = unwatched,
    start: Detector | None = None,
    is_shown: bool = False,
) -> Fitted:
    recipe = plan.recipe
    task, features = recipe.make_task(), recipe.make_features()
    previous_detector = start if plan.target.uses_reviews and not plan.target.independent else None
    examples = (
        [task.correction_rows(previous_detector, example) for example in examples]
        if previous_detector
        else examples
    )
    measured, labels = training_rows(examples, min_classes=1 if previous_detector else 2)
    fitted_features = features.fit(measured, labels)
    table = features.transform(measured, fitted_features)
    groups = None if task.rows_are_independent and _few_people(examples) else _groups(examples)
    learner = recipe.make_learner().set_params(random_state=seed)
    learner.fit(
        table.values,
        labels,
        groups,
        table.names,
        monitor,
        start and start.model,
        bool(previous_detector),
    )

    def detector_of(model: Model) -> Detector:
        undecided = Detector(
            recipe=recipe.name,
            labels=plan.target.labels,
            task=Part(name=task.name, settings=task.model_dump(mode="json")),
            features=Part(name=features.name, settings=features.model_dump(mode="json")),
            fitted_features=fitted_features,
            channels=dict(plan.channels),
            inputs=table.select(model.inputs).inputs,
            model=model,
            training={"checksums": sorted(plan.checksums[e.name] for e in examples if e.held)},
        )
        return undecided.model_copy(
            update={"decision": task.decide(undecided, examples, previous_detector)}
        )

    solution = learner.solution_
    front = [
        {
            "measure": p.measure,
            "score": p.score,
            "detector": detector_of(p.model).model_dump(mode="json"),
        }
        for p in (solution.front if is_shown else ())
    ]
    shown = {"distributions": _distributions(solution.model, table, labels)} if is_shown else {}
    if is_shown and task.kind == "trials":
        shown["plotted"] = _plotted(solution.model, table, examples)
    return Fitted(detector_of(solution.model), front, solution.facts, shown)


def training_rows(
    examples: Sequence[TrainingRows], min_classes: int = 2
) -> tuple[FeatureTable, Strings]:
    labels = np.concatenate([[], *(example.labels[example.labelled] for example in examples)])
    if len(set(labels)) < min_classes:
        held = f"only the class '{labels[0]}'" if len(labels) else "nothing that can be measured"
        raise EegcoreError(
            f"The training data holds {held}. Each class needs marks in more than one person or "
            "stretch of time; with fewer, the split 'none' fits without a score."
        )
    tables = [example.table.take(example.labelled) for example in examples if len(example.table)]
    return FeatureTable.stack(tables), labels


def _few_people(examples: Sequence[TrainingRows]) -> bool:
    return len({example.subject for example in examples} - {None}) < _MIN_PEOPLE


def _groups(examples: Sequence[TrainingRows]) -> Ints:
    """People, where there are enough to choose by; else equal stretches of the rows."""
    counts = [int(example.labelled.sum()) for example in examples]
    if _few_people(examples):
        return np.arange(sum(counts)) * _STRETCHES // sum(counts)
    people = [example.subject or example.name for example in examples]
    return np.repeat(np.unique(people, return_inverse=True)[1], counts)


def _distributions(model: Model, table: FeatureTable, labels: Strings) -> dict[str, Any]:
    """Evenly spaced quantiles of each term in each class, on the training rows."""
    values = table.select(model.inputs).values
    found: dict[str, Any] = {term.name: {} for term in model.terms[:40]}
    for name in (name for name in model.classes if name in labels):
        own = model.term_values(values[labels == name][:: max((labels == name).sum() // 5000, 1)])
        shares = np.linspace(0, 1, min(len(own), _SHOWN_VALUES))
        for term, column in zip(found, own.T, strict=False):
            found[term][name] = [float(f"{v:.4g}") for v in np.quantile(column, shares)]
    return found


def _plotted(model: Model, table: FeatureTable, examples: Sequence[TrainingRows]) -> dict[str, Any]:
    """Each trial, with its value on the terms that sway the decision most."""
    values = table.select(model.inputs).values[:_PLOTTED_TRIALS]
    sway = np.abs(model.contributions(values, 1, 0)).mean(axis=0)
    terms = model.term_values(values)
    trials = [[e.name, m.onset_s, m.label] for e in examples for m in e.truth][:_PLOTTED_TRIALS]
    kept = np.argsort(-sway, kind="stable")[:_PLOTTED_TERMS]
    return {
        "trials": trials,
        "values": {model.terms[i].name: [float(f"{v:.4g}") for v in terms[:, i]] for i in kept},
    }
