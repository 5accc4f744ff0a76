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
from eegcore.detection.settings import Setting, settings_of, with_current_names
from eegcore.detection.task import Task, task_class
from eegcore.features.base import FITTED, FeatureSet, feature_set_class
from eegcore.learners.base import Learner, learner_class

_FOLDER = Path(__file__).parent / "recipes"
_Part = TypeVar("_Part")


class RunSettings(BaseModel):
    """The settings that every recipe has."""

    channels: tuple[str, ...] = Field(
        (), description="The channels to use in every recording, in place of the study's."
    )
    repeats: int = Field(
        1, ge=1, le=100, description="How many times to run the cross-validation, with new seeds."
    )
    analyses: tuple[str, ...] = Field(
        (), description="Further analyses to add to the report, such as baseline classifiers."
    )
    start_from: str | None = Field(
        None,
        description="A detector file or a run's folder. The search starts from that detector, and "
        "the report compares the new one with it.",
    )
    corrections: bool = Field(
        False, description="Where detections were reviewed, use the review in place of the marks."
    )
    shuffle_labels: bool = Field(
        False, description="Shuffle the labels of the trials, to see what chance scores."
    )
    max_values: int = Field(
        30_000_000,
        ge=100_000,
        le=10_000_000_000,
        description="The largest number of feature values to hold for training. A larger study is "
        "sampled for training, and still tested whole.",
    )


class Protocol(BaseModel):
    """How a paper scored its method. `split` names one of `scoring.splits.SPLITTERS`."""

    split: str
    note: str
    task: str | None = None
    settings: dict[str, Any] = Field(default_factory=dict)


@dataclass(frozen=True)
class Recipe:
    """`defaults` are the recipe's settings, `changes` the user's, and `paper` any protocol.

    `fallback` names the recipe that stands in where measurements cannot be evolved.
    """

    name: str
    summary: str
    task: str
    features: str
    learner: str
    source: str = ""
    defaults: Mapping[str, Any] = field(default_factory=dict)
    changes: Mapping[str, Any] = field(default_factory=dict)
    paper: Protocol | None = None
    fallback: str | None = None

    @property
    def kind(self) -> str:
        """`events`, `stages` or `trials`."""
        return task_class(self.task).kind

    @property
    def settings(self) -> dict[str, Setting]:
        """Every setting of the recipe's parts, with the recipe's defaults."""
        parts = (
            learner_class(self.learner),
            feature_set_class(self.features),
            task_class(self.task),
            RunSettings,
        )
        settings: dict[str, Setting] = {}
        for part in parts:
            settings |= _user_settings(part)
        for name, setting in settings.items():
            if name in self.defaults:
                settings[name] = replace(setting, default=setting.checked(self.defaults[name]))
        return settings

    @property
    def swapped(self) -> dict[str, str]:
        """The parts that the user put in place of the recipe's."""
        original = load_recipe(self.name)
        swapped = {}
        if self.features != original.features:
            swapped["features"] = self.features
        if self.learner != original.learner:
            swapped["learner"] = self.learner
        return swapped

    @cached_property
    def values(self) -> dict[str, Any]:
        """The value of every setting, with the user's changes."""
        defaults = {name: setting.default for name, setting in self.settings.items()}
        return {name: self.changes.get(name, default) for name, default in defaults.items()}

    @cached_property
    def run_settings(self) -> RunSettings:
        return self._make(RunSettings)

    def changed(self, changes: Mapping[str, Any]) -> "Recipe":
        """Apply a user's settings; `features` and `learner` swap those parts."""
        asked = with_current_names(changes)
        recipe = self._with_parts(asked.pop("features", None), asked.pop("learner", None))
        settings = recipe.settings
        checked = dict(recipe.changes)
        for spelling, value in asked.items():
            name = choose("setting", spelling, settings)
            checked[name] = settings[name].checked(value)
        return replace(recipe, changes=checked)

    def fallen_back(self) -> "Recipe":
        """Return the recipe with fixed inputs in place of evolved ones, under the same name."""
        if self.fallback is None:
            return self
        other = load_recipe(self.fallback)
        changes = {name: value for name, value in self.changes.items() if name in other.settings}
        return replace(other, name=self.name).changed(changes)

    def without_search(self) -> "Recipe":
        """Return the fallback as a plain logistic regression on some of its inputs."""
        assert self.fallback is not None
        kept = ("channels", "corrections", "max_values", "only_stages", "skip_bad_signal")
        changes = {name: value for name, value in self.changes.items() if name in kept}
        return load_recipe(self.fallback).changed(
            {**changes, "max_term_nodes": 1, "generations": 8}
        )

    def _with_parts(self, features: object, learner: object) -> "Recipe":
        features_class = feature_set_class(str(features or self.features))
        learner_name = learner_class(str(learner or self.learner)).name
        if self.fallback and (features_class.name, learner_name) != (self.features, self.learner):
            # A part that stays at its default gives way to the fallback's.
            return self.fallen_back()._with_parts(
                None if features_class.name == self.features else features,
                None if learner_name == self.learner else learner,
            )
        is_swapped = (features_class.name, learner_name) != (self.features, self.learner)
        if is_swapped and feature_set_class(self.features).is_evolved:
            raise EegcoreError(
                f"The features and the learner of '{self.name}' belong together, and cannot be "
                "swapped. Leave them as they are, or use the recipe 'events'."
            )
        if features_class.is_evolved and features_class.name != self.features:
            raise EegcoreError(
                f"The features '{features_class.name}' are evolved, which only the recipes "
                "'events' and 'seizures' do. Choose one of those, or other features."
            )
        return replace(self._with_learner(learner_name), features=features_class.name)

    def _with_learner(self, learner: str) -> "Recipe":
        if learner == self.learner:
            return self
        # Two learners may give one name to settings of different meaning.
        dropped = settings_of(learner_class(self.learner))
        defaults = {name: value for name, value in self.defaults.items() if name not in dropped}
        changes = {name: value for name, value in self.changes.items() if name not in dropped}
        return replace(self, learner=learner, defaults=defaults, changes=changes)

    @property
    def protocol(self) -> Protocol:
        """The published protocol, which only some recipes have."""
        if self.paper is None:
            published = [name for name in recipe_names() if load_recipe(name).paper]
            raise EegcoreError(
                f"The recipe '{self.name}' has no published protocol. "
                f"Choose another split, or one of the recipes {listing(published)}."
            )
        return self.paper

    def as_published(self) -> "Recipe":
        defaults = {**self.defaults, **with_current_names(self.protocol.settings)}
        return replace(self, task=self.protocol.task or self.task, defaults=defaults)

    def make_task(self) -> Task:
        return self._make(task_class(self.task))

    def make_features(self) -> FeatureSet:
        return self._make(feature_set_class(self.features))

    def make_learner(self) -> Learner:
        return self._make(learner_class(self.learner))

    def _make(self, part: type[_Part]) -> _Part:
        values = self.values
        return part(**{name: values[name] for name in _user_settings(part)})


def _user_settings(part: type) -> dict[str, Setting]:
    settings = settings_of(part).items()
    return {name: item for name, item in settings if item.field.json_schema_extra != FITTED}


def recipe_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def load_recipe(name: str) -> Recipe:
    name = choose("recipe", name, recipe_names())
    fields = tomllib.loads((_FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
    defaults = with_current_names(fields.pop("settings", {}))
    paper = Protocol(**fields.pop("paper")) if "paper" in fields else None
    return Recipe(name=name, defaults=defaults, paper=paper, **fields)
