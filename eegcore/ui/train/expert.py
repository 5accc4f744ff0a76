"""The expert settings of the Train page: a field for every setting that a recipe has."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any

import streamlit as st

from eegcore.data import EegcoreError
from eegcore.detection.recipe import Recipe
from eegcore.detection.settings import Setting, setting_text
from eegcore.features.base import feature_set_class, feature_set_names
from eegcore.learners.base import learner_names
from eegcore.training.analysis import analysis_names
from eegcore.ui.setting_labels import name_label, setting_label
from eegcore.ui.text import literal
from eegcore.ui.train.choices import position

_COLUMNS = 4


def with_remembered(recipe: Recipe, settings: Mapping[str, Any]) -> Recipe:
    """Apply remembered settings, leaving out any that the recipe no longer accepts."""
    for name in sorted(settings, key=lambda name: name not in ("features", "learner")):
        with suppress(EegcoreError):
            recipe = recipe.changed({name: settings[name]})
    return recipe


def ask_expert_settings(
    recipe: Recipe, remembered: Recipe, hidden: Collection[str], key: Callable[..., str]
) -> dict[str, Any]:
    """Return the value of every field, and the feature set and learner if they were swapped."""
    values: dict[str, Any] = {}
    parts = {"features": feature_set_names(), "learner": learner_names()}
    if feature_set_class(recipe.features).is_evolved and not recipe.fallback:
        # The search makes its own features, and the recipe has no fixed ones to fall back on.
        parts = {}
    for (part, names), column in zip(parts.items(), st.columns(2), strict=False):
        start = position(list(names), getattr(remembered, part))
        chosen = column.selectbox(name_label(part), names, start, key=key(recipe.name, part))
        if chosen != getattr(recipe, part):
            values[part] = chosen
    swapped = recipe.changed(values)
    changes = remembered.changes if remembered.learner == swapped.learner else {}
    shown = [setting for name, setting in swapped.settings.items() if name not in hidden]
    for first in range(0, len(shown), _COLUMNS):
        columns = st.columns(_COLUMNS, vertical_alignment="bottom")
        for setting, column in zip(shown[first:], columns, strict=False):
            field_key = key(recipe.name, swapped.learner, setting.name, setting.default)
            with column:
                values[setting.name] = _field(
                    setting, changes.get(setting.name, setting.default), field_key
                )
    return values


def _field(setting: Setting, start: Any, key: str) -> Any:
    label = literal(setting_label(setting))
    explanation = literal(f"{setting.description} Its name in reports is {setting.name}.")
    if setting.name == "analyses":
        return st.multiselect(label, analysis_names(), start, help=explanation, key=key)
    if isinstance(setting.default, bool):
        return st.toggle(label, start, help=explanation, key=key)
    if options := list(setting.choices):
        return st.selectbox(label, options, position(options, start), help=explanation, key=key)
    return st.text_input(label, setting_text(start), help=explanation, key=key)


def changed_settings(recipe: Recipe, values: Mapping[str, Any]) -> dict[str, Any]:
    """Check the values of the fields, and return those that differ from the recipe's."""
    changes = {part: values[part] for part in ("features", "learner") if part in values}
    for name, setting in recipe.changed(changes).settings.items():
        if name not in values:
            continue
        try:
            value = setting.checked(values[name])
        except EegcoreError as error:
            labelled = str(error).replace(f"'{name}'", f"'{setting_label(setting)}'", 1)
            raise EegcoreError(labelled) from None
        if value != setting.default:
            changes[name] = value
    return changes
