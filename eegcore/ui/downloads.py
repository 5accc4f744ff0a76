"""Offering the table that a plot was drawn from."""

import pandas as pd
import streamlit as st

from eegcore.formats.tables import table_text


def download_table(table: pd.DataFrame, stem: str, label: str = "Download the table") -> None:
    """The CSV file is made only when it is asked for."""

    def content() -> str:
        cells = table.astype(object).where(table.notna(), None)
        return table_text(list(table), cells.itertuples(index=False), ",")

    st.download_button(
        label,
        content,
        f"{stem}.csv",
        "text/csv",
        key=f"download-{stem}",
        icon=":material/download:",
        type="tertiary",
        on_click="ignore",
    )
