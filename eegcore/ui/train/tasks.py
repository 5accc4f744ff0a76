"""What the Train page asks for each task: the marks to learn, and the task's main settings."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from eegcore.data import Mark
from eegcore.dataset.entries import is_review
from eegcore.dataset.targets import ALL, ANY, distinct_labels
from eegcore.detection.recipe import Recipe
from eegcore.detection.tasks.seizures.settings import CAUTION
from eegcore.ui.setting_labels import name_label
from eegcore.ui.train.choices import Choices, position
from eegcore.workspace.layers import Layer
from eegcore.workspace.recordings import Entry

_COMBINED_SCORERS = {ANY: "Any of them", ALL: "Agreed by all"}
_SEIZURE_LABEL = re.compile(r"seiz|^ictal$|^sz|sz$", re.IGNORECASE)
_WHOLE_RECORDING, _AFTER_CUE = "A whole recording", "The time after a cue"


@dataclass(frozen=True)
class FormContext:
    """What the project holds, what was chosen last time, and a maker of widget keys."""

    entries: Sequence[Entry]
    layers: Sequence[Layer]
    previous: Choices
    key: Callable[..., str]


@dataclass(frozen=True)
class Target:
    """What to learn, and the recordings that have it."""

    labels: Sequence[str]
    scorer: str | None
    recordings: Sequence[str]


@dataclass(frozen=True)
class TaskForm:
    """One task's part of the form.

    `ask_settings` gets a recipe with the remembered settings. `recordings` gives those that can be
    trained on.
    """

    title: str
    default_channels: str
    has_data: Callable[[Sequence[Entry], Sequence[Layer]], bool]
    ask_target: Callable[[FormContext], Target | None]
    ask_settings: Callable[[FormContext, Recipe, Target], dict[str, Any]]
    recordings: Callable[[FormContext, Target], list[str]] = lambda _, target: [*target.recordings]
    caution: str = ""


def event_labels(layers: Sequence[Layer]) -> list[str]:
    """Return the labels of events, with the commonest first and artefacts last."""
    counts: Counter[str] = Counter()
    for layer in layers:
        counts.update(layer.counts)
    totals: Counter[str] = Counter()
    for label, count in counts.items():
        totals[label.casefold()] += count
    labels = distinct_labels(label for label in counts if Mark(0, 0, label).is_event)
    return sorted(labels, key=lambda name: (Mark(0, 0, name).is_artefact, -totals[name.casefold()]))


def _event_target(context: FormContext) -> Target | None:
    target = _ask_label(context, event_labels(context.layers))
    if target and _SEIZURE_LABEL.search(target.labels[0]):
        st.info("To find seizures on every channel, choose Seizures above.")
    return target


def _ask_label(context: FormContext, offered: list[str]) -> Target | None:
    if not offered:
        _say_missing("marks")
        return None
    remembered = next(iter(context.previous.labels), None)
    label = st.selectbox("Label", offered, position(offered, remembered), key=context.key("label"))
    target = _ask_scorer(context, [label], _layers_with(context.layers, [label]))
    # A recording that was scored, and in which nothing was found, teaches what is not an event.
    empty = []
    for layer in context.layers:
        is_chosen = target.scorer in (layer.scorer, *_COMBINED_SCORERS)
        if is_chosen and layer.scored_until_s and not layer.counts:
            empty.append(layer.recording)
    return replace(target, recordings=list(dict.fromkeys([*target.recordings, *empty])))


def _stage_target(context: FormContext) -> Target | None:
    layers = [layer for layer in context.layers if layer.has_stages]
    if not layers:
        _say_missing("hypnogram")
        return None
    return _ask_scorer(context, [], layers)


def _trial_target(context: FormContext) -> Target | None:
    cues = event_labels(context.layers)
    classed = [entry for entry in context.entries if entry.label]
    kind = _WHOLE_RECORDING if classed else _AFTER_CUE
    if classed and cues:
        kinds = [_WHOLE_RECORDING, _AFTER_CUE]
        start = 1 if context.previous.labels else 0
        kind = st.radio("A trial is", kinds, start, horizontal=True, key=context.key("trial"))
    if kind == _WHOLE_RECORDING:
        st.text(f"Classes: {', '.join(distinct_labels(str(entry.label) for entry in classed))}")
        return Target([], None, [entry.name for entry in classed])
    if not cues:
        _say_missing("class or cues")
        return None
    remembered = [label for label in context.previous.labels if label in cues]
    labels = st.multiselect(
        "Cue labels, one for each class", cues, remembered, key=context.key("cues")
    )
    if len(labels) < 2:
        st.info("Choose two or more cue labels.")
        return None
    return _ask_scorer(context, labels, _layers_with(context.layers, labels))


def _say_missing(what: str) -> None:
    st.info(
        f"No recording has any {what} yet. "
        "Add them on Recordings, or start from a built-in detector in the viewer."
    )


def _layers_with(layers: Sequence[Layer], labels: Sequence[str]) -> list[Layer]:
    wanted = {label.casefold() for label in labels}
    return [layer for layer in layers if wanted.intersection(map(str.casefold, layer.counts))]


def _ask_scorer(context: FormContext, labels: Sequence[str], layers: Sequence[Layer]) -> Target:
    """The scorer who covers most recordings comes first, and a few marks in the viewer last."""
    coverage = Counter(layer.scorer for layer in layers)
    imported = {layer.scorer for layer in layers if layer.source}
    scorers = sorted(
        coverage, key=lambda name: (is_review(name), -coverage[name], name not in imported, name)
    )
    if sum(not is_review(name) for name in scorers) > 1:
        scorers += list(_COMBINED_SCORERS)
    scorer = st.selectbox(
        "Scorer",
        scorers,
        position(scorers, context.previous.scorer),
        format_func=lambda name: _COMBINED_SCORERS.get(name, name),
        key=context.key("scorer"),
    )
    if scorer not in _COMBINED_SCORERS:
        layers = [layer for layer in layers if layer.scorer == scorer]
    return Target(labels, scorer, list(dict.fromkeys(layer.recording for layer in layers)))


def _ask_stages(
    context: FormContext, recipe: Recipe, name: str, stages: list[str], placeholder: str
) -> dict[str, Any]:
    if name not in recipe.values:
        return {}
    chosen = list(recipe.values[name])
    options = list(dict.fromkeys([*stages, *chosen]))
    key = context.key(recipe.name, name)
    label = name_label(name)
    return {name: st.multiselect(label, options, chosen, placeholder=placeholder, key=key)}


def _event_settings(context: FormContext, recipe: Recipe, _: Target) -> dict[str, Any]:
    return _ask_stages(context, recipe, "only_stages", ["W", "N1", "N2", "N3", "R"], "Any stage")


def _stage_settings(context: FormContext, recipe: Recipe, _: Target) -> dict[str, Any]:
    return _ask_stages(context, recipe, "keep_stages", ["W", "N1", "N2", "N3", "N4", "R"], "All")


def _trial_settings(context: FormContext, recipe: Recipe, target: Target) -> dict[str, Any]:
    names = ("window_start_s", "window_end_s")
    if not target.labels:
        return {name: recipe.settings[name].default for name in names}
    settings = {}
    for name, column in zip(names, st.columns(2), strict=True):
        settings[name] = column.number_input(
            name_label(name),
            value=float(recipe.values[name]),
            step=0.5,
            key=context.key(recipe.name, name),
        )
    return settings


def _with_unmarked_recordings(context: FormContext, target: Target) -> list[str]:
    """Add the recordings in which nobody has marked a seizure, which count as background."""
    marked = {layer.recording for layer in _layers_with(context.layers, target.labels)}
    unmarked = [e.name for e in context.entries if e.has_signal and e.name not in marked]
    return list(dict.fromkeys([*target.recordings, *unmarked]))


def _seizure_labels(layers: Sequence[Layer]) -> list[str]:
    return [label for label in event_labels(layers) if _SEIZURE_LABEL.search(label)]


def _seizure_target(context: FormContext) -> Target | None:
    """Any label may stand for seizures, and those that look like it come first."""
    labels = sorted(event_labels(context.layers), key=lambda name: not _SEIZURE_LABEL.search(name))
    return _ask_label(context, labels)


TASK_FORMS = {
    "events": TaskForm(
        title="Events",
        default_channels="The most central EEG channel",
        has_data=lambda entries, layers: bool(event_labels(layers)) and not _seizure_labels(layers),
        ask_target=_event_target,
        ask_settings=_event_settings,
    ),
    "seizures": TaskForm(
        title="Seizures",
        default_channels="All EEG channels",
        has_data=lambda entries, layers: bool(_seizure_labels(layers)),
        ask_target=_seizure_target,
        ask_settings=_event_settings,
        recordings=_with_unmarked_recordings,
        caution=f"{CAUTION} Recordings without seizure marks count as free of seizures.",
    ),
    "stages": TaskForm(
        title="Sleep stages",
        default_channels="The most central EEG channel",
        has_data=lambda entries, layers: any(layer.has_stages for layer in layers),
        ask_target=_stage_target,
        ask_settings=_stage_settings,
    ),
    "trials": TaskForm(
        title="Trials",
        default_channels="All EEG channels",
        has_data=lambda entries, layers: any(entry.label for entry in entries),
        ask_target=_trial_target,
        ask_settings=_trial_settings,
    ),
}


def task_title(task: str) -> str:
    return TASK_FORMS[task].title if task in TASK_FORMS else task.capitalize()
