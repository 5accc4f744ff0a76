"""A table whose cells can be edited and whose rows have buttons."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import pandas as pd
import streamlit as st

from eegcore.data import EegcoreError
from eegcore.ui.text import literal

Item = TypeVar("Item")
Cell = str | float | int | bool | None
_ROW_HEIGHT = 35
_MAX_ROWS_IN_SIGHT = 12


@dataclass(frozen=True)
class RowButton:
    """A button that every row has. `icon` is the name of a Material symbol."""

    title: str
    icon: str


@dataclass(frozen=True)
class Click(Generic[Item]):
    title: str
    item: Item


def editable_table(
    name: str,
    items: Sequence[Item],
    rows: Sequence[Mapping[str, Cell]],
    *,
    editable: Sequence[str],
    save: Callable[[Item, dict[str, Cell]], None],
    buttons: Sequence[RowButton] = (),
    columns: Mapping[str, Any] | None = None,
) -> Click[Item] | None:
    """Show one row for each item, and return the button that was just clicked, if any.

    `save` gets an item and its changed cells. `columns` holds Streamlit's column settings.
    Edits and clicks are handled in callbacks, which hold the items that the user saw. So they reach
    the right item even if another tab has added or deleted rows since.
    """
    state = st.session_state
    key = f"{name}-{state.get(f'{name}-edits', 0)}"

    def save_edits() -> None:
        # Under a new key the table shows what is stored, and a refused edit disappears.
        state[f"{name}-edits"] = state.get(f"{name}-edits", 0) + 1
        for position, cells in state[key]["edited_rows"].items():
            try:
                save(items[int(position)], cells)
            except EegcoreError as error:
                state[f"{name}-error"] = str(error)

    def note_click(title: str) -> None:
        state[f"{name}-click"] = Click(title, items[state[f"{key}-{title}"]["row"]])

    frame = pd.DataFrame(rows)
    settings = dict(columns or {})
    for position, button in enumerate(buttons):
        frame.insert(position, button.title, f":material/{button.icon}:")
        settings[button.title] = st.column_config.ButtonColumn(
            width=62,
            pinned=True,
            type="tertiary",
            on_click=note_click,
            args=(button.title,),
            key=f"{key}-{button.title}",
        )
    with st.container(key=f"{name}-table"):
        st.data_editor(
            frame,
            hide_index=True,
            height=_ROW_HEIGHT * (min(len(rows), _MAX_ROWS_IN_SIGHT) + 1) + 2,
            row_height=_ROW_HEIGHT,
            disabled=[column for column in frame.columns if column not in editable],
            column_config=settings,
            placeholder="",
            key=key,
            on_change=save_edits,
        )
        if error := state.pop(f"{name}-error", None):
            st.error(literal(error), icon=":material/error:")
    click: Click[Item] | None = state.pop(f"{name}-click", None)
    return click


def cell_text(cell: Cell) -> str:
    """Return an edited cell as text, which is empty if the cell was cleared."""
    return "" if cell is None else str(cell).strip()


@st.dialog("Delete?")
def confirm_deletion(question: str, delete: Callable[[], None]) -> None:
    """Ask in a dialog, and call `delete` if the user agrees."""
    st.text(question)
    with st.container(horizontal=True):
        agreed = st.button("Yes, delete", type="primary", icon=":material/delete:")
        if st.button("Cancel"):
            st.rerun()
    if agreed:
        try:
            delete()
        except EegcoreError as error:
            st.error(literal(error), icon=":material/error:")
        else:
            st.rerun()
