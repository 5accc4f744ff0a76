"""Choosing the detector, and how it is applied."""

from typing import NamedTuple

import streamlit as st

from eegcore.analysis.kinds import finds_seizures
from eegcore.analysis.summaries import Lights
from eegcore.data.marks import STAGES
from eegcore.detection.detector import Detector
from eegcore.detection.detector_file import parse_detector
from eegcore.detection.every_channel import runs_on_each_channel
from eegcore.detection.tasks.seizures.settings import CAUTION
from eegcore.ui import widgets
from eegcore.ui.links import go_to
from eegcore.ui.text import literal
from eegcore.workspace import Workspace

_UPLOAD = "detector upload"


class Chosen(NamedTuple):
    key: str
    title: str
    detector: Detector


class ChannelChoice(NamedTuple):
    on_every_channel: bool = False
    grouped: bool = False


def choose_detector(workspace: Workspace) -> Chosen:
    titles = {choice.key: choice.title for choice in workspace.detectors.choices()}
    choice, actions = st.columns(2, vertical_alignment="bottom")
    with choice:
        key = widgets.remembered("Detector", "detector", titles)
    detector = workspace.detectors.load(key)
    with actions, st.container(horizontal=True):
        with st.popover("Its card", icon=":material/function:"):
            st.code(str(detector), language=None, wrap_lines=True, height=420, width=660)
            st.caption(literal(detector.training_info.credit))
        st.download_button(
            "Download it",
            detector.model_dump_json(indent=1),
            "detector.json",
            icon=":material/download:",
            on_click="ignore",
        )
        with st.popover("Upload one", icon=":material/upload:"):
            uploader = st.session_state.setdefault(_UPLOAD, "detector-file")
            file = st.file_uploader("A detector.json", key=uploader)
        question = f"Delete the detector {titles[key]}?"
        if key.startswith("saved-") and widgets.confirmed("Delete it", question, f"delete-{key}"):
            workspace.detectors.delete(key)
            go_to("apply")
    if file:
        # A new key empties the uploader.
        st.session_state[_UPLOAD] += "+"
        uploaded = parse_detector(file.getvalue(), file.name)
        go_to("apply", detector=workspace.detectors.save(uploaded, file.name))
    if finds_seizures(detector):
        st.warning(literal(CAUTION), icon=":material/warning:")
    return Chosen(key, titles[key], detector)


def with_options(detector: Detector) -> Detector:
    """Offer those of the task's settings that can change without training again."""
    settings = dict(detector.task.settings)
    if "only_stages" in settings:
        settings["only_stages"] = st.multiselect(
            "Detect only in", STAGES, settings["only_stages"], placeholder="Any stage"
        )
    if "slide" in settings:
        settings["slide"] = st.toggle(
            "Slide along the recording, even if it has cues", settings["slide"]
        )
    return detector.model_copy(
        update={"task": detector.task.model_copy(update={"settings": settings})}
    )


def choose_every_channel(detector: Detector, key: str) -> ChannelChoice:
    """Offer to apply the detector to each EEG channel, if it is one that can be."""
    if not runs_on_each_channel(detector):
        return ChannelChoice()
    explanation = "Apply the detector to each EEG channel in turn, and draw scalp maps."
    if not st.toggle("All EEG channels", key=f"all-{key}", help=explanation):
        return ChannelChoice()
    grouped = st.toggle(
        "Group marks that coincide",
        key=f"grouped-{key}",
        help="Marks that overlap on several channels become one event, which is measured on the "
        "channel where the detector was most confident. There are then no scalp maps.",
    )
    return ChannelChoice(on_every_channel=True, grouped=grouped)


def stored_lights(workspace: Workspace, name: str) -> Lights:
    """The times of lights off and on that were entered on the Night page."""
    off, on = (workspace.database.setting(f"lights {switch}: {name}") for switch in ("off", "on"))
    return Lights(float(off) if off else None, float(on) if on else None)
