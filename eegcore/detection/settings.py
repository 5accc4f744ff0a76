"""The settings of tasks, feature sets and learners, read and checked in one way."""

import inspect
import math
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

    @property
    def bounds(self) -> tuple[float | None, float | None]:
        """The lowest and highest allowed number, where the setting has them."""
        return self._limit("ge", "gt"), self._limit("le", "lt")

    @property
    def allowed(self) -> str:
        """The range or the choices in words, such as `from 4 to 20000`. Empty for free text."""
        low, high = self.bounds
        types = get_args(self.field.annotation)
        if low is not None and high is not None:
            lower = "from" if self._limit("gt") is None else "above"
            upper = "to" if self._limit("lt") is None else "to below"
            or_none = ", or none" if type(None) in types else ""
            return f"{lower} {_number_text(low)} {upper} {_number_text(high)}{or_none}"
        if self.field.annotation is bool:
            return "true or false"
        if choices := _literals(self.field.annotation):
            how_many = "any" if get_origin(self.field.annotation) is tuple else "one"
            return f"{how_many} of {', '.join(map(str, choices))}"
        return ""

    def _limit(self, *names: str) -> float | None:
        for constraint in self.field.metadata:
            for name in names:
                if (limit := getattr(constraint, name, None)) is not None:
                    return float(limit)
        return None

    def checked(self, value: Any) -> Any:
        """Convert a value, which may be text as typed, or say what is wrong with it."""
        constrained: Any = self.field.annotation
        if self.field.metadata:
            constrained = Annotated[(constrained, *self.field.metadata)]
        adapter = TypeAdapter(constrained)
        problems = []
        for reading in _readings(value):
            try:
                converted = adapter.validate_python(reading)
            except ValidationError as error:
                problems.append(error.errors()[0]["msg"])
                continue
            if not isinstance(converted, float) or math.isfinite(converted):
                return converted
            problems.append("Give a finite number")
        cure = problems[0]
        if self.allowed:
            what = "a whole number " if self.field.annotation is int else "a number "
            cure = f"Give {'' if None in self.bounds else what}{self.allowed}"
        raise EegcoreError(f"The setting '{self.name}' cannot be '{str(value)[:200]}'. {cure}.")


def _literals(annotation: Any) -> list[Any]:
    """Return the fixed values that a type allows, also within a union or a tuple."""
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    values = []
    for member in get_args(annotation):
        values += _literals(member)
    return values


def _number_text(number: float) -> str:
    return str(int(number)) if number.is_integer() else f"{number:g}"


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
    if re.fullmatch(r"-?\d{1,30}", text):
        yield int(text)
    yield [item.strip() for item in re.split("[,+]", text) if item.strip()]
