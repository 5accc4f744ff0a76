"""The tabs of the Results page, in the order of a user's questions, and the views in each."""

from collections.abc import Callable, Mapping
from functools import partial

import streamlit as st

from eegcore.training.run import Run
from eegcore.ui import widgets
from eegcore.ui.results import card, detector, events, scores, stages, trials, workbench
from eegcore.workspace import Workspace
from eegcore.workspace.jobs import Job

View = Callable[[Workspace, Job, Run], None]
Tabs = dict[str, dict[str, View]]

LEARNT, GOOD, WRONG = "What it learnt", "How good it is", "Where it is wrong"

_SHARED: Tabs = {
    LEARNT: {
        "Card": card.card_view,
        "Across folds": detector.folds_view,
        "Pareto front": detector.front_view,
    },
    GOOD: {"Scores": scores.scores_view},
    WRONG: {},
    "How it was made": {"Methods": scores.making_view, "Search": scores.search_view},
    workbench.TAB: {workbench.TAB: workbench.workbench_view},
    "Compare": {"Compare": scores.compare_view},
}
# The one table of the views that belong to a task.
_BY_TASK: dict[str, Tabs] = {
    "events": {WRONG: {"Events": events.gallery_view}, GOOD: {"Threshold": events.threshold_view}},
    "stages": {WRONG: {"Hypnograms": stages.hypnograms_view}},
    "trials": {WRONG: {"Trials": trials.trials_view}, LEARNT: {"Scalp maps": trials.scalp_view}},
}
# Addresses of the first release name a view as their tab, some of them by an older title.
_RENAMED = {
    "Formulas": "Card",
    "Inputs": "Across folds",
    "Shorter or longer": "Pareto front",
    "Repeat": "Methods",
}


def show_tabs(workspace: Workspace, job: Job, run: Run) -> None:
    of_task = _BY_TASK.get(run.detector.task.name) or _BY_TASK[run.detector.kind]
    tabs = {title: views | of_task.get(title, {}) for title, views in _SHARED.items()}
    asked = st.query_params.get("tab", "")
    view = _RENAMED.get(asked, asked)
    for title, views in tabs.items():
        if asked not in tabs and view in views:
            st.query_params.update(tab=title, view=view)
    draw = {
        title: partial(_show_views, views, workspace, job, run) for title, views in tabs.items()
    }
    widgets.open_tab(draw, "results")


def _show_views(views: Mapping[str, View], workspace: Workspace, job: Job, run: Run) -> None:
    names, asked = list(views), st.query_params.get("view")
    chosen = names[0]
    if len(names) > 1:
        key = f"view-{'-'.join(names)}"
        st.session_state.setdefault(key, asked if asked in views else chosen)
        control = st.segmented_control(
            "View", names, key=key, required=True, label_visibility="collapsed"
        )
        chosen = st.query_params["view"] = str(control)
    else:
        st.query_params.pop("view", None)
    views[chosen](workspace, job, run)
