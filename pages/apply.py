"""Apply: run a detector on one recording, or on a whole study."""

from functools import partial

from eegcore.ui import applying, widgets
from eegcore.ui.shell import page

with page("Apply") as workspace:
    entries = widgets.recordings_or_stop(workspace)
    key, title, detector = applying.choose_detector(workspace)
    tabs = {
        "One recording": partial(applying.one_recording, workspace, key, title, detector, entries),
        "A whole study": partial(applying.whole_study, workspace, title, detector, entries),
    }
    widgets.open_tab(tabs, "apply")
