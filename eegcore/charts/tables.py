"""A run's figures as tables with plain headings, for the pages and the HTML report alike."""

from collections.abc import Mapping
from typing import Any

from eegcore.data.marks import STAGES
from eegcore.scoring import sleep

Json = Mapping[str, Any]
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
    "per_min": "Per minute",
    **{f"per_min_{stage}": f"Per minute of {stage}" for stage in STAGES},
    "analysed_min": "Analysed (min)",
    "mean_duration_s": "Mean duration (s)",
    "peak_to_peak_uv": "Peak to peak (µV)",
    "frequency_hz": "Frequency (Hz)",
    **sleep.TITLES,
}
_KEY_FIGURES = {
    "events": ("f1", "precision", "recall"),
    "stages": ("kappa", "accuracy", "macro_f1"),
    "trials": ("accuracy", "auc", "chance"),
}


def title(name: str) -> str:
    words = name.replace("_", " ")
    return TITLES.get(name, words[:1].upper() + words[1:])


def figure_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.3f}" if abs(value) < 10 else f"{value:.1f}"
    return "–" if value is None else str(value)


def titled(row: Json) -> dict[str, Any]:
    """The plain values of a row, under their headings."""
    return {title(name): value for name, value in row.items() if not isinstance(value, dict | list)}


def key_figures(report: Json) -> dict[str, str]:
    """What a reader should see first, with the scorers' own agreement beside ours."""
    scores, headline = report["scores"] or {}, report["headline"]
    found = {
        title(name): figure_text(scores[name]) for name in _KEY_FIGURES[report["task"]] if scores
    }
    if scores.get("interval"):
        found["95% interval"] = "{:.2f} to {:.2f}".format(*scores["interval"])
    if repeats := (report["over_repeats"] or {}).get(headline):
        found[f"Mean of {len(repeats['values'])} repeats"] = (
            f"{repeats['mean']:.3f} ± {repeats['sd']:.3f}"
        )
    for pair in report.get("agreement", ())[:2]:
        found[f"{' against '.join(pair['scorers'])}: {title(headline)}"] = figure_text(
            pair[headline]
        )
    return found | {"Size": f"{report['nodes']} nodes"}


def scores_by(heading: str, scores: Mapping[str, Json]) -> Rows:
    return [
        {
            heading: name,
            **titled(own),
            **{f"F1 {c}": v for c, v in own.get("f1_by_class", {}).items()},
        }
        for name, own in scores.items()
    ]


def score_tables(report: Json) -> dict[str, Rows]:
    """Every table of held-out scores that the run has, by title."""
    scores = report["scores"]
    if not scores:
        return {}
    f1s, recalls = scores.get("f1_by_class", {}), scores.get("recall_by_class", {})
    compared = report["old_and_new"] or {}
    has_nights = len(report["by_recording"]) > max(len(report["by_subject"]), 1)
    tables = {
        "Old against new, on data that neither was trained on": scores_by("Detector", compared),
        "All held-out data": [titled(scores)],
        "Each class": [{"Class": name, "F1": f1s[name], "Recall": recalls[name]} for name in f1s],
        "Over the repeats": [
            {"Figure": title(n), "Mean": v["mean"], "SD": v["sd"]}
            for n, v in (report["over_repeats"] or {}).items()
        ],
        "The scorers' agreement with each other": [
            {"Scorers": " and ".join(p["scorers"]), **titled(p)}
            for p in report.get("agreement", ())
        ],
        "Each person": scores_by("Person", report["by_subject"]),
        **{f"By {column}": scores_by("Group", own) for column, own in report["by_group"].items()},
        "Each recording": scores_by("Recording", report["by_recording"] if has_nights else {}),
    }
    return {name: rows for name, rows in tables.items() if rows}
