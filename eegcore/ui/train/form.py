"""The form of the Train page, from the task down to the expert settings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import streamlit as st

from eegcore.detection.recipe import Recipe, load_recipe
from eegcore.detection.settings import setting_text
from eegcore.training.train import Request
from eegcore.ui.jobs import scheduler_setting
from eegcore.ui.setting_labels import name_label
from eegcore.ui.text import literal
from eegcore.ui.train.choices import ChoiceMemory, Choices, position, tasks_by_recipe
from eegcore.ui.train.expert import ask_expert_settings, changed_settings, with_remembered
from eegcore.ui.train.tasks import (
    TASK_FORMS,
    FormContext,
    TaskForm,
    task_title,
)
from eegcore.workspace import Workspace
from eegcore.workspace.layers import Layer
from eegcore.workspace.recordings import Entry

# Other pages and the search set these. They have no field, but a repeated run keeps them.
_UNASKED = ("start_from", "locked_terms", "measurements")
_SPLITS = {
    "automatic": "Automatic: by subject if there are several",
    "subject": "Leave-one-subject-out (ten folds above ten subjects)",
    "recording": "Leave one recording out, within each subject",
    "kfold": "Ten-fold",
    "paper": "The published protocol",
    "none": "None: only fit, with no score",
}


@dataclass(frozen=True)
class NewRun:
    """What the form has been filled in to train."""

    recordings: list[str]
    request: Request


def training_form(
    workspace: Workspace, entries: Sequence[Entry], layers: Sequence[Layer], memory: ChoiceMemory
) -> NewRun | None:
    """Show the form. Return None while there is nothing to learn for the chosen task."""
    task = _ask_task(entries, layers, memory)
    form, previous = TASK_FORMS[task], memory.choices(task)
    context = FormContext(entries, layers, previous, partial(memory.key, task))
    left, right = st.columns(2, gap="large")
    with left:
        target = form.ask_target(context)
    if target is None:
        memory.remember(task, previous)
        return None
    with right:
        recipe = _ask_recipe(task, context)
        split = _ask_split(recipe, context)
    if split == "paper":
        recipe = recipe.as_published()
    earlier_settings = previous.settings if previous.recipe == recipe.name else {}
    remembered = with_remembered(recipe, earlier_settings)
    with left:
        offered = form.recordings(context, target)
        picked = _ask_recordings(context, offered)
        names = picked or offered
        values = _ask_channels(form, context, remembered, names)
    with right:
        values |= form.ask_settings(context, remembered, target)
    if form.caution:
        st.info(form.caution, icon=":material/info:")
    values |= {name: remembered.changes[name] for name in _UNASKED if name in remembered.changes}
    with st.expander("Expert settings"):
        hidden = {*values, *_UNASKED, "channels"}
        values |= ask_expert_settings(recipe, remembered, hidden, context.key)
        seed = _ask_seed_and_scheduler(workspace, context)
    choices = Choices(
        recipe=recipe.name,
        labels=list(target.labels),
        scorer=target.scorer,
        recordings=picked,
        split=split,
        seed=seed,
        settings=changed_settings(recipe, values),
    )
    memory.remember(task, choices)
    _list_changes(memory, task, choices)
    request = Request(recipe.name, target.labels, target.scorer, seed, split, choices.settings)
    return NewRun(names, request)


def _ask_task(entries: Sequence[Entry], layers: Sequence[Layer], memory: ChoiceMemory) -> str:
    default = memory.task
    if default not in TASK_FORMS:
        possible = (name for name, form in TASK_FORMS.items() if form.has_data(entries, layers))
        default = next(possible, next(iter(TASK_FORMS)))
    task = st.segmented_control(
        "What to find",
        TASK_FORMS,
        default=default,
        format_func=task_title,
        required=True,
        key=memory.key("task"),
    )
    return str(task)


def _ask_recordings(context: FormContext, names: Sequence[str]) -> list[str]:
    """An empty choice means all, so that a large study needs no clicks."""
    offered = set(names)
    remembered = [name for name in context.previous.recordings if name in offered]
    return st.multiselect(
        "Recordings",
        names,
        [] if len(remembered) == len(offered) else remembered,
        placeholder=f"All {len(offered)}; or choose some",
        key=context.key("recordings"),
    )


def _ask_recipe(task: str, context: FormContext) -> Recipe:
    names = [name for name, its_task in tasks_by_recipe().items() if its_task == task]
    # Each task's default recipe has the task's name.
    names.sort(key=lambda name: name != task)
    start = position(names, context.previous.recipe)
    recipe = load_recipe(st.selectbox("Recipe", names, start, key=context.key("recipe")))
    st.caption(literal(f"{recipe.summary} {recipe.source}"))
    return recipe


def _ask_split(recipe: Recipe, context: FormContext) -> str | None:
    splits = [split for split in _SPLITS if split != "paper" or recipe.paper]
    split = st.selectbox(
        "Cross-validation",
        splits,
        position(splits, context.previous.split),
        format_func=_SPLITS.__getitem__,
        key=context.key("split"),
    )
    return None if split == "automatic" else split


def _ask_channels(
    form: TaskForm, context: FormContext, recipe: Recipe, names: Sequence[str]
) -> dict[str, Any]:
    used = set(names)
    labels: dict[str, None] = {}
    for entry in context.entries:
        if entry.name in used and entry.has_signal:
            labels |= dict.fromkeys(channel["label"] for channel in entry.summary["channels"])
    if not labels:
        return {}
    chosen = list(recipe.values["channels"])
    channels = st.multiselect(
        "Channels",
        list(labels | dict.fromkeys(chosen)),
        chosen,
        placeholder=form.default_channels,
        accept_new_options=True,
        help="A derived channel can be typed, as in C3 - M2.",
        key=context.key(recipe.name, "channels"),
    )
    return {"channels": channels}


def _ask_seed_and_scheduler(workspace: Workspace, context: FormContext) -> int:
    first, second = st.columns([1, 3])
    seed = first.number_input(
        "Random seed", 0, 2**32 - 1, context.previous.seed, key=context.key("seed")
    )
    with second:
        scheduler_setting(workspace)
    return int(seed)


def _list_changes(memory: ChoiceMemory, task: str, choices: Choices) -> None:
    """Keep remembered settings in sight, since the expert settings are folded away."""
    changes = []
    for name, value in choices.settings.items():
        text = "as in the repeated run" if name in _UNASKED else setting_text(value)
        changes.append(f"{name_label(name)}: {text}")
    if choices.seed:
        changes.append(f"Random seed: {choices.seed}")
    if not changes:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(literal(f"Changed from the recipe. {'; '.join(changes)}."), width="content")
        st.button(
            "Reset the settings",
            type="tertiary",
            icon=":material/restart_alt:",
            on_click=memory.replace,
            args=(task, choices.model_copy(update={"settings": {}, "seed": 0})),
        )
