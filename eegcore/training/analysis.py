"""Further analyses of a run, each on the run's own folds."""

from typing import ClassVar

from eegcore.data.plugins import load_plugin, plugin_names
from eegcore.detection.task import Json
from eegcore.training.experiment import Experiment

_PACKAGE = "eegcore.training.analyses"


class Analysis:
    """A subclass lives in `training/analyses/`, in the module of its `name`."""

    name: ClassVar[str]
    title: ClassVar[str]
    note: ClassVar[str] = ""

    def rows(self, experiment: Experiment) -> list[Json]:
        """A table, as one mapping from heading to text or number for each row."""
        raise NotImplementedError


def analysis_names() -> list[str]:
    return plugin_names(_PACKAGE)


def analysis_class(name: str) -> type[Analysis]:
    return load_plugin(_PACKAGE, "analysis", name, Analysis)


def figures(scores: Json) -> Json:
    """The plain figures among a task's scores."""
    return {name: value for name, value in scores.items() if isinstance(value, float)}
