"""The runs that a user is likely to want, where the recipe, label or scorer is left open."""

import contextlib
import re
from collections.abc import Sequence
from itertools import product

from eegcore.data import EegcoreError, Mark, Study
from eegcore.dataset.entries import StudyEntry, is_review
from eegcore.detection.labeller import StudyLabels
from eegcore.detection.recipe import Recipe, load_recipe
from eegcore.training.plan import Plan, RecordingInfo, make_plan, study_labels

_MAX_PLANS = 12
_SEIZURE = re.compile(r"seiz|^sz(_|$)", re.IGNORECASE)


def recipes_for(study: Study, name: str | None, labels: Sequence[str]) -> list[Recipe]:
    """Return the named recipe, or the default ones that the study's columns suggest."""
    if name:
        names = [name]
    elif len(labels) > 1 or any(row.label for row in study.rows):
        names = ["trials"]
    elif labels:
        names = ["events"]
    elif any(row.hypnogram for row in study.rows) and not any(row.marks for row in study.rows):
        names = ["stages"]
    else:
        names = ["events", "trials", "stages"]
    return [load_recipe(name) for name in names]


def suited_to_labels(recipes: Sequence[Recipe], offered: StudyLabels) -> Sequence[Recipe]:
    """Seizures have a recipe of their own, which reads every channel of any montage."""
    labels = _label_choices(offered, ())[-1]
    if recipes[0].name == "events" and labels and all(map(_SEIZURE.search, labels)):
        return [load_recipe("seizures")]
    return recipes


def possible_plans(
    entries: Sequence[StudyEntry],
    infos: Sequence[RecordingInfo],
    recipes: Sequence[Recipe],
    labels: Sequence[str],
    scorer: str | None,
) -> list[Plan]:
    """Return a plan for each choice that works. If none does, raise what the first refuses."""
    offered = study_labels(entries, infos)
    scorers: list[str | None] = [scorer] if scorer else [None, *_scorers(offered)]
    plans: dict[object, Plan] = {}
    for recipe, chosen, name in product(recipes, _label_choices(offered, labels), scorers):
        with contextlib.suppress(EegcoreError):
            target = recipe.make_task().labeller.target(offered, chosen, name)
            key = (recipe.name, target.labels, target.scorer)
            if key not in plans and len(plans) < _MAX_PLANS:
                plans[key] = make_plan(entries, infos, recipe, chosen, name, seed=0)
    return list(plans.values()) or [make_plan(entries, infos, recipes[0], labels, scorer, seed=0)]


def _label_choices(offered: StudyLabels, labels: Sequence[str]) -> list[Sequence[str]]:
    """Return no label, each label of events alone, and all of them together as cues."""
    if labels:
        return [labels]
    marks = [Mark(0, 0, label) for label in offered.scorers_by_event]
    events = [mark.label for mark in marks if mark.is_event and not mark.is_artefact]
    return [[], *([label] for label in events), events]


def _scorers(offered: StudyLabels) -> list[str]:
    scorers = list(offered.stage_scorers)
    for names in offered.scorers_by_event.values():
        scorers += names
    return [name for name in dict.fromkeys(scorers) if not is_review(name)]
