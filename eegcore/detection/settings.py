"""The settings of tasks, feature sets and learners, read and checked in one way."""

import inspect
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from eegcore.data import EegcoreError

# The names that settings had in a release, which programs and stored runs still use.
RENAMED_SETTINGS = {
    "caution": "subject_penalty",
    "least_gain": "min_gain",
    "most_depth": "max_depth",
    "most_genes": "max_genes",
    "most_inputs": "max_inputs",
    "most_nodes": "max_nodes",
    "most_rows": "max_rows",
    "most_term_nodes": "max_term_nodes",
    "most_values": "max_values",
    "surcharge": "operator_penalty",
    "unsure_s": "edge_margin_s",
}


@dataclass(frozen=True)
class Setting:
    name: str
    default: Any
    field: FieldInfo

    @property
    def description(self) -> str:
        return self.field.description or ""

    @property
    def choices(self) -> tuple[Any, ...]:
        """The allowed values, where they are a fixed few."""
        annotation = self.field.annotation
        return get_args(annotation) if get_origin(annotation) is Literal else ()

    def checked(self, value: Any) -> Any:
        """Convert a value, which may be text as typed, or say what is wrong with it."""
        constrained: Any = self.field.annotation
        if self.field.metadata:
            constrained = Annotated[(constrained, *self.field.metadata)]
        adapter = TypeAdapter(constrained)
        problems = []
        for reading in _readings(value):
            try:
                return adapter.validate_python(reading)
            except ValidationError as error:
                problems.append(error.errors()[0]["msg"])
        raise EegcoreError(f"The setting '{self.name}' cannot be '{value}'. {problems[0]}.")


def settings_of(part: type) -> dict[str, Setting]:
    """The fields of a pydantic model, or the constructor arguments of an estimator."""
    if issubclass(part, BaseModel):
        return {name: Setting(name, f.default, f) for name, f in part.model_fields.items()}
    hints = get_type_hints(part.__init__, include_extras=True)
    return {
        name: Setting(name, parameter.default, FieldInfo.from_annotation(hints[name]))
        for name, parameter in inspect.signature(part).parameters.items()
        if name != "random_state"
    }


def current_name(name: str) -> str:
    """Return the present name of a setting, which may be given by a released one."""
    return RENAMED_SETTINGS.get(name.strip().casefold(), name)


def with_current_names(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {current_name(name): value for name, value in settings.items()}


def with_released_names(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Add each renamed setting under its released name too, for programs that read reports."""
    released = {old: settings[new] for old, new in RENAMED_SETTINGS.items() if new in settings}
    return {**settings, **released}


def setting_text(value: Any) -> str:
    """Write a value as `--set` takes it."""
    if isinstance(value, list | tuple):
        return ",".join(map(str, value))
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return str(value)


def _readings(value: Any) -> Iterator[Any]:
    """Yield what a value may mean, the likeliest first."""
    if not isinstance(value, str):
        yield value
        return
    text = value.strip()
    # This comes first, because a setting that takes text or None would keep "none" as text.
    if text.lower() in ("", "none"):
        yield None
    yield value
    if re.fullmatch(r"-?\d+", text):
        yield int(text)
    yield [item.strip() for item in re.split("[,+]", text) if item.strip()]
