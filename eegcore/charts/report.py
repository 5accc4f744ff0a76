"""The HTML reports of a run and of a night."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import plotly.graph_objects as go

from eegcore.charts import formulas, scores, tables
from eegcore.charts.document import charts, document, element, table
from eegcore.detection.settings import setting_text
from eegcore.training.report import Report
from eegcore.training.run import Run

_MAX_DISTRIBUTIONS = 12


def performance_charts(report: Report, *, normalised: bool = False) -> list[go.Figure]:
    findings = report.findings
    if findings.confusion is None:
        return []
    return [
        scores.confusion_matrix(findings.confusion, normalised=normalised),
        scores.roc(findings.curves),
        scores.precision_recall(findings.curves),
    ]


def use_charts(report: Report) -> list[go.Figure]:
    use = report.input_use
    figures = [scores.counts(use.fits_with_input, f"Folds that use the input, of {use.fits}")]
    for title, counts in (
        ("Uses of each input", use.input),
        ("Uses by band or level", use.level),
        ("Uses by statistic", use.statistic),
        ("Uses by channel", use.channel),
    ):
        if len(counts) > 1:
            figures.append(scores.counts(counts, title))
    if report.folds:
        figures.append(scores.feature_counts([fold.features for fold in report.folds]))
    return figures


def report_html(run: Run) -> str:
    report = run.summary
    return document(f"eegcore: {report.recipe}, {', '.join(report.labels)}", _run_parts(run))


def _run_parts(run: Run) -> Iterator[str]:
    report, provenance = run.summary, run.summary.provenance
    yield element("p", report.meaning) + table([tables.key_figures(report)])
    yield "<ul>" + "".join(element("li", note) for note in report.notes) + "</ul>"
    yield element("h2", "The detector") + element("pre", run.detector)
    shown = list(run.details.distributions.items())[:_MAX_DISTRIBUTIONS]
    yield charts(formulas.distribution(name, by_class) for name, by_class in shown)
    if report.scores is not None:
        yield element("h2", "Held-out scores") + charts(performance_charts(report))
    for title, rows in tables.score_tables(report).items():
        yield element("h3", title) + table(rows)
    for analysis in report.analyses:
        yield element("h3", analysis.title) + element("p", analysis.note)
        yield table([tables.titled(row) for row in analysis.rows])
    yield element("h2", "Input use") + charts(use_charts(report))
    yield element("h2", "How to repeat it") + element("pre", provenance.command)
    for values in (provenance.current_settings, provenance.versions):
        pairs = [f"{name}={setting_text(value)}" for name, value in values.items()]
        yield element("p", ", ".join(pairs))


def night_html(
    name: str, figure: go.Figure, sections: Mapping[str, Sequence[Mapping[str, Any]]]
) -> str:
    parts = (element("h2", title) + table(rows) for title, rows in sections.items() if rows)
    return document(f"Night report: {name}", [charts([figure]), *parts])
