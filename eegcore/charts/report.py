"""The HTML reports of a run and of a night."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import plotly.graph_objects as go

from eegcore.charts import formulas, scores, tables
from eegcore.charts.document import charts, document, element, table
from eegcore.detection.settings import setting_text
from eegcore.training.run import Run

_USES = {
    "input": "Uses of each input",
    "level": "Uses by band or level",
    "statistic": "Uses by statistic",
    "channel": "Uses by channel",
}


def performance_charts(report: Mapping[str, Any]) -> list[go.Figure]:
    if not report["scores"]:
        return []
    curves = {name: own for name, own in report["curves"].items() if own}
    return [
        scores.confusion_matrix(report["confusion"]),
        scores.roc(curves),
        scores.precision_recall(curves),
    ]


def use_charts(report: Mapping[str, Any]) -> list[go.Figure]:
    use = report["input_use"]
    figures = [scores.counts(use["fits_with_input"], f"Folds that use the input, of {use['fits']}")]
    figures += [
        scores.counts(use[kind], title) for kind, title in _USES.items() if len(use[kind]) > 1
    ]
    sizes = [fold["features"] for fold in report["folds"]]
    return figures + ([scores.feature_counts(sizes)] if sizes else [])


def report_html(run: Run) -> str:
    report = run.report
    return document(f"eegcore: {report['recipe']}, {', '.join(report['labels'])}", _run_parts(run))


def _run_parts(run: Run) -> Iterator[str]:
    report, provenance = run.report, run.report["provenance"]
    yield element("p", report["meaning"]) + table([tables.key_figures(report)])
    yield "<ul>" + "".join(element("li", note) for note in report["notes"]) + "</ul>"
    yield element("h2", "The detector") + element("pre", run.detector)
    shown = list(run.details["distributions"].items())[:12]
    yield charts(formulas.distribution(name, by_class) for name, by_class in shown)
    if report["scores"]:
        yield element("h2", "Held-out scores") + charts(performance_charts(report))
    for title, rows in tables.score_tables(report).items():
        yield element("h3", title) + table(rows)
    for analysis in report["analyses"]:
        yield element("h3", analysis["title"]) + element("p", analysis["note"])
        yield table([tables.titled(row) for row in analysis["rows"]])
    yield element("h2", "Input use") + charts(use_charts(report))
    yield element("h2", "How to repeat it") + element("pre", provenance["command"])
    for facts in (provenance["settings"], provenance["versions"]):
        yield element(
            "p", ", ".join(f"{name}={setting_text(value)}" for name, value in facts.items())
        )


def night_html(
    name: str, figure: go.Figure, sections: Mapping[str, Sequence[Mapping[str, Any]]]
) -> str:
    parts = (element("h2", title) + table(rows) for title, rows in sections.items() if rows)
    return document(f"Night report: {name}", [charts([figure]), *parts])
