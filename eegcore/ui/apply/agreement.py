"""The tab that sets a detector's densities or sleep statistics against a scorer's."""

import pandas as pd
import streamlit as st

from eegcore.analysis.agreement import DENSITY
from eegcore.analysis.bland_altman import MIN_SUBJECTS, bland_altman
from eegcore.analysis.findings import Findings
from eegcore.charts import event_plots
from eegcore.ui import widgets
from eegcore.ui.apply import pieces
from eegcore.ui.downloads import download_table
from eegcore.ui.figures import show


def against_scorers(findings: Findings) -> None:
    controls = st.container(horizontal=True, gap="medium")
    scorer = controls.selectbox("Scorer", findings.pairs["scorer"].value_counts().index, width=260)
    pairs = findings.pairs[findings.pairs["scorer"] == scorer]
    measures = pairs["measure"].unique().tolist()
    if pairs["recording"].map(findings.subjects).nunique() == 1:
        _one_subject(pd.concat(bland_altman(findings, scorer, name).table for name in measures))
        return
    measure = measures[0]
    if len(measures) > 1:
        measure = controls.selectbox("Statistic", measures, format_func=_title, width=320)
    agreement = bland_altman(findings, scorer, measure)
    if trained := int(agreement.table["was_trained_on"].sum()):
        st.info(
            f"The detector was trained on {trained} of these {len(agreement.table)} subjects, who "
            "are drawn hollow. Agreement on them is no test of it."
        )
    colours = event_plots.group_colours(findings.groups)
    show(event_plots.bland_altman_plot(agreement, _title(measure), colours))
    download_table(agreement.table, f"bland_altman_{measure}")
    caption = "A Bland–Altman plot, with a point for each subject, over the time that was scored."
    if agreement.limits is None:
        caption += f" Limits of agreement need at least {MIN_SUBJECTS} subjects."
    st.caption(caption)


def _title(measure: str) -> str:
    return "Events a minute" if measure == DENSITY else pieces.title(measure)


def _one_subject(table: pd.DataFrame) -> None:
    rows = []
    for row in table.itertuples():
        figures = {"Detector": row.by_detector, "Scorer": row.by_scorer}
        figures["Difference"] = row.difference
        rounded = {heading: round(value, 2) for heading, value in figures.items()}
        rows.append({"Figure": _title(row.measure), **rounded})
    widgets.table(rows)
    download_table(table, "against_the_scorer")
    caption = "Over the time that was scored. A study of several subjects gives Bland–Altman plots."
    if table["was_trained_on"].any():
        caption += " The detector was trained on this subject, so the agreement is no test of it."
    st.caption(caption)
