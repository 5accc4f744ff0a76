"""The pages, and ways from one to another. The URL holds what a page shows."""

from typing import Literal, NamedTuple, NoReturn

import streamlit as st

from eegcore.ui.text import literal

PageName = Literal["recordings", "viewer", "train", "results", "apply", "night", "explore"]


class Page(NamedTuple):
    script: str
    title: str
    icon: str


PAGES: dict[PageName, Page] = {
    "recordings": Page("app.py", "Recordings", ":material/folder_open:"),
    "viewer": Page("pages/viewer.py", "Viewer", ":material/vital_signs:"),
    "train": Page("pages/train.py", "Train", ":material/model_training:"),
    "results": Page("pages/results.py", "Results", ":material/function:"),
    "apply": Page("pages/apply.py", "Apply", ":material/play_circle:"),
    "night": Page("pages/night.py", "Night", ":material/bedtime:"),
    "explore": Page("pages/explore.py", "Explore", ":material/query_stats:"),
}


def link(name: PageName, label: str, **parameters: object) -> None:
    """Draw a link, as in `link("viewer", "Open", recording="night.edf", t=30)`."""
    page = PAGES[name]
    st.page_link(page.script, label=literal(label), icon=page.icon, query_params=_query(parameters))


def go_to(name: PageName, **parameters: object) -> NoReturn:
    """Leave this page for another."""
    st.switch_page(PAGES[name].script, query_params=_query(parameters))


def _query(parameters: dict[str, object]) -> dict[str, str]:
    return {key: str(value) for key, value in parameters.items() if value is not None}
