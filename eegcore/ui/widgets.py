"""Small pieces that several pages use."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import streamlit as st

from eegcore.charts.tables import figure_text, title
from eegcore.data import Marks, Recording
from eegcore.formats.marks.writing import marks_file
from eegcore.ui.links import link
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.recordings import Entry

_FORMATS = {".tsv": "BIDS events table", ".csv": "CSV", ".edf": "EDF+ annotations"}


def remembered(label: str, parameter: str, titles: Mapping[str, str]) -> str:
    """A choice that the URL holds, so that a reload or a link shows the same."""
    keys, asked = list(titles), st.query_params.get(parameter)
    widget = f"choice-{parameter}"
    if asked in keys:
        st.session_state[widget] = asked

    def remember() -> None:
        st.query_params[parameter] = st.session_state[widget]

    chosen = st.selectbox(
        label, keys, format_func=titles.__getitem__, key=widget, on_change=remember
    )
    st.query_params[parameter] = chosen
    return str(chosen)


def open_tab(tabs: Mapping[str, Callable[[], None]], key: str, default: str | None = None) -> None:
    """Show tabs, of which only the open one is computed. The URL can name it."""
    asked = st.query_params.get("tab")
    # A default that changed from one run of the script to the next would reset the tabs.
    first = st.session_state.setdefault(f"first-{key}", asked if asked in tabs else default)
    containers = st.tabs(list(tabs), default=first, key=key, on_change="rerun")
    for (name, draw), container in zip(tabs.items(), containers, strict=True):
        if container.open:
            st.query_params["tab"] = name
            with container:
                draw()


def old_and_new(compared: Mapping[str, Mapping[str, Any]], headline: str) -> None:
    old, new = (figure_text(compared[name][headline]) for name in ("old", "new"))
    st.info(
        f"On data that neither was trained on, {title(headline)} is {old} for the old detector "
        f"and {new} for the new."
    )


def recordings_or_stop(workspace: Workspace) -> list[Entry]:
    entries = workspace.recordings.all()
    if not entries:
        st.info("This project has no recordings yet. Add your own, or the synthetic samples.")
        link("recordings", "Go to Recordings")
        st.stop()
    return entries


def some_recordings(names: Sequence[str], key: str) -> list[str]:
    """An empty choice means all, so that a large study needs no clicks."""
    placeholder = f"All {len(names)}; or choose some"
    chosen = st.multiselect("Recordings", names, key=key, placeholder=placeholder)
    return list(chosen or names)


def table(rows: Sequence[Mapping[str, Any]], height: int | None = None) -> None:
    """Cells are plain text, so no name in them is read as Markdown."""
    shown = [_rounded(row) for row in rows]
    st.dataframe(shown, hide_index=True, height=height or "auto", placeholder="–")


def _rounded(row: Mapping[str, object]) -> dict[str, object]:
    rounded = dict(row)
    for name, value in row.items():
        if isinstance(value, float):
            rounded[name] = round(value, 3)
    return rounded


def metrics(figures: Mapping[str, Any]) -> None:
    with st.container(horizontal=True, gap="large"):
        for name, value in figures.items():
            st.metric(literal(name), figure_text(value), width="content")


def warnings(texts: Sequence[str], what: str = "notes") -> None:
    for text in texts[:1]:
        st.warning(literal(text), icon=":material/info:")
    if len(texts) > 1:
        with st.expander(f"More {what} ({len(texts) - 1})"):
            st.text("\n".join(texts[1:]))


def download_marks(
    marks: Marks,
    stem: str,
    recording: Recording | None,
    extra: Mapping[str, Sequence[Any]] | None = None,
) -> None:
    start = recording.start if recording else None

    def content(suffix: str) -> Callable[[], bytes]:
        return lambda: marks_file(marks, suffix, start, extra)

    with st.container(horizontal=True):
        for suffix, label in _FORMATS.items():
            is_empty_edf = suffix == ".edf" and not marks
            st.download_button(
                label,
                content(suffix),
                f"{stem}{suffix}",
                icon=":material/download:",
                on_click="ignore",
                disabled=is_empty_edf,
                key=f"{stem}{suffix}",
            )


def confirmed(label: str, question: str, key: str) -> bool:
    """A button that asks first."""
    with st.popover(label, icon=":material/delete:"):
        st.text(question)
        return st.button("Yes, delete", key=key, type="primary")


def duration_text(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    if seconds < 5400:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as in "1 file" and "2 files"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
