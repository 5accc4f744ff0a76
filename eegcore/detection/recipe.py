"""Recipes: a task, a feature set, a learner and their settings, kept as TOML files."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, Field

from eegcore.data import EegcoreError
from eegcore.data.errors import choose, listing
from eegcore.detection.settings import Setting, current_name, settings_of
from eegcore.detection.task import Task, task_class
from eegcore.features.base import FeatureSet, feature_set_class
from eegcore.learners.base import Learner, learner_class

_FOLDER = Path(__file__).parent / "recipes"
_Part = TypeVar("_Part")


class _RunSettings(BaseModel):
    channels: tuple[str, ...] = Field((), description="Channels to use, in place of the study's.")
    repeats: int = Field(1, ge=1, le=100, description="Times to repeat the scoring, on new seeds.")
    analyses: tuple[str, ...] = Field((), description="Further analyses for the report.")
    start_from: str | None = Field(
        None, description="A detector, or a run's folder, to start from and compare with."
    )
    corrections: bool = Field(False, description="Lay reviewed detections over the scorer's marks.")
    shuffle_labels: bool = Field(False, description="Shuffle trials' labels, to see chance.")
    max_values: int = Field(
        30_000_000,
        ge=100_000,
        description="Feature values held for training; a larger study is sampled to fit.",
    )


@dataclass(frozen=True)
class Recipe:
    """`defaults` are the recipe's own settings, and `changes` the user's.

    `paper` describes the published protocol: a `split` from `scoring.splits`, a `note` for the
    report, and perhaps another `task` and `settings`.
    """

    name: str
    summary: str
    task: str
    features: str
    learner: str
    source: str = ""
    defaults: Mapping[str, Any] = field(default_factory=dict)
    changes: Mapping[str, Any] = field(default_factory=dict)
    paper: Mapping[str, Any] = field(default_factory=dict)

    @property
    def kind(self) -> str:
        """`events`, `stages` or `trials`."""
        return task_class(self.task).kind

    @property
    def settings(self) -> dict[str, Setting]:
        """Every setting of the recipe's parts, with the recipe's defaults."""
        parts = (learner_class(self.learner), feature_set_class(self.features))
        found: dict[str, Setting] = {}
        for part in (*parts, task_class(self.task), _RunSettings):
            found |= settings_of(part)
        return {
            name: replace(setting, default=setting.checked(self.defaults[name]))
            if name in self.defaults
            else setting
            for name, setting in found.items()
        }

    @property
    def swapped(self) -> dict[str, str]:
        """The parts that the user put in place of the recipe's own."""
        own = load_recipe(self.name)
        parts = ("features", "learner")
        return {p: getattr(self, p) for p in parts if getattr(self, p) != getattr(own, p)}

    @cached_property
    def values(self) -> dict[str, Any]:
        return {name: self.changes.get(name, s.default) for name, s in self.settings.items()}

    def changed(self, changes: Mapping[str, Any]) -> "Recipe":
        """Apply a user's settings; `features` and `learner` swap those parts."""
        rest = {current_name(name): value for name, value in changes.items()}
        recipe = replace(
            self,
            features=feature_set_class(str(rest.pop("features", self.features))).name,
            learner=learner_class(str(rest.pop("learner", self.learner))).name,
        )
        if recipe.learner != self.learner:
            # Two learners may give one name to settings of different meaning.
            old = settings_of(learner_class(self.learner))
            recipe = replace(
                recipe,
                defaults={k: v for k, v in self.defaults.items() if k not in old},
                changes={k: v for k, v in self.changes.items() if k not in old},
            )
        settings = recipe.settings
        names = {choose("setting", name, settings): value for name, value in rest.items()}
        checked = {name: settings[name].checked(value) for name, value in names.items()}
        return replace(recipe, changes={**recipe.changes, **checked})

    def as_published(self) -> "Recipe":
        if not self.paper:
            published = [name for name in recipe_names() if load_recipe(name).paper]
            raise EegcoreError(
                f"The recipe '{self.name}' has no published protocol. "
                f"Choose another split, or one of the recipes {listing(published)}."
            )
        defaults = {**self.defaults, **self.paper.get("settings", {})}
        return replace(self, task=self.paper.get("task", self.task), defaults=defaults)

    def make_task(self) -> Task:
        return self._make(task_class(self.task))

    def make_features(self) -> FeatureSet:
        return self._make(feature_set_class(self.features))

    def make_learner(self) -> Learner:
        return self._make(learner_class(self.learner))

    def _make(self, part: type[_Part]) -> _Part:
        values = self.values
        return part(**{name: values[name] for name in settings_of(part)})


def recipe_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def load_recipe(name: str) -> Recipe:
    name = choose("recipe", name, recipe_names())
    fields = tomllib.loads((_FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
    return Recipe(name=name, defaults=fields.pop("settings", {}), **fields)
