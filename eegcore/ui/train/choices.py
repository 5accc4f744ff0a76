"""The choices on the Train page, which each project remembers between visits."""

from contextlib import suppress
from functools import cache
from typing import Any

import streamlit as st
from pydantic import BaseModel, ValidationError

from eegcore.data import EegcoreError
from eegcore.detection.recipe import load_recipe, recipe_names
from eegcore.detection.settings import current_name
from eegcore.workspace import Workspace
from eegcore.workspace.jobs import Job
from eegcore.workspace.projects import choices_setting

_FORM_NUMBER = "train-form-number"


class Choices(BaseModel):
    """What was chosen for one task. An empty list of recordings stands for all of them."""

    recipe: str | None = None
    labels: list[str] = []
    scorer: str | None = None
    recordings: list[str] = []
    split: str | None = None
    seed: int = 0
    settings: dict[str, Any] = {}


class _Stored(BaseModel):
    task: str | None = None
    by_task: dict[str, Choices] = {}


class ChoiceMemory:
    """Gives the form its starting values, and stores what the user makes of them."""

    def __init__(self, workspace: Workspace) -> None:
        self._database = workspace.database
        self._name = choices_setting(workspace.database.project_id)
        try:
            self._stored = _Stored.model_validate_json(self._database.setting(self._name) or "{}")
        except ValidationError:
            self._stored = _Stored()

    @property
    def task(self) -> str | None:
        return self._stored.task

    def choices(self, task: str) -> Choices:
        return self._stored.by_task.get(task, Choices())

    def key(self, *parts: object) -> str:
        """Return a widget key that changes when `replace` gives the form new starting values."""
        return "-".join(map(str, [self._name, st.session_state.get(_FORM_NUMBER, 0), *parts]))

    def remember(self, task: str, choices: Choices) -> None:
        stored = _Stored(task=task, by_task=self._stored.by_task | {task: choices})
        if stored.model_dump_json() != self._stored.model_dump_json():
            self._stored = stored
            # A workspace that cannot be written says so when a run is started.
            with suppress(EegcoreError):
                self._database.set_setting(self._name, stored.model_dump_json())

    def replace(self, task: str, choices: Choices) -> None:
        """Make the form show these choices, in place of those that it shows."""
        self.remember(task, choices)
        st.session_state[_FORM_NUMBER] = st.session_state.get(_FORM_NUMBER, 0) + 1

    def copy_run(self, job: Job) -> None:
        if job.kind != "train":
            raise EegcoreError(f"Run {job.id} trained no detector, so it cannot be repeated here.")
        request = job.request
        choices = Choices(
            recipe=request["recipe"],
            labels=request["labels"],
            scorer=request["scorer"],
            recordings=request["recordings"],
            split=request["split"],
            seed=request["seed"],
            settings={current_name(name): value for name, value in request["settings"].items()},
        )
        self.replace(task_of_run(job), choices)


@cache
def tasks_by_recipe() -> dict[str, str]:
    """Return the entry of "What to find" that offers each recipe.

    A task has an entry if a recipe has its name, and else shares that of its kind.
    """
    recipes = {name: load_recipe(name) for name in recipe_names()}
    return {name: r.task if r.task in recipes else r.kind for name, r in recipes.items()}


def task_of_run(job: Job) -> str:
    return tasks_by_recipe().get(job.request["recipe"], job.request["task"])


def position(options: list[Any], remembered: object) -> int:
    """Return where a remembered choice stands among the options, or 0 if it is gone."""
    return options.index(remembered) if remembered in options else 0
