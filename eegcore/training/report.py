"""From an experiment's results to a run: scores, the report and the pages' details."""

import platform
import shlex
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from importlib import metadata
from typing import Any

import numpy as np

from eegcore.data import Mark, Marks
from eegcore.dataset.entries import StudyEntry
from eegcore.detection.detector import Detector
from eegcore.detection.settings import setting_text
from eegcore.detection.task import Json
from eegcore.training.analysis import figures
from eegcore.training.experiment import Experiment
from eegcore.training.jobs import records_of
from eegcore.training.run import FORMAT_VERSION, Run, stored_spans

_LIBRARIES = ("eegcore", "numpy", "scipy", "scikit-learn", "numba", "deap", "pywavelets")
_MAX_NOTES = 60


def make_run(
    experiment: Experiment, provenance: Json, notes: Sequence[str], analyses: list[Json]
) -> Run:
    plan, final = experiment.plan, experiment.results[0]
    task = plan.recipe.make_task()
    first = experiment.tested(0)
    records = records_of([result for _, result in first])
    scores = task.scores(records) if records else None
    detector = _with_training(Detector(**final["detector"]), experiment, scores)
    own = task.report(records, experiment.facts) if records else {}
    report = {
        "version": FORMAT_VERSION,
        "recipe": plan.recipe.name,
        "task": task.kind,
        "labels": list(plan.target.labels),
        "scorer": plan.target.scorer,
        "split": experiment.split.name,
        "meaning": experiment.split.meaning,
        "headline": task.headline,
        "nodes": detector.nodes,
        "scores": scores,
        "stopped": experiment.journal.is_stopped,
        "notes": _notes(experiment, [*own.pop("notes", ()), *notes]),
        "formulas": str(detector),
        **own,
        "by_subject": _split_by(experiment, lambda entry: entry.metadata.subject),
        "by_group": _by_group(experiment),
        "by_recording": _split_by(experiment, lambda entry: entry.name)
        if task.kind != "trials"
        else {},
        "over_repeats": _over_repeats(experiment),
        "old_and_new": _old_and_new(experiment),
        "folds": [_fold_summary(experiment, *tested) for tested in experiment.tested()],
        "input_use": _input_use([r for _, r in experiment.tested()] or [final]),
        "facts": final["facts"],
        "analyses": analyses,
        "provenance": provenance,
    }
    predictions = Marks(
        replace(Mark(*fields), recording=name)
        for _, result in first
        for name, test in result["tests"].items()
        for fields in test["marks"]
    )
    return Run(detector, predictions, report, _details(experiment))


def provenance_of(experiment: Experiment, study_path: object, files: Mapping[str, Any]) -> Json:
    """All that it takes to repeat the run."""
    plan = experiment.plan
    recipe, target = plan.recipe, plan.target
    words = ["eegcore", "train", str(study_path or "STUDY.csv"), "--recipe", recipe.name]
    words += [word for label in target.asked for word in ("--label", label)]
    words += ["--scorer", target.scorer] if target.scorers else []
    words += ["--seed", str(plan.seed), "--split", experiment.split.name]
    for name, value in {**recipe.swapped, **recipe.changes}.items():
        words += ["--set", f"{name}={setting_text(value)}"]
    return {
        "command": shlex.join([*words, "--out", "DIR"]),
        "seed": plan.seed,
        "settings": _settings(experiment),
        "versions": _versions(),
        "signals": dict(plan.checksums),
        "files": dict(files),
    }


def _settings(experiment: Experiment) -> Json:
    recipe = experiment.plan.recipe
    values = {name: list(v) if isinstance(v, tuple) else v for name, v in recipe.values.items()}
    return {"features": recipe.features, "learner": recipe.learner, **values}


def _versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {n: metadata.version(n) for n in _LIBRARIES}


def _with_training(detector: Detector, experiment: Experiment, scores: Json | None) -> Detector:
    """The file tells how it was made, without a name of a file or a person."""
    plan, old = experiment.plan, experiment.old
    training = detector.training | {
        "recordings": len(experiment.examples),
        "people": len({example.subject for example in experiment.examples} - {None}),
        "labelled_s": round(sum(example.known.total_s for example in experiment.examples)),
        "seed": plan.seed,
        "settings": {k: v for k, v in _settings(experiment).items() if k != "start_from"},
        "versions": _versions(),
        "held_out": scores and {"meaning": experiment.split.meaning, **figures(scores)},
    }
    if old:
        before = old.detector.training
        training["inherited"] = sorted({*before.get("checksums", ()), *before.get("inherited", ())})
    return detector.model_copy(update={"training": training})


def _notes(experiment: Experiment, more: Sequence[str]) -> list[str]:
    notes = []
    if experiment.plan.target.uses_reviews:
        notes.append(
            "The score is against reviewed detections, which began as a detector's marks. "
            "It is no independent test, and counts only the time that someone looked at."
        )
    if experiment.plan.shuffled:
        notes.append("The labels were shuffled, so this score shows chance.")
    planned, done = sum(f.repeat is not None for f in experiment.fits), len(experiment.tested())
    if experiment.results[0]["cut_short"]:
        notes.append("The search was stopped, and the detector is the best that it had found.")
    if done < planned:
        notes.append(f"The run was stopped after {done} of {planned} folds, and only those count.")
    own = list(dict.fromkeys([*more, *(n for e in experiment.examples for n in e.notes)]))
    hidden = [f"There are {len(own) - _MAX_NOTES} more notes."] * (len(own) > _MAX_NOTES)
    return notes + own[:_MAX_NOTES] + hidden


def _split_by(experiment: Experiment, key: Callable[[StudyEntry], str | None]) -> Json:
    keys = {entry.name: key(entry) for entry in experiment.entries}
    pooled: dict[str, list[Json]] = {}
    for _, result in experiment.tested(0):
        for name, test in result["tests"].items():
            if own := keys[name]:
                pooled.setdefault(own, []).append(test["record"])
    task = experiment.plan.recipe.make_task()
    return {name: task.scores(records) for name, records in sorted(pooled.items())}


def _by_group(experiment: Experiment) -> Json:
    def value_in(column: str) -> Callable[[StudyEntry], str | None]:
        return lambda entry: entry.metadata.groups.get(column)

    columns = dict.fromkeys(name for entry in experiment.entries for name in entry.metadata.groups)
    return {column: _split_by(experiment, value_in(column)) for column in columns}


def _over_repeats(experiment: Experiment) -> Json | None:
    task = experiment.plan.recipe.make_task()
    repeats = [experiment.tested(r) for r in range(experiment.plan.recipe.values["repeats"])]
    whole = [tested for tested in repeats if tested and len(tested) == len(repeats[0])]
    scores = [figures(task.scores(records_of([r for _, r in tested]))) for tested in whole]
    if len(scores) < 2:
        return None
    values = {name: [own[name] for own in scores if name in own] for name in scores[0]}
    return {
        name: {"mean": float(np.mean(own)), "sd": float(np.std(own, ddof=1)), "values": own}
        for name, own in values.items()
        if len(own) > 1
    }


def _old_and_new(experiment: Experiment) -> Json | None:
    tests = [test for _, result in experiment.tested(0) for test in result["tests"].values()]
    pairs = [pair for test in tests for pair in test["old_and_new"]]
    task = experiment.plan.recipe.make_task()
    if not pairs:
        return None
    return {name: task.scores([pair[i] for pair in pairs]) for i, name in enumerate(("old", "new"))}


def _fold_summary(experiment: Experiment, fit: Any, result: Json) -> Json:
    detector = Detector(**result["detector"])
    scores = experiment.plan.recipe.make_task().scores(records_of([result]))
    sizes = {"nodes": detector.nodes, "features": len(detector.model.terms)}
    return {"name": experiment.title(fit), **sizes, "scores": figures(scores)}


def _input_use(results: Sequence[Json]) -> Json:
    """How often the fits' formulas name each input, level, statistic and channel."""
    counts: dict[str, Counter[str]] = {
        kind: Counter() for kind in ("input", "level", "statistic", "channel", "fits_with_input")
    }
    for result in results:
        detector = Detector(**result["detector"])
        columns = {column.name: column for column in detector.inputs}
        counts["fits_with_input"].update(columns.keys())
        for name in (name for term in detector.model.terms for name in term.inputs):
            counts["input"][name] += 1
            for kind in ("level", "statistic", "channel"):
                counts[kind].update(filter(None, [getattr(columns[name], kind)]))
    return {"fits": len(results)} | {k: dict(own.most_common()) for k, own in counts.items()}


def _details(experiment: Experiment) -> Json:
    final, first = experiment.results[0], experiment.tested(0)
    done = [(experiment.fits[n], experiment.results[n]) for n in sorted(experiment.results)]
    recordings: dict[str, list[Json]] = {}
    for _, result in first:
        for name, test in result["tests"].items():
            if test["details"]:
                recordings.setdefault(name, []).append(test["details"])
    return {
        "front": final["front"],
        "distributions": final["shown"]["distributions"],
        "plotted": {f.person or "": r["shown"].get("plotted") for f, r in done if r["shown"]},
        "histories": {experiment.title(fit): result["history"] for fit, result in done[:40]},
        "recordings": recordings,
        "people": {fit.person: result["detector"] for fit, result in done if fit.person},
        "folds": [
            {
                "detector": result["detector"],
                "test": {name: stored_spans(spans) for name, spans in fit.fold.test.items()},
            }
            for fit, result in first
        ],
    }
