"""The detector's card: what it looks for, its terms in order of importance, and their examples."""

import streamlit as st

from eegcore.charts import card as card_charts
from eegcore.charts import tables
from eegcore.charts.document import table
from eegcore.detection.card.card import Card
from eegcore.detection.card.text import heading
from eegcore.training.run import Run
from eegcore.ui.figures import show
from eegcore.ui.results.detector import exact_formula
from eegcore.ui.text import literal
from eegcore.workspace import Workspace
from eegcore.workspace.jobs import Job

EVOLUTION_TABLE = "what-evolution-added"
_TERMS_A_PAGE = 6
# Unlike a dataframe's, these cells wrap, and they take the page's colours.
_TABLE_STYLE = """<style>
.card-table table { border-collapse: collapse; font-size: 0.92rem; width: 100%; }
.card-table th, .card-table td {
  border-bottom: 1px solid rgb(128 128 128 / 25%); padding: 0.25rem 1rem 0.25rem 0;
  text-align: left; vertical-align: top; white-space: pre-line;
}
</style>"""


def text_table(rows: tables.Rows) -> None:
    st.html(f'{_TABLE_STYLE}<div class="card-table">{table(rows)}</div>')


def card_view(workspace: Workspace, job: Job, run: Run) -> None:
    card = run.detector.card
    added = [analysis for analysis in run.summary.analyses if analysis.name == EVOLUTION_TABLE]
    words, beside = st.columns([4, 3], gap="large") if added else (st.container(), None)
    with words:
        st.subheader(literal(card.title), anchor=False)
        st.markdown(literal(" ".join(card.sentences)))
    if beside is not None:
        with beside:
            st.subheader(added[0].title, anchor=False, help=added[0].note)
            text_table([tables.titled(row) for row in added[0].rows])
    if card.class_rows:
        text_table(card_charts.class_rows(card, "\n"))
    exact = st.expander("The exact formula", key="exact-formula", on_change="rerun")
    if exact.open:
        with exact:
            exact_formula(run)
    if card.terms:
        _terms(card, run)


def _terms(card: Card, run: Run) -> None:
    first, count = 0, len(card.terms)
    if count > _TERMS_A_PAGE + 2:
        pages = {
            n: f"{n + 1}–{min(n + _TERMS_A_PAGE, count)}" for n in range(0, count, _TERMS_A_PAGE)
        }
        chosen = st.pills("Terms", pages, default=0, format_func=pages.__getitem__, required=True)
        first, count = int(chosen or 0), _TERMS_A_PAGE
    text_table(card_charts.term_rows(card)[first : first + count])
    st.caption(literal(card.ranking))
    for rank, term in enumerate(card.terms[first : first + count], first + 1):
        figure = card_charts.term_chart(card, term, run.details)
        with st.container(border=True, gap=None):
            st.markdown(f"**{literal(f'{rank}. {heading(term)}')}**")
            st.caption(literal(card_charts.definition(term)[:600]))
            if figure:
                show(figure, key=f"term-{rank}", bare=True)
    if run.details.examples:
        st.caption("In the traces, negative is up. The two of a term share one scale.")
    elif run.detector.channels:
        st.caption("This run holds no example traces.")
    else:
        st.caption("This detector was trained on feature tables, so there are no traces to show.")
