"""The pages, and ways from one to another. The URL holds what a page shows."""

from typing import Literal, NamedTuple, NoReturn

import streamlit as st

from eegcore.data import Mark
from eegcore.ui.text import literal

PageName = Literal["recordings", "viewer", "train", "runs", "results", "apply", "night", "explore"]


class Page(NamedTuple):
    script: str
    title: str
    icon: str


PAGES: dict[PageName, Page] = {
    "recordings": Page("app.py", "Recordings", ":material/folder_open:"),
    "viewer": Page("pages/viewer.py", "Viewer", ":material/vital_signs:"),
    "train": Page("pages/train.py", "Train", ":material/model_training:"),
    "runs": Page("pages/runs.py", "Runs", ":material/table_rows:"),
    "results": Page("pages/results.py", "Results", ":material/function:"),
    "apply": Page("pages/apply.py", "Apply", ":material/play_circle:"),
    "night": Page("pages/night.py", "Night", ":material/bedtime:"),
    "explore": Page("pages/explore.py", "Explore", ":material/query_stats:"),
}


def link(name: PageName, label: str, **parameters: object) -> None:
    """Draw a link, as in `link("viewer", "Open", recording="night.edf", t=30)`."""
    page = PAGES[name]
    st.page_link(page.script, label=literal(label), icon=page.icon, query_params=_query(parameters))


def mark_parameters(mark: Mark, detector: str | None) -> dict[str, object]:
    """What opens the viewer with a mark in the middle of the page, and selected."""
    start_s = mark.onset_s if mark.duration_s > 20 else max(round(mark.centre_s - 15), 0)
    selected = f"{mark.onset_s:.3f},{mark.duration_s:g}"
    return {"recording": mark.recording, "t": start_s, "mark": selected, "detector": detector}


def link_to_mark(mark: Mark, detector: str | None, label: str = "", **more: object) -> None:
    where = label or f"{mark.recording}, {mark.onset_s:.1f} s"
    link("viewer", where, **mark_parameters(mark, detector), **more)


def go_to(name: PageName, **parameters: object) -> NoReturn:
    """Leave this page for another."""
    st.switch_page(PAGES[name].script, query_params=_query(parameters))


def _query(parameters: dict[str, object]) -> dict[str, str]:
    return {key: str(value) for key, value in parameters.items() if value is not None}
