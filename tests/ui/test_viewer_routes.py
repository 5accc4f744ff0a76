import json
import shutil
import struct
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

import eegcore
from eegcore import Mark, Marks, Recording
from eegcore.analysis.reasons import short_text
from eegcore.data import Hypnogram
from eegcore.dataset.reviews import correction_marks
from eegcore.features import display
from eegcore.features.measurements.definition import Measurement
from eegcore.features.measurements.rule import Operator, RuleTerm
from eegcore.ui.viewer import detections, pages, recordings
from eegcore.ui.viewer.messages import Epochs
from eegcore.ui.viewer.opening import opening_view
from eegcore.workspace import Workspace
from tests.builders import edf_bytes, noise

STORED = Path(__file__).parents[1] / "fixtures" / "v1"


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "workspace")


def page_of(workspace, name, start=0, length=10, pixels=4000, **options):
    packed = pages.page(workspace, name, start, length, pixels, **options)
    (size,) = struct.unpack("<I", packed[:4])
    header = json.loads(packed[4 : 4 + size])
    numbers = np.frombuffer(packed, "<f4", offset=4 + size)
    ends = np.cumsum([line["count"] for line in header["lines"]])
    for line, values in zip(header["lines"], np.split(numbers, ends), strict=False):
        line["values"] = values
    return header


def signals(sd_by_label, rate_hz=200):
    rng = np.random.default_rng(0)
    return {label: sd * rng.normal(size=60 * rate_hz) for label, sd in sd_by_label.items()}


@pytest.mark.parametrize(("sd", "is_fitted"), [(0.2, True), (15, False), (500, True), (1e-5, True)])
def test_any_amplitude_opens_filling_a_good_part_of_its_row(sd, is_fitted):
    values = signals({"C3": sd})
    (scale,) = opening_view(Recording.from_arrays(values, 200), has_stages=False).scales
    assert scale.is_fitted == is_fitted
    assert 0.3 < np.ptp(values["C3"][:800]) / scale.size < 1


def test_a_polysomnogram_opens_in_the_order_and_with_the_filters_of_the_aasm():
    labels = ["ECG", "O2-M1", "Chin EMG", "Airflow", "C4-M1", "E2-M2", "F4-M1", "E1-M2"]
    opening = opening_view(Recording.from_arrays(signals(dict.fromkeys(labels, 20)), 200), False)
    assert opening.channels == ["E1-M2", "E2-M2", "F4-M1", "C4-M1", "O2-M1", "Chin EMG", "ECG"]
    assert opening.filters == {"eeg": (0.3, 35), "emg": (10, 100), "ecg": (0.3, 70)}


def test_strong_hum_alone_switches_the_notch_on():
    clean = signals({"C3": 15})
    hum = 20 * np.sin(2 * np.pi * 60 * np.arange(12_000) / 200)
    for values, notch_hz in ((clean["C3"], 0), (clean["C3"] + hum, 60)):
        assert opening_view(Recording.from_arrays({"C3": values}, 200), False).notch == notch_hz


def test_an_unknown_unit_is_never_sent_as_microvolts(workspace, tmp_path):
    path = tmp_path / "bare.edf"
    path.write_bytes(edf_bytes([("C3", "", noise()), ("C4", "", noise(seed=1))]))
    name = workspace.recordings.add(path)
    levels = pages.Decomposition(kind="dwt", channel="C3", wavelet="db4", depth=2)

    def units():
        lines = page_of(workspace, name, channels=["C3", "C3 - C4"], decomposition=levels)["lines"]
        return {line["unit"] for line in lines}

    assert units() == {recordings.recording_info(workspace, name).opening.scales[0].unit}
    assert units() == {"units"}
    workspace.recordings.update(name, signal_unit="uV")
    assert units() == {"µV"}


@pytest.mark.parametrize(
    ("stages", "epoch_s", "expected"),
    [
        (np.repeat(["W", "N1", "N2", "N3"], [2, 6, 12, 5]), 5, (30, "W N1 N2 N3 R")),
        (np.repeat(["W", "N1", "N2", "N3"], [2, 5, 12, 5]), 10, (10, "W N1 N2 N3 R")),
        (np.repeat(["W", "NREM", "R"], 15), 4, (4, "W NREM R")),
    ],
)
def test_the_epochs_to_score_are_those_that_the_hypnogram_was_scored_in(stages, epoch_s, expected):
    epochs = Epochs.of(Hypnogram.from_epochs(stages, epoch_s))
    assert (epochs.length_s, " ".join(epochs.states)) == expected


def test_a_wavelet_detectors_level_is_drawn_at_the_detectors_rate(workspace, tmp_path):
    # At 50 Hz the recording's own D4 is 1.6–3.1 Hz, and the detector's is 8–16 Hz.
    times_s = np.arange(3000) / 50
    waves = 300 * np.sin(2 * np.pi * 2.3 * times_s) + 300 * np.sin(2 * np.pi * 12 * times_s)
    path = tmp_path / "slow.edf"
    path.write_bytes(edf_bytes([("C3", "uV", waves.round().reshape(60, 50))]))
    name = workspace.recordings.add(path)
    key = workspace.detectors.save(eegcore.load_detector(STORED / "detectors/wavelet-gp.json"), "x")
    bands = pages.Bands(channel="C3", count=3)
    header = page_of(workspace, name, 20, channels=[], detector=key, bands=bands)
    (line,) = header["lines"]
    spectrum = np.abs(np.fft.rfft(line["values"]))
    assert line["title"] == "D4 (8–16 Hz)"
    assert np.fft.rfftfreq(line["count"], line["stepS"])[spectrum.argmax()] == pytest.approx(12)
    assert all("D4 (8–16 Hz)" in title for title in header["explanation"]["terms"])


@pytest.fixture
def night(workspace):
    return workspace.recordings.add(STORED / "night.edf")


def test_a_thinned_explanation_keeps_the_peaks_and_their_measurements(workspace, night):
    explainer = workspace.detectors.explainer("spindles", night)
    whole, thinned = explainer.over(0, 120), explainer.over(0, 120, max_cells=40)
    assert len(thinned.scores) <= 42 < len(whole.scores)
    assert np.nanmax(thinned.scores) == np.nanmax(whole.scores)
    for meaning in whole.measurements.keys() & thinned.measurements.keys():
        at_peak = whole.measurements[meaning][np.nanargmax(whole.scores)]
        assert thinned.measurements[meaning][np.nanargmax(thinned.scores)] == at_peak
    assert whole.measurements.keys() & thinned.measurements.keys()


def test_the_score_strip_is_above_the_threshold_at_every_mark(workspace, night):
    overview = detections.score_overview(workspace, night, "spindles")
    is_high = np.array(overview.scores) > overview.threshold
    per_second = len(is_high) / workspace.recordings.signal(night).duration_s
    marks = workspace.detectors.marks("spindles", night)
    assert len(marks) > 3
    assert is_high.mean() < 0.5
    for mark in marks:
        assert is_high[int(mark.onset_s * per_second) : int(mark.end_s * per_second) + 1].any()


@pytest.mark.parametrize("duration_s", [0.04, 1, 60])
def test_a_decision_covers_time_in_proportion_to_its_mark(duration_s):
    shown = Mark(100, duration_s, "event", score=0.9)
    assert correction_marks(shown, None).spans.total_s == pytest.approx(1.5 * duration_s)
    kept = correction_marks(shown, shown).labelled("event")
    assert kept == Marks([replace(shown, score=None)])


def test_a_held_out_score_strip_comes_from_the_folds_that_made_the_predictions(tmp_path):
    workspace = Workspace(shutil.copytree(STORED / "workspace", tmp_path / "stored"))
    key, name = "run-1-held-out", "night.edf"
    overview = detections.score_overview(workspace, name, key)
    whole = detections.score_overview(workspace, name, "run-1")
    above = np.array(overview.scores) - overview.threshold
    assert above != pytest.approx(np.array(whole.scores) - whole.threshold, nan_ok=True, abs=0.01)
    per_second = len(above) / workspace.recordings.signal(name).duration_s
    marks = workspace.detectors.marks(key, name)
    assert marks
    for mark in marks:
        assert (
            np.nanmax(above[int(mark.onset_s * per_second) : int(mark.end_s * per_second) + 1]) > 0
        )


def test_channels_are_filtered_together_as_they_are_alone_whatever_their_gaps():
    values = signals({"C3": 15, "C4": 15, "O1": 15})
    values["O1"][5000:5100] = np.nan
    recording, filters = Recording.from_arrays(values, 200), display.Filters(0.3, 35)
    for labels in (["C3", "C4"], ["C3", "O1"]):
        together = display.filtered_together(recording, labels, 20, 30, filters)
        alone = [display.filtered(recording, label, 20, 30, filters) for label in labels]
        assert together == pytest.approx(np.array(alone), nan_ok=True)
    assert np.isnan(together).sum(axis=1).tolist() == [0, 100]
    assert np.nanstd(together) < 10


def test_an_evolved_term_is_named_by_its_bands_whatever_its_operator():
    sigma = Measurement(low_hz=11, high_hz=16, window_s=0.5)
    slow = Measurement(quantity="trough", low_hz=1, high_hz=4, window_s=1)
    texts = [short_text(RuleTerm(nodes=(name, sigma, slow))) for name in get_args(Operator)]
    assert len(set(texts)) == len(texts)
    assert "power in 11–16 Hz against negative peak in 1–4 Hz" in texts
    ratio = RuleTerm(nodes=("subtract", sigma, Measurement(low_hz=4, high_hz=25, window_s=0.5)))
    assert short_text(ratio) == "power in 11–16 Hz against 4–25 Hz over 0.5 s"
