"""Apply: run a detector on one recording, or on a whole study."""

from functools import partial

from eegcore.ui import widgets
from eegcore.ui.apply.choices import choose_detector
from eegcore.ui.apply.one_recording import one_recording
from eegcore.ui.apply.whole_study import whole_study
from eegcore.ui.shell import page

with page("Apply") as workspace:
    entries = widgets.recordings_or_stop(workspace)
    chosen = choose_detector(workspace)
    tabs = {
        "One recording": partial(one_recording, workspace, chosen, entries),
        "A whole study": partial(whole_study, workspace, chosen, entries),
    }
    widgets.open_tab(tabs, "apply")
