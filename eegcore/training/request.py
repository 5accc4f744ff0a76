"""All that a user chooses for a run, and the checks on it that need no data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from eegcore.data import EegcoreError
from eegcore.data.errors import choose
from eegcore.detection.detector import Detector
from eegcore.detection.detector_file import load_detector
from eegcore.detection.pipeline import features_of
from eegcore.detection.recipe import Recipe, load_recipe
from eegcore.training.analysis import analysis_class
from eegcore.training.splitting import SPLITS


@dataclass(frozen=True)
class Request:
    """All that a user chooses for a run."""

    recipe: str = "events"
    labels: Sequence[str] = ()
    scorer: str | None = None
    seed: int = 0
    split: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    scheduler: str | None = None

    def make_recipe(self) -> Recipe:
        if not 0 <= self.seed < 2**32:
            raise EegcoreError(f"The seed cannot be {self.seed}. Give one from 0 to 4294967295.")
        recipe = load_recipe(self.recipe)
        if self.split and choose("split", self.split, SPLITS) == "paper":
            recipe = recipe.as_published()
        recipe = recipe.changed(self.settings)
        if start_from := recipe.run_settings.start_from:
            recipe = self._continuing(recipe, load_detector(start_from))
        # A misspelt analysis should fail now, and not after the search.
        for name in recipe.run_settings.analyses:
            analysis_class(name)
        _check_together(recipe)
        return recipe

    def _continuing(self, recipe: Recipe, earlier: Detector) -> Recipe:
        """Take over the inputs of an earlier detector, whose recipe may have changed since."""
        if earlier.features.name == recipe.fallen_back().features:
            recipe = recipe.fallen_back()
        if features_of(earlier).is_evolved or recipe.fallback or earlier.recipe != recipe.name:
            return recipe
        kept = {"features": earlier.features.name}
        if "epoch_s" in recipe.settings and "epoch_s" in earlier.task.settings:
            kept["epoch_s"] = earlier.task.settings["epoch_s"]
        chosen = {name.strip().casefold() for name in self.settings}
        return recipe.changed({name: value for name, value in kept.items() if name not in chosen})

    def expected_fit_s(self) -> float | None:
        """For a slow learner, about how long one fit takes on this machine."""
        return self.make_recipe().make_learner().expected_s()


def _check_together(recipe: Recipe) -> None:
    """Refuse settings that are each within range, but do not fit one another."""
    try:
        recipe.make_task()
        recipe.make_features()
    except ValidationError as error:
        problem = error.errors()[0]["msg"].removeprefix("Value error, ").rstrip(".")
        raise EegcoreError(f"The settings cannot be used: {problem}.") from None
