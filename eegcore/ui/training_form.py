"""The choices of the Train page."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import streamlit as st

from eegcore.data import Mark
from eegcore.dataset.entries import is_review
from eegcore.dataset.targets import ALL, ANY, distinct_labels
from eegcore.detection.recipe import Recipe, load_recipe, recipe_names
from eegcore.detection.settings import Setting, setting_text
from eegcore.features.base import feature_set_names
from eegcore.learners.base import learner_names
from eegcore.training.analysis import analysis_names
from eegcore.training.train import Request
from eegcore.ui import widgets
from eegcore.ui.jobs import scheduler_setting
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.layers import Layer
from eegcore.workspace.recordings import Entry

_TASKS = {"events": "Events", "stages": "Sleep stages", "trials": "Trials"}
_SPLITS = {
    None: "Automatic: people if there are several",
    "subject": "Leave people out",
    "recording": "Leave one recording out, within each person",
    "kfold": "Ten folds",
    "paper": "The published protocol",
    "none": "Only fit; no score",
}
_SCORERS = {ANY: "Any of them", ALL: "Agreed by all"}
_ASKED_ABOVE = (
    "channels",
    "window_start_s",
    "window_end_s",
    "only_stages",
    "keep_stages",
    "start_from",
)


@dataclass(frozen=True)
class Labels:
    """What to learn, and the recordings that have it."""

    labels: Sequence[str]
    scorer: str | None
    recordings: Sequence[str]


def training_form(
    workspace: Workspace, entries: Sequence[Entry]
) -> tuple[list[str], Request] | None:
    layers = workspace.marks.layers()
    task = st.segmented_control(
        "What to find",
        _TASKS,
        default=_likeliest_task(entries, layers),
        format_func=_TASKS.__getitem__,
        required=True,
    )
    left, right = st.columns(2, gap="large")
    with left:
        chosen = _labels(str(task), entries, layers)
        if chosen is None:
            return None
        names = widgets.some_recordings(chosen.recordings, f"recordings-{task}")
    used = [entry for entry in entries if entry.name in names]
    with right:
        recipes = sorted(
            (n for n in recipe_names() if load_recipe(n).kind == task), key=lambda n: n != task
        )
        recipe = load_recipe(st.selectbox("Recipe", recipes))
        st.caption(literal(f"{recipe.summary} {recipe.source}"))
        settings = _common_settings(recipe, used, bool(chosen.labels))
        splits = [split for split in _SPLITS if split != "paper" or recipe.paper]
        split = st.selectbox("Test on", splits, format_func=_SPLITS.__getitem__)
    if len(used) > 1 and not any(entry.subject for entry in used):
        st.info(
            "No recording has a subject, so nobody can be left out. "
            "Fill them in on Recordings for a score on new people."
        )
    with st.expander("Expert settings"):
        settings |= _expert_settings(recipe.as_published() if split == "paper" else recipe)
        seed = st.number_input("Seed", 0, 2**32 - 1, 0, width=200)
        scheduler_setting(workspace)
    return names, Request(recipe.name, chosen.labels, chosen.scorer, seed, split, settings)


def _event_labels(layers: Sequence[Layer]) -> list[str]:
    """The commonest first."""
    counts: dict[str, int] = {}
    for layer in layers:
        for label, count in layer.counts.items():
            counts[label.casefold()] = counts.get(label.casefold(), 0) + count
    labels = distinct_labels(x for layer in layers for x in layer.counts if Mark(0, 0, x).is_event)
    return sorted(labels, key=lambda x: (Mark(0, 0, x).is_artefact, -counts[x.casefold()]))


def _likeliest_task(entries: Sequence[Entry], layers: Sequence[Layer]) -> str:
    if _event_labels(layers):
        return "events"
    has_stages = any(layer.has_stages for layer in layers)
    return (
        "stages" if has_stages else "trials" if any(entry.label for entry in entries) else "events"
    )


def _labels(task: str, entries: Sequence[Entry], layers: Sequence[Layer]) -> Labels | None:
    if task == "stages":
        return _with_scorer((), [layer for layer in layers if layer.has_stages], "hypnogram")
    offered, classed = _event_labels(layers), [entry.name for entry in entries if entry.label]
    if (
        task == "trials"
        and classed
        and (
            not offered
            or st.radio(
                "A trial is", ["A whole recording", "The time after a cue"], horizontal=True
            ).startswith("A")
        )
    ):
        st.text(f"Classes: {', '.join(distinct_labels(e.label for e in entries if e.label))}")
        return Labels((), None, classed)
    if not offered:
        return _with_scorer((), [], "marks" if task == "events" else "class or cues")
    labels = (
        [st.selectbox("Label", offered)]
        if task == "events"
        else st.multiselect("Cue labels, one for each class", offered)
    )
    if len(labels) < 2 and task == "trials":
        st.info("Choose two or more cue labels.")
        return None
    wanted = {label.casefold() for label in labels}
    return _with_scorer(
        labels, [x for x in layers if wanted & set(map(str.casefold, x.counts))], "marks"
    )


def _with_scorer(labels: Sequence[str], layers: Sequence[Layer], what: str) -> Labels | None:
    if not layers:
        st.info(
            f"No recording has any {what} yet. "
            "Add them on Recordings, or start from a built-in detector in the viewer."
        )
        return None
    scorers = sorted({layer.scorer for layer in layers}, key=lambda name: (is_review(name), name))
    together = list(_SCORERS) if sum(not is_review(name) for name in scorers) > 1 else []
    scorer = st.selectbox(
        "Scorer", [*scorers, *together], format_func=lambda name: _SCORERS.get(name, name)
    )
    own = (layer.recording for layer in layers if scorer in (layer.scorer, *together))
    return Labels(labels, scorer, list(dict.fromkeys(own)))


def _common_settings(recipe: Recipe, entries: Sequence[Entry], has_cues: bool) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    labels = list(
        dict.fromkeys(c["label"] for e in entries if e.has_signal for c in e.summary["channels"])
    )
    if labels:
        usual = "All EEG channels" if recipe.kind == "trials" else "The most central EEG channel"
        settings["channels"] = st.multiselect(
            "Channels",
            labels,
            placeholder=usual,
            accept_new_options=True,
            help="A derived channel can be typed, as in C3 - M2.",
        )
    if recipe.kind == "events":
        settings["only_stages"] = st.multiselect(
            "Detect only in", ["W", "N1", "N2", "N3", "R"], placeholder="Any stage"
        )
    elif recipe.kind == "stages":
        settings["keep_stages"] = st.multiselect(
            "Stages",
            ["W", "N1", "N2", "N3", "N4", "R"],
            placeholder="All",
            help="For N4, set stage_set to six in the expert settings.",
        )
    elif has_cues:
        for name, title, column in zip(
            ("window_start_s", "window_end_s"), ("From", "To"), st.columns(2), strict=True
        ):
            settings[name] = column.number_input(
                f"{title} (s after the cue)", value=recipe.values[name], step=0.5
            )
    return {
        name: value for name, value in settings.items() if value not in ([], recipe.values[name])
    }


def _expert_settings(recipe: Recipe) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for part, names, column in zip(
        ("features", "learner"), (feature_set_names(), learner_names()), st.columns(2), strict=True
    ):
        own = getattr(recipe, part)
        chosen = column.selectbox(
            part.capitalize(), names, names.index(own), key=f"{recipe.name}-{part}"
        )
        changes |= {part: chosen} if chosen != own else {}
    swapped, columns = recipe.changed(changes), st.columns(4)
    shown = [setting for name, setting in swapped.settings.items() if name not in _ASKED_ABOVE]
    for position, setting in enumerate(shown):
        with columns[position % 4]:
            value = setting.checked(
                _asked(setting, f"{recipe.name}-{swapped.learner}-{setting.name}-{setting.default}")
            )
        changes |= {setting.name: value} if value != setting.default else {}
    return changes


def _asked(setting: Setting, key: str) -> Any:
    name, words = literal(setting.name), literal(setting.description)
    if setting.name == "analyses":
        return st.multiselect(name, analysis_names(), setting.default, help=words, key=key)
    if isinstance(setting.default, bool):
        return st.selectbox(
            name, [False, True], int(setting.default), format_func=setting_text, help=words, key=key
        )
    if setting.choices:
        return st.selectbox(
            name, setting.choices, setting.choices.index(setting.default), help=words, key=key
        )
    return st.text_input(name, setting_text(setting.default), help=words, key=key)
