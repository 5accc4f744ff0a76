"""The tables behind the plots, from small results whose answers can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import eegcore
from eegcore import Mark, Marks, Recording
from eegcore.analysis import event_tables
from eegcore.analysis.agreement import density_pairs, statistic_pairs
from eegcore.analysis.bland_altman import bland_altman
from eegcore.analysis.cohort import apply_to_study, details_path
from eegcore.analysis.findings import _findings, findings_of_study
from eegcore.analysis.summaries import Lights, Track
from eegcore.data import Hypnogram, Spans
from eegcore.dataset.entries import ScoredRecording
from eegcore.formats.files import checksum

EVENT = {"onset": 10.0, "duration": 1.0, "stage": "N2", "frequency_hz": 14.0, "channel": "C3"}


def cohort(*recordings):
    """Each is a subject, a group, the minutes in N2, the events, and any pairs."""
    rows, events, details = [], [], []
    for number, (subject, group, minutes, its_events, *pairs) in enumerate(recordings):
        rows.append({"recording": f"r{number}", "subject": subject, "site": group})
        events += [EVENT | event for event in its_events]
        spans = [("", "stage", "N2", minutes), ("", "hour", "1", minutes), ("", "hour", "2", 30)]
        about = {"minutes": spans, "stages": [], "pairs": pairs, "was_trained_on": number == 0}
        details.append((f"r{number}", len(its_events), about))
    return _findings(rows, pd.DataFrame(events), details, "All").grouped_by("site")


def test_a_groups_density_is_the_mean_of_its_subjects_however_many_nights_each_has():
    findings = cohort(
        ("ann", "x", 10, [{}] * 40),
        ("ann", "x", 30, [{}] * 40),
        ("bob", "x", 5, []),
        ("cy", None, 2, [{}, {"onset": 3700.0, "stage": "R"}]),
    )
    by_stage = event_tables.density_table(findings, "stage").set_index("group")
    assert by_stage.loc["x", ["subjects", "events", "per_min"]].tolist() == [2, 80, 1.0]
    assert by_stage.loc["No site given", "per_min"] == 0.5
    by_hour = event_tables.density_table(findings, "hour")
    assert by_hour[["hour", "events"]].to_numpy().tolist() == [[1, 1], [2, 1], [1, 80], [2, 0]]


def test_a_histogram_holds_every_event_and_keeps_slow_and_fast_apart():
    durations_s = [*np.repeat(np.arange(5, 20) / 10, 20), 60.0]
    events = [{"duration": d, "frequency_hz": 12 + i % 2} for i, d in enumerate(durations_s)]
    table = event_tables.distribution_table(cohort(("a", "x", 9, events)), "duration", 13)
    assert table.groupby("type")["events"].sum().to_dict() == {"fast": 150, "slow": 151}
    assert table["percent"].sum() == pytest.approx(100)
    # Durations in steps of 0.1 s leave no empty bins between full ones.
    assert set(table.loc[table["type"] == "fast", "events"]) == {10}
    assert table["to"].max() == 60


def test_amplitudes_in_an_unknown_unit_are_never_pooled_with_microvolts():
    known = ("a", "x", 9, [{"peak_to_peak_uv": 50.0, "unit_assumed": "no"}] * 3)
    unknown = ("b", "x", 9, [{"peak_to_peak_uv": 0.2, "unit_assumed": "yes"}] * 5)
    for recordings, count, flag in (([known, unknown], 3, "no"), ([unknown], 5, "yes")):
        table = event_tables.distribution_table(cohort(*recordings), "peak_to_peak_uv", None)
        assert table["events"].sum() == count
        assert set(table["unit_assumed"]) == {flag}


def test_one_subjects_many_spindles_do_not_make_a_group_significant():
    findings = cohort(
        ("a", "x", 9, [{"so_phase_deg": 170.0}, {"so_phase_deg": -170.0}] * 200),
        ("b", "x", 9, [{"so_phase_deg": 90.0, "on_slow_oscillation": "yes"}] * 2),
    )
    subjects = event_tables.subject_vectors(findings, False)
    assert subjects["phase_deg"].abs().tolist() == pytest.approx([180, 90])
    group = event_tables.group_vectors(subjects).iloc[0]
    assert group["phase_deg"] == pytest.approx(134.6, abs=0.1)
    assert group["rayleigh_p"] > 0.3
    assert event_tables.phase_table(findings, True)["spindles"].sum() == 2


def test_bland_altman_has_one_point_for_each_subject():
    def pair(by_detector, by_scorer, weight=1):
        figures = {"by_detector": by_detector, "by_scorer": by_scorer, "weight": weight}
        return {"scorer": "s", "measure": "per_min", **figures}

    findings = cohort(
        ("a", "x", 9, [], pair(6, 1, 10)),
        ("a", "x", 9, [], pair(2, 1, 30)),
        ("b", "x", 9, [], pair(1, 1)),
        ("c", "y", 9, [], pair(2, 1)),
    )
    agreement = bland_altman(findings, "s", "per_min")
    assert agreement.table["difference"].tolist() == [2, 0, 1]
    assert agreement.table["mean"].tolist() == [2, 1, 1.5]
    assert agreement.table["was_trained_on"].tolist() == [True, False, False]
    assert (agreement.bias, *agreement.limits) == pytest.approx((1, -0.96, 2.96))


def test_density_is_compared_only_where_an_independent_scorer_looked():
    spindles = Marks(Mark(onset_s, 1, "Spindle") for onset_s in (10, 20, 30))
    layers = {
        "stopped early": spindles + Marks([Mark(0, 120, "scored_span")]),
        "reviewed spindle": spindles,
        "marked other things": Marks([Mark(5, 1, "arousal")]),
    }
    scored = ScoredRecording.of(Recording.from_arrays({"C3": np.zeros(600)}, 1), layers)
    detected = Marks(Mark(onset_s, 1, "spindle") for onset_s in (10, 300, 400, 500))
    (pair,) = density_pairs("spindle", [Track("C3", detected, scored.spans)], scored, Lights())
    assert (pair["scorer"], pair["by_detector"], pair["by_scorer"]) == ("stopped early", 0.5, 1.5)


def test_sleep_statistics_are_compared_over_the_scorers_time():
    by_scorer = Hypnogram.from_epochs(["W", "N2", "N2", "N2"]).marks
    scored = ScoredRecording.of(Recording.from_arrays({"C3": np.zeros(600)}, 1), {"s": by_scorer})
    staged = Hypnogram.from_epochs(["W", "W", *["N2"] * 18]).marks
    pairs = statistic_pairs("W", [Track("C3", staged, Spans([(0, 600)]))], scored, Lights())
    figures = {pair["measure"]: (pair["by_detector"], pair["by_scorer"]) for pair in pairs}
    assert figures["total_sleep_min"] == (1.0, 1.5)
    assert figures["efficiency_percent"] == (50, 75)


def test_a_cohorts_plots_agree_with_its_summary_and_know_the_training_data(people, tmp_path):
    detector = eegcore.load_detector("spindles")
    trained_on = {"checksums": [checksum(people.with_name("p2.edf"))]}
    detector = detector.model_copy(update={"training": trained_on})
    study = eegcore.read_study(people)
    study = replace(study, rows=(replace(study.rows[0], recording="=p1.edf"), *study.rows[1:]))
    rows = apply_to_study(detector, study, tmp_path / "all.tsv").rows
    assert {(row["channel"], row["unit_assumed"]) for row in rows} == {("EEG C3-M2", "no")}
    assert eegcore.read_marks(tmp_path / "all.tsv").labels == ("spindle",)
    findings = findings_of_study(rows, tmp_path / "all.tsv")
    assert findings.group_columns == ["sex", "subject"]
    table = event_tables.density_table(findings.grouped_by("subject"), "stage")
    expected = [row["per_min_N2"] for row in rows]
    assert table.loc[table["stage"] == "N2", "per_min"].tolist() == pytest.approx(
        expected, abs=2e-3
    )
    agreement = bland_altman(findings, "ann", "per_min").table
    assert agreement["was_trained_on"].tolist() == [False, True, False]
    assert agreement["by_detector"].tolist() == pytest.approx(
        [r["per_min"] for r in rows], abs=2e-3
    )

    details_path(tmp_path / "all.tsv").unlink()
    released = findings_of_study(rows, tmp_path / "all.tsv")
    assert "per_min" in released.figure_columns
    assert released.minutes.empty
