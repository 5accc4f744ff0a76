"""Recording how a run was made, so that it can be repeated."""

import platform
import shlex
from importlib import metadata
from pathlib import Path

from pydantic import JsonValue

from eegcore.detection.recipe import Recipe
from eegcore.detection.settings import setting_text, with_released_names
from eegcore.training.plan import Plan
from eegcore.training.report import Provenance

_LIBRARIES = ("eegcore", "numpy", "scipy", "scikit-learn", "numba", "deap", "pywavelets")


def provenance_of(
    plan: Plan, split_name: str, study_path: Path | None, files: dict[str, dict[str, str]]
) -> Provenance:
    versions = {name: metadata.version(name) for name in _LIBRARIES}
    return Provenance(
        command=_command(plan, split_name, study_path),
        seed=plan.seed,
        settings=with_released_names(_settings(plan.recipe)),
        versions={"python": platform.python_version(), **versions},
        signals=dict(plan.checksums),
        files=files,
    )


def _command(plan: Plan, split_name: str, study_path: Path | None) -> str:
    recipe, target = plan.recipe, plan.target
    words = ["eegcore", "train", str(study_path or "STUDY.csv"), "--recipe", recipe.name]
    for label in target.asked:
        words += ["--label", label]
    if target.scorers:
        words += ["--scorer", target.scorer]
    words += ["--seed", str(plan.seed), "--split", split_name]
    for name, value in {**recipe.swapped, **recipe.changes}.items():
        words += ["--set", f"{name}={setting_text(value)}"]
    return shlex.join([*words, "--out", "DIR"])


def _settings(recipe: Recipe) -> dict[str, JsonValue]:
    settings: dict[str, JsonValue] = {"features": recipe.features, "learner": recipe.learner}
    for name, value in recipe.values.items():
        settings[name] = list(value) if isinstance(value, tuple) else value
    return settings
