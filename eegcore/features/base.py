"""What every feature set provides."""

from collections.abc import Collection, Mapping
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict

from eegcore.data import FeatureTable, Recording, Windows
from eegcore.data.arrays import Strings
from eegcore.data.plugins import load_plugin, plugin_names
from eegcore.features.signals import Signals

_PACKAGE = "eegcore.features.sets"


# Marks a field that a fit fills in, and that is therefore no setting.
FITTED: dict[str, Any] = {"fitted": True}


class FeatureSet(BaseModel):
    """Turns signals into named columns, in three steps of which only the first is required.

    A subclass lives in `features/sets/`, in the module of its `name`. Its fields are its
    settings, each with a default and a description. Stored detectors name the set and its
    inputs, so the numbers that an input gives must never change.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: ClassVar[str]
    # Whether measuring is as quick as reading the cache would be.
    cheap: ClassVar[bool] = False
    # Whether a row is the same whichever other rows are measured with it.
    is_local: ClassVar[bool] = True
    # Whether the inputs are not fixed, but evolved from the signal in each fit.
    is_evolved: ClassVar[bool] = False
    # The roles of a set that takes whichever channels a recording has. Otherwise the study's.
    channel_roles: ClassVar[Mapping[str, str]] = {}

    def sliding_window(self) -> tuple[float, float]:
        """The length and step of the window, in seconds, when it is slid along a recording."""
        return 2.0, 0.25

    def context_s(self) -> float:
        """How far beyond its window a row reads the signal, apart from scaling by a whole night."""
        return 0.0

    def preferred_channels(self, recording: Recording) -> tuple[str, ...]:
        """The labels to use where the user names none. Empty leaves the choice to the task."""
        return ()

    def cautions(self, rate_hz: float) -> list[str]:
        """What a report should say of a channel that was recorded at this rate."""
        return []

    def measure(
        self, signals: Signals, windows: Windows, wanted: Collection[str] | None = None
    ) -> FeatureTable:
        """A row for each window, with NaN where the signal is missing or flat.

        `wanted` names the inputs that a detector uses; a set may leave the others out.
        """
        raise NotImplementedError

    def in_context(
        self, table: FeatureTable, wanted: Collection[str] | None = None
    ) -> FeatureTable:
        """Scale and extend one whole recording's table, without its labels.

        A user's own feature table enters here.
        """
        return table

    def fit(self, table: FeatureTable, labels: Strings) -> dict[str, Any]:
        """Fit whatever needs labels, on training rows alone. The result is stored as JSON."""
        return {}

    def needs_every_channel(self, fitted: dict[str, Any]) -> bool:
        """False where an input reads only the channel that it names."""
        return False

    def other_numbers(self, fitted: dict[str, Any], inputs: Collection[str]) -> int:
        """Count the fitted numbers that these inputs rely on, such as spatial filters."""
        return 0

    def for_inputs(self, names: Collection[str]) -> Self:
        """Return the set as a detector with these inputs stores it."""
        return self

    def remarks(self) -> list[str]:
        """What a user must know before applying a detector that holds this set."""
        return []

    def check_fitted(self, fitted: dict[str, Any]) -> None:
        """Raise ValueError if a file's fitted numbers are not what `fit` gives."""

    def transform(self, table: FeatureTable, fitted: dict[str, Any]) -> FeatureTable:
        """Give the learner's inputs, row by row, from what `fit` returned."""
        return table


def feature_set_names() -> list[str]:
    return plugin_names(_PACKAGE)


def feature_set_class(name: str) -> type[FeatureSet]:
    return load_plugin(_PACKAGE, "feature set", name, FeatureSet)
