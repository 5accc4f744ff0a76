"""Terms over measurements, as plain data: what a user locks, and what a detector is made of."""

from collections.abc import Sequence
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from eegcore.data import EegcoreError
from eegcore.evolution.formula import Formula, Node
from eegcore.evolution.text import formula_text, significant
from eegcore.features.measurements.definition import Measurement
from eegcore.features.measurements.segments import MAX_REACH_STEPS, reach_steps
from eegcore.features.signals import EEG

Operator = Literal["subtract", "min", "max"]


class RuleTerm(BaseModel):
    """A tree in prefix order, of operators and measurements."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    nodes: tuple[Operator | Measurement, ...] = Field(max_length=63)

    @model_validator(mode="after")
    def _check_tree(self) -> Self:
        Formula.from_stored([node if isinstance(node, str) else 0.0 for node in self.nodes], [])
        return self

    @classmethod
    def of(cls, formula: Formula, measurements: Sequence[object]) -> "RuleTerm":
        nodes = [measurements[node] if isinstance(node, int) else node for node in formula.nodes]
        return cls.model_validate({"nodes": nodes})

    @property
    def measurements(self) -> tuple[Measurement, ...]:
        return tuple(node for node in self.nodes if isinstance(node, Measurement))

    @property
    def formula(self) -> Formula:
        """The tree, with each measurement as its position in `measurements`."""
        positions = iter(range(len(self.nodes)))
        return Formula(tuple(n if isinstance(n, str) else next(positions) for n in self.nodes))

    @property
    def signs(self) -> list[int]:
        """For each measurement, 1 if it raises the term, and −1 if it is subtracted."""

        def combine(node: Node, arguments: list[list[int]]) -> list[int]:
            if not arguments:
                return [1]
            return arguments[0] + [-sign if node == "subtract" else sign for sign in arguments[1]]

        return self.formula.fold(combine)

    @property
    def is_band_ratio(self) -> bool:
        """Whether this is one quantity in one window, in a band and in a reference band."""
        if len(self.nodes) != 3 or self.nodes[0] != "subtract":
            return False
        first, second = self.measurements
        in_first_band = second.model_copy(update={"low_hz": first.low_hz, "high_hz": first.high_hz})
        return first == in_first_band and first.background_s is None and not first.raw_high_hz

    @property
    def text(self) -> str:
        """The term as a methods section would write it, ready to stand after a weight."""
        if not self.is_band_ratio:
            names = [measurement.as_input().meaning for measurement in self.measurements]
            return formula_text(self.formula, names, as_factor=True)
        first, second = self.measurements
        words, channel = first.info.words, "" if first.role == EEG else f" on {first.role.upper()}"
        ratio = f"{words} in {first.band_text} ÷ {words} in {second.band_text}"
        return f"log({ratio}, {first.window_text}){channel}"

    def on_grid(self, step_s: float) -> "RuleTerm":
        """Round every time to whole steps, so that the numbers shown are those computed."""
        nodes = [n if isinstance(n, str) else _on_grid(n, step_s) for n in self.nodes]
        return self.model_copy(update={"nodes": tuple(nodes)})


class Rule(BaseModel):
    """Terms without weights. Without a `step_s`, the marks set the time step.

    `edited` is true where the terms come from a fitted detector, or were changed after a score was
    seen. A cross-validation that keeps such terms is no longer independent.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    terms: tuple[RuleTerm, ...] = Field(default=(), max_length=50)
    step_s: float | None = Field(default=None, ge=1e-4, le=3600)
    edited: bool = False

    @classmethod
    def parse(cls, text: str) -> "Rule":
        """Read the JSON of the setting `locked_terms`, which may be empty."""
        try:
            return cls.model_validate_json(text) if text.strip() else cls()
        except ValidationError as error:
            raise EegcoreError(
                f"The locked terms cannot be read ({error.errors()[-1]['msg']}). "
                "Lock them from a detector's card, or leave the setting empty."
            ) from None


def _on_grid(measurement: Measurement, step_s: float) -> Measurement:
    def rounded(time_s: float, min_steps: int) -> float:
        return significant(max(round(time_s / step_s), min_steps) * step_s, 6)

    background_s = measurement.background_s
    moved = measurement.model_copy(
        update={
            "window_s": rounded(measurement.window_s, 1),
            "offset_s": significant(round(measurement.offset_s / step_s) * step_s, 6),
            "background_s": None if background_s is None else rounded(background_s, 2),
        }
    )
    if reach_steps(moved, step_s) > MAX_REACH_STEPS:
        raise EegcoreError(
            f"For marks of this length, a measurement can reach {MAX_REACH_STEPS * step_s:g} s to "
            "either side, which is its offset plus half its window and half its background. "
            f"Shorten one of these in {measurement.text}."
        )
    return moved
