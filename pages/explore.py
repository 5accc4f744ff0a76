"""Explore: features by stage, class and person; band power; nonlinear measures; trials."""

from functools import partial

from eegcore.ui import exploring, widgets
from eegcore.ui.shell import page

with page("Explore") as workspace:
    entries = widgets.recordings_or_stop(workspace)
    tabs = {
        "Features": exploring.features_tab,
        "Band power": exploring.bands_tab,
        "Nonlinear measures": exploring.nonlinear_tab,
        "Trials": exploring.trials_tab,
    }
    widgets.open_tab(
        {title: partial(tab, workspace, entries) for title, tab in tabs.items()}, "explore"
    )
