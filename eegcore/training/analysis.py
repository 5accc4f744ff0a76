"""Further analyses of a run, each on the run's own folds."""

from typing import ClassVar

from eegcore.data.plugins import load_plugin, plugin_names
from eegcore.training.experiment import Experiment
from eegcore.training.report import AnalysisTable, TableRow

_PACKAGE = "eegcore.training.analyses"


class Analysis:
    """A subclass lives in `training/analyses/`, in the module of its `name`."""

    name: ClassVar[str]
    title: ClassVar[str]
    note: ClassVar[str] = ""

    def rows(self, experiment: Experiment) -> list[TableRow]:
        """Return the analysis as a table, which is empty where it does not apply."""
        raise NotImplementedError


def analysis_names() -> list[str]:
    return plugin_names(_PACKAGE)


def analysis_class(name: str) -> type[Analysis]:
    return load_plugin(_PACKAGE, "analysis", name, Analysis)


def run_analyses(experiment: Experiment) -> list[AnalysisTable]:
    """Run the analyses that the recipe names, until the user stops the run."""
    names, journal = experiment.plan.recipe.run_settings.analyses, experiment.journal
    tables = []
    for done, name in enumerate(names):
        if journal.is_stopped or not experiment.tested():
            break
        analysis = analysis_class(name)()
        journal.begin(f"Analysing: {analysis.title.lower()}", len(names), done)
        if rows := analysis.rows(experiment):
            tables.append(
                AnalysisTable(name=name, title=analysis.title, note=analysis.note, rows=rows)
            )
    return tables
