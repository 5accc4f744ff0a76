"""The HTML reports of a run and of a night."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import plotly.graph_objects as go

from eegcore.analysis.export_methods import methods_text
from eegcore.charts import card as card_charts
from eegcore.charts import scores, tables
from eegcore.charts.document import charts, document, element, table
from eegcore.charts.input_use import use_charts
from eegcore.detection.card.text import formula_text, heading
from eegcore.detection.settings import setting_text
from eegcore.detection.tasks.events.evaluator import EventScores
from eegcore.training.report import Report
from eegcore.training.run import Run

_MAX_DRAWN_TERMS = 40


def performance_charts(report: Report, *, normalised: bool = False) -> list[go.Figure]:
    """Where the headline counts events, their matrix comes before that of the windows."""
    findings, pooled = report.findings, report.scores
    figures = []
    if isinstance(pooled, EventScores) and report.split != "paper":
        figures.append(scores.event_matrix(pooled.hits, pooled.false_alarms, pooled.misses))
    if findings.confusion is not None:
        figures.append(scores.confusion_matrix(findings.confusion, normalised=normalised))
        for curve in (scores.roc(findings.curves), scores.precision_recall(findings.curves)):
            title = f"{curve.layout.xaxis.title.text}, in {findings.confusion.unit}"
            figures.append(curve.update_layout(xaxis_title=title))
    return figures


def report_html(run: Run) -> str:
    parts = [*_card(run), *_scores(run.summary), *_making(run)]
    return document(run.detector.card.title, parts)


def _card(run: Run) -> Iterator[str]:
    card, report = run.detector.card, run.summary
    yield element("p", " ".join(card.sentences), "lead")
    for caution in dict.fromkeys([*card.cautions, *tables.score_cautions(report)]):
        yield element("p", caution, "caution")
    yield table([tables.key_figures(report)])
    yield element("h2", "What it learnt")
    if card.class_rows:
        yield table(card_charts.class_rows(card))
    yield table(card_charts.term_rows(card)) + element("p", card.ranking)
    formula = element("pre", formula_text(run.detector))
    yield f"<details>{element('summary', 'The exact formula')}{formula}</details>"
    for rank, term in enumerate(card.terms[:_MAX_DRAWN_TERMS], 1):
        yield element("h4", f"{rank}. {heading(term)}") + element("p", card_charts.definition(term))
        if figure := card_charts.term_chart(card, term, run.details):
            yield charts([figure], wide=True)
    yield element("h3", "What the folds chose") + charts(use_charts(run))


def _scores(report: Report) -> Iterator[str]:
    yield element("h2", "How good it is")
    yield element("p", f"{report.meaning} {report.interval_method}")
    yield "<ul>" + "".join(element("li", note) for note in report.notes) + "</ul>"
    for analysis in report.analyses:
        yield element("h3", analysis.title) + element("p", analysis.note)
        yield table([tables.titled(row) for row in analysis.rows])
    yield charts(performance_charts(report))
    for title, rows in tables.score_tables(report).items():
        yield element("h3", title) + table(rows)


def _making(run: Run) -> Iterator[str]:
    report, provenance = run.summary, run.summary.provenance
    yield element("h2", "How it was made") + element("p", methods_text(run.detector))
    if report.problems:
        yield element("h3", "Warnings of the study check") + table(tables.problem_rows(report))
    yield element("h3", "How to repeat it") + element("pre", provenance.command)
    for values in (provenance.current_settings, provenance.versions):
        pairs = [f"{name}={setting_text(value)}" for name, value in values.items()]
        yield element("p", ", ".join(pairs))


def night_html(
    name: str, figure: go.Figure, sections: Mapping[str, Sequence[Mapping[str, Any]]]
) -> str:
    parts = (element("h2", title) + table(rows) for title, rows in sections.items() if rows)
    return document(f"Night report: {name}", [charts([figure]), *parts])
