"""Explore: features by stage, class and subject; band power; nonlinear measures; trials."""

from functools import partial

from eegcore.ui import widgets
from eegcore.ui.explore.features import bands_tab, features_tab
from eegcore.ui.explore.nonlinear import nonlinear_tab
from eegcore.ui.explore.trials import trials_tab
from eegcore.ui.shell import page

with page("Explore") as workspace:
    entries = widgets.recordings_or_stop(workspace)
    tabs = {
        "Features": partial(features_tab, workspace, entries),
        "Band power": partial(bands_tab, workspace, entries),
        "Nonlinear measures": partial(nonlinear_tab, workspace, entries),
        "Trials": partial(trials_tab, workspace, entries),
    }
    widgets.open_tab(tabs, "explore")
