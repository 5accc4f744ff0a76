"""The one table of the tabs that belong to a task. All other tabs are shared."""

from collections.abc import Callable

from eegcore.training.run import Run
from eegcore.ui.results import events, stages, trials
from eegcore.workspace import Workspace
from eegcore.workspace.runs import Job

Tab = Callable[[Workspace, Job, Run], None]

_TABS: dict[str, dict[str, Tab]] = {
    "events": {"Events": events.gallery_tab, "Threshold": events.threshold_tab},
    "stages": {"Hypnograms": stages.hypnograms_tab},
    "trials": {"Trials": trials.trials_tab, "Scalp maps": trials.scalp_tab},
}


def task_tabs(run: Run) -> dict[str, Tab]:
    """Return the tabs of the run's task, or else those of its kind of task."""
    return _TABS.get(run.detector.task.name) or _TABS[run.detector.kind]
