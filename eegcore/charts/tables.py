"""A run's figures as tables with plain headings, for the pages and the HTML report alike."""

from collections.abc import Mapping, Sequence
from typing import Any

from eegcore.data.marks import STAGES
from eegcore.detection.card.card import EDITED
from eegcore.detection.card.text import size_text
from eegcore.detection.task import task_class
from eegcore.scoring import sleep
from eegcore.scoring.classes import ClassScores
from eegcore.scoring.results import TaskScores
from eegcore.training.report import Report

Rows = list[dict[str, Any]]

TITLES = {
    "f1": "F1",
    "kappa": "Cohen's κ",
    "macro_f1": "Macro F1",
    "auc": "AUC",
    "window_auc": "Window AUC",
    "chance_bound": "Chance reaches, 1 time in 20",
    "no_claim_share": "No tree claimed",
    "several_claims_share": "Several trees claimed",
    "r2": "R²",
    "unmeasured": "Epochs without signal",
    "bad_signal": "Epochs of bad signal",
    "false_alarms_per_24h": "False alarms per 24 h",
    "delay_s": "Median delay (s)",
    "scored_h": "Scored (h)",
    "recall": "Sensitivity (recall)",
    "precision": "Precision (PPV)",
    "window_recall": "Window sensitivity",
    "per_min": "Per minute",
    **{f"per_min_{stage}": f"Per minute of {stage}" for stage in STAGES},
    "analysed_min": "Analysed (min)",
    "mean_duration_s": "Mean duration (s)",
    "peak_to_peak_uv": "Peak to peak (µV)",
    "frequency_hz": "Frequency (Hz)",
    **sleep.TITLES,
}


def title(name: str) -> str:
    words = name.replace("_", " ")
    return TITLES.get(name, words[:1].upper() + words[1:])


def figure_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.3f}" if abs(value) < 10 else f"{value:.1f}"
    return "–" if value is None else str(value)


def titled(row: Mapping[str, Any]) -> dict[str, Any]:
    """The plain values of a row, under their headings."""
    return {title(name): value for name, value in row.items() if not isinstance(value, dict | list)}


def interval_text(interval: Sequence[float]) -> str:
    return f"{interval[0]:.2f} to {interval[1]:.2f}"


def key_figures(report: Report | dict[str, Any]) -> dict[str, str]:
    """What a reader should see first, with the scorers' own agreement beside ours."""
    if isinstance(report, dict):
        report = Report.from_stored(report, task_class(report["task"])().evaluator)
    scores, headline = report.scores, report.headline
    figures = {}
    if scores is not None:
        for name in scores.key_figures:
            figures[title(name)] = figure_text(scores[name])
            if name == headline and (interval := scores.get("interval")):
                figures["95% interval"] = interval_text(interval)
    if repeats := (report.over_repeats or {}).get(headline):
        figures[f"Mean of {len(repeats.values)} repeats"] = f"{repeats.mean:.3f} ± {repeats.sd:.3f}"
    for pair in report.findings.agreement[:2]:
        heading = f"{' against '.join(pair.scorers)}: {title(headline)}"
        figures[heading] = figure_text(pair[headline])
    return figures | {"Size": size_text(report.nodes, report.other_numbers)}


def score_cautions(report: Report) -> list[str]:
    """Return the notes that must stand beside the score. The others can be folded away."""
    count = (EDITED in report.notes) + (report.is_above_chance is False)
    count += len(report.few_examples) + (report.left_out is not None)
    cautions = report.notes[:count]
    if report.left_out is not None:
        cautions.append(str(report.left_out))
    return list(dict.fromkeys(cautions))


def problem_rows(report: Report) -> Rows:
    return [{"Recording": p.recording or "All", "Warning": p.message} for p in report.problems]


def scores_by(heading: str, by_name: Mapping[str, TaskScores]) -> Rows:
    rows = []
    for name, scores in by_name.items():
        row = {heading: name, **titled(scores.as_dict())}
        if isinstance(scores, ClassScores):
            row |= {f"F1 {label}": f1 for label, f1 in scores.f1_by_class.items()}
        rows.append(row)
    return rows


def score_tables(report: Report) -> dict[str, Rows]:
    """Every table of held-out scores that the run has, by title."""
    scores = report.scores
    if scores is None:
        return {}
    tables = {}
    if report.old_and_new:
        compared = scores_by("Detector", dict(report.old_and_new))
        tables["Old against new, on data that neither was trained on"] = compared
    tables["All held-out data"] = [titled(scores.as_dict())]
    tables["95% confidence intervals"] = [
        {"Figure": title(name), "Value": scores.get(name), "Interval": interval_text(interval)}
        for name, interval in report.intervals.items()
    ]
    if isinstance(scores, ClassScores):
        tables["Each class"] = [
            {"Class": name, "F1": f1, title("recall"): scores.recall_by_class[name]}
            for name, f1 in scores.f1_by_class.items()
        ]
    tables["Over the repeats"] = [
        {"Figure": title(name), "Mean": repeats.mean, "SD": repeats.sd}
        for name, repeats in (report.over_repeats or {}).items()
    ]
    tables["The scorers' agreement with each other"] = [
        {"Scorers": " and ".join(pair.scorers), **titled(pair.as_dict())}
        for pair in report.findings.agreement
    ]
    tables["Each subject"] = scores_by("Subject", report.by_subject)
    for column, by_group in report.by_group.items():
        tables[f"By {column}"] = scores_by("Group", by_group)
    if len(report.by_recording) > max(len(report.by_subject), 1):
        tables["Each recording"] = scores_by("Recording", report.by_recording)
    return {name: rows for name, rows in tables.items() if rows}
