from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from scipy.signal import resample_poly

import eegcore
from eegcore import EegcoreError, Mark, Marks, Recording
from eegcore.analysis.explanation import Explainer
from eegcore.data import Spans
from eegcore.dataset.entries import ScoredRecording
from eegcore.dataset.reviews import correction_marks
from eegcore.detection.detector import select_channels
from eegcore.detection.task import task_of
from eegcore.detection.tasks.seizures import predictor
from eegcore.features.measurements.spectrogram import (
    FREQUENCIES_HZ,
    SpectralMeasurement,
    SpectralQuantity,
    Spectrogram,
)
from eegcore.scoring.seizures import match_seizures

SHORT = {"generations": 5, "population": 30}
RATE_HZ = 100


@pytest.fixture(scope="module")
def study(sample_data):
    return sample_data / "seizures" / "seizures.csv"


@pytest.fixture(scope="module")
def run(study):
    return eegcore.train(study, "seizures", settings=SHORT)


@pytest.fixture(scope="module")
def with_seizure(study):
    """A sample's seizure, and the channel that leads in it, as one signal."""
    recording = eegcore.read_recording(eegcore.read_study(study).rows[0].path)
    seizure = recording.annotations.labelled("seizure")[0]
    label = max(
        recording.labels, key=lambda c: recording.read(c, seizure.onset_s, seizure.end_s).std()
    )
    return recording.read(label), seizure


def background(channels, samples):
    spectra = np.fft.rfft(np.random.default_rng(1).normal(size=(channels, samples)))
    noise = np.fft.irfft(spectra / np.maximum(np.fft.rfftfreq(samples, 1 / RATE_HZ), 1) ** 0.7)
    return {f"EEG {number}": 20 * row / row.std() for number, row in enumerate(noise)}


def scores_of(detector, recording):
    selection = select_channels(detector, ScoredRecording.of(recording))
    return task_of(detector).predictor.trace(detector, selection, recording.spans).scores


def finds(marks, seizure):
    return any(mark.onset_s < seizure.end_s and mark.end_s > seizure.onset_s for mark in marks)


def test_the_score_is_that_of_the_predictions_by_the_szcore_rules(run, study):
    hits = false_alarms = 0
    for row in eegcore.read_study(study).rows:
        found = run.predictions.where(lambda mark, row=row: mark.recording == row.recording)
        truth = eegcore.read_recording(row.path).annotations.labelled("seizure")
        counts = match_seizures(*(np.c_[m.onsets_s, m.ends_s] for m in (found, truth))).counts
        hits, false_alarms = hits + counts.hits, false_alarms + counts.false_alarms
    assert (run.scores.hits, run.scores.false_alarms) == (hits, false_alarms)
    assert run.scores.sensitivity >= 5 / 6
    assert run.scores.scored_h == pytest.approx(0.5)
    assert run.scores.false_alarms_per_24h == pytest.approx(48 * false_alarms)
    assert run.detector.nodes <= 60
    assert "not an alarm" in " ".join(run.report["notes"])
    assert "false_alarms_per_24h" in run.report["thresholds"][0]
    assert len(run.report["analyses"][0]["rows"]) == 2


def test_a_seizure_in_one_channel_of_twenty_is_found_and_named(run, with_seizure):
    signal, seizure = with_seizure
    marks = run.detector.detect(
        Recording.from_arrays({**background(19, len(signal)), "EEG X": signal}, RATE_HZ)
    )
    assert finds(marks, seizure)
    assert {mark.channel for mark in marks} == {"EEG X"}


def test_the_number_of_channels_does_not_raise_the_score(run):
    channels = background(24, 60_000)
    alone = [
        scores_of(run.detector, Recording.from_arrays({"Cz": c}, RATE_HZ))
        for c in channels.values()
    ]
    together = scores_of(run.detector, Recording.from_arrays(channels, RATE_HZ))
    assert np.nanmean(np.exp(2 * together)) == pytest.approx(
        np.nanmean(np.exp(2 * np.array(alone))), rel=1e-3
    )
    copies = {f"EEG {number}": channels["EEG 0"] for number in range(9)}
    assert scores_of(run.detector, Recording.from_arrays(copies, RATE_HZ)) == pytest.approx(
        alone[0], abs=1e-3, nan_ok=True
    )


def test_rate_gain_and_dead_channels_do_not_change_the_score(run, with_seizure):
    signal, _ = with_seizure
    plain = scores_of(run.detector, Recording.from_arrays({"Cz": signal}, RATE_HZ))
    faster = resample_poly(signal, 64, 25) / 1000
    channels = {"C3": faster, "C4": 0 * faster, "O1": np.nan * faster, "O2": faster[::-1]}
    other = Recording.from_arrays(channels, 256).with_bad_channels(["O2"])
    assert scores_of(run.detector, other) == pytest.approx(plain, abs=0.3, nan_ok=True)


def test_no_detection_spans_a_gap_and_a_gap_is_no_cue(run, with_seizure):
    signal, seizure = with_seizure
    whole, cut_s = Recording.from_arrays({"Cz": signal}, RATE_HZ), round(seizure.centre_s)
    spans = [Spans([(0, cut_s), (cut_s + gap_s, whole.duration_s + gap_s)]) for gap_s in (3, 5000)]
    short_gap, long_gap = (replace(whole, spans=own) for own in spans)
    marks = run.detector.detect(short_gap)
    assert finds(marks, seizure)
    assert not marks.spans & Spans([(cut_s, cut_s + 3)])
    assert np.array_equal(
        scores_of(run.detector, short_gap), scores_of(run.detector, long_gap), equal_nan=True
    )


def test_scoring_in_pieces_gives_the_scores_of_the_whole(run, monkeypatch):
    recording = Recording.from_arrays(background(2, 150_000), RATE_HZ)
    whole = scores_of(run.detector, recording)
    monkeypatch.setattr(predictor, "_AT_ONCE", 1)
    assert scores_of(run.detector, recording) == pytest.approx(whole, abs=1e-3, nan_ok=True)


def test_the_explanation_shows_the_pooled_score_that_made_the_mark(run, study):
    recording = ScoredRecording.of(eegcore.read_recording(eegcore.read_study(study).rows[0].path))
    explainer = Explainer(run.detector, select_channels(run.detector, recording))
    mark = explainer.marks[0]
    peak = explainer.over(mark.onset_s, mark.end_s).scores.max()
    assert 1 / (1 + np.exp(-peak)) == pytest.approx(mark.score, abs=1e-3)
    assert "above the threshold" in explainer.sentence(mark.onset_s, mark.end_s)


def test_a_page_inside_a_gap_has_an_empty_explanation(run, with_seizure):
    whole = Recording.from_arrays({"Cz": with_seizure[0]}, RATE_HZ)
    gapped = replace(whole, spans=Spans([(0, 60), (1000, whole.duration_s + 940)]))
    explainer = Explainer(run.detector, select_channels(run.detector, ScoredRecording.of(gapped)))
    assert len(explainer.over(500, 530).scores) == 0
    assert "threshold" not in explainer.sentence(500, 530)


def test_reviews_alone_retrain_a_detector(run, study, write, tmp_path):
    path = eegcore.read_study(study).rows[0].path
    found = run.detector.detect(eegcore.read_recording(path))[0]
    reviews = correction_marks(found, found) + correction_marks(Mark(330, 8, "seizure"), None)
    eegcore.write_marks(Marks(reviews), tmp_path / "reviews.tsv")
    run.detector.save(tmp_path / "detector.json")
    reviewed = write(
        "study.csv", f"recording,marks,scorer\n{path},reviews.tsv,reviewed seizure detections"
    )
    settings = SHORT | {"start_from": str(tmp_path / "detector.json")}
    again = eegcore.train(reviewed, "seizures", split="none", settings=settings).detector
    assert finds(again.detect(eegcore.read_recording(path)), found)


@pytest.mark.parametrize(
    ("samples", "rate_hz", "cause"), [(1500, 100, "too short"), (9000, 32, "48 Hz or more")]
)
def test_a_recording_that_cannot_be_used_is_refused_with_the_cause(run, samples, rate_hz, cause):
    with pytest.raises(EegcoreError, match=cause):
        run.detector.detect(Recording.from_arrays(background(2, samples), rate_hz))


def test_a_training_fold_without_a_seizure_is_refused_with_the_cause(study, write):
    paths = [row.path for row in eegcore.read_study(study).rows]
    free = next(p for p in paths if not eegcore.read_recording(p).annotations.labelled("seizure"))
    two = write("two.csv", f"recording,subject\n{paths[-1]},A\n{free},B")
    with pytest.raises(EegcoreError, match="the fold 'without A' holds no marks"):
        eegcore.train(two, "seizures", settings=SHORT)


@pytest.mark.parametrize("quantity", get_args(SpectralQuantity))
def test_a_measurement_does_not_tell_the_time_since_the_start(quantity):
    power = np.random.default_rng(0).exponential(size=(len(FREQUENCIES_HZ), 600, 260))
    measurement = SpectralMeasurement(
        quantity=quantity, low_hz=3, high_hz=12, window_s=16, against_quiet=True
    )
    values = Spectrogram(power.astype(np.float32)).measure(measurement)
    early, late = values[:, 70:110], values[:, 220:]
    assert abs(early.mean() - late.mean()) < 0.2 * late.std()
