"""Stagers on recordings that are no ordinary night: bad signal, long wake, rodents."""

from dataclasses import replace

import numpy as np
import pytest
import pywt
from scipy.signal import butter, resample_poly, sosfiltfilt
from scipy.special import entr

import eegcore
from eegcore import Mark, Marks, Recording
from eegcore.data import Hypnogram, Spans, Windows
from eegcore.dataset.entries import ScoredRecording
from eegcore.detection.detector import select_channels
from eegcore.detection.task import task_of
from eegcore.features.epoch_measures import wavelet_table
from eegcore.features.measures import Spectra
from eegcore.features.sets.sleep_epochs import SleepEpochs
from eegcore.features.signals import Signals
from sample_data.generate import write_synthetic_edf
from sample_data.nights import night
from tests.builders import QUICK

RATE_HZ = 128


@pytest.fixture(scope="module")
def built_in():
    return eegcore.load_detector("stages")


@pytest.fixture(scope="module")
def real_night(real_data):
    recording = eegcore.read_recording(real_data / "ucddb" / "ucddb018.edf")
    values = recording.read(recording.labels[0])[: 822 * 30 * RATE_HZ]
    return values - values.mean()


def predict(detector, values, rate_hz=RATE_HZ):
    recording = ScoredRecording.of(Recording.from_arrays({"C3": values}, rate_hz))
    return task_of(detector).predictor.predict(detector, select_channels(detector, recording))


def stages(detector, values, rate_hz=RATE_HZ):
    return np.array([mark.stage for mark in predict(detector, values, rate_hz).marks])


def test_the_built_in_is_small_and_credits_its_sources(built_in):
    assert built_in.nodes <= 200
    assert built_in.training["people"] == 66
    assert all(name in built_in.training["credit"] for name in ("Sleep-EDF", "Dublin", "ODC-By"))


@pytest.mark.parametrize(
    ("noise", "hum", "reason"),
    [(10, 0, "broadband noise"), (0.02, 0, "flat"), (0.1, 5, "mains hum")],
)
def test_appended_bad_signal_has_a_reason_and_changes_little(
    built_in, real_night, noise, hum, reason
):
    times_s = np.arange(5400 * RATE_HZ) / RATE_HZ
    added = noise * np.random.default_rng(0).normal(size=len(times_s))
    added += hum * np.sin(2 * np.pi * 50 * times_s)
    prediction = predict(built_in, np.r_[real_night, real_night.std() * added])
    marks = list(prediction.marks)
    assert np.mean([m.label for m in marks[:822]] == stages(built_in, real_night)) >= 0.96
    assert np.mean([(m.label, m.reason) == ("?", reason) for m in marks[822:]]) >= 0.97
    assert all(mark.channel == "C3" and 0.2 <= mark.score <= 1 for mark in marks[:822])
    assert len(prediction.notices) == 1
    assert reason in prediction.notices[0]


def test_hours_of_wake_leave_total_sleep_time_alone(built_in, real_night):
    wake = real_night[: 190 * 30 * RATE_HZ]
    before = (stages(built_in, real_night) != "W").sum()
    after = (stages(built_in, np.r_[np.tile(wake, 6), real_night]) != "W").sum()
    assert after == pytest.approx(before, rel=0.1)


def test_gain_rate_and_low_pass_filter_change_few_stages(built_in, real_night):
    before = stages(built_in, real_night)
    assert np.mean(stages(built_in, -1e-4 * real_night + 3) == before) > 0.995
    assert np.mean(stages(built_in, resample_poly(real_night, 25, 32), 100) == before) > 0.95
    filtered = sosfiltfilt(butter(2, 35, fs=RATE_HZ, output="sos"), real_night)
    assert np.mean(stages(built_in, filtered) == before) > 0.9


def test_a_notice_says_when_a_recording_is_unlike_the_training_data(built_in, real_night):
    assert predict(built_in, real_night).notices == ()
    heartbeat = np.convolve(np.arange(len(real_night)) % 110 == 0, np.hanning(9), "same")
    (notice,) = predict(built_in, 20 * heartbeat + 0.2 * real_night).notices
    assert "unlike those that the stager was trained on" in notice
    (notice,) = predict(built_in, real_night[: 1200 * RATE_HZ]).notices
    assert "under 120 usable epochs" in notice


def test_gaps_and_marked_artefacts_are_reasons_too(built_in):
    recording = replace(
        night(7, 5, 100, ["C3"]),
        spans=Spans([(0, 120), (180, 360)]),
        annotations=Marks([Mark(30, 30, "artefact")]),
    )
    reasons = [mark.reason for mark in built_in.detect(recording)]
    assert reasons[:7] == [None, "marked artefact", None, None, *["not recorded"] * 2, None]


def test_bad_signal_counts_as_wrong_in_a_score(tmp_path, write):
    for seed in (1, 2):
        recording = night(seed, 20, 100, ["EEG C3"])
        values = recording.read("C3")
        values[: 3000 * 4] = 0 if seed == 1 else values[: 3000 * 4]
        flattened = Recording.from_arrays({"EEG C3": values}, 100)
        write_synthetic_edf(
            replace(recording, channels=flattened.channels), tmp_path / f"{seed}.edf"
        )
    study = write("study.csv", "recording,subject\n1.edf,a\n2.edf,b")
    run = eegcore.train(study, "stages", settings=QUICK)
    confusion = run.report["confusion"]
    counts = np.array(confusion["counts"])
    assert (run.scores["bad_signal"], run.scores["count"]) == (4, 80)
    assert (confusion["classes"][-1], counts[:, -1].sum()) == ("?", 4)
    assert run.scores.accuracy == np.trace(counts) / 80
    assert "?" not in run.scores["f1_by_class"]


def test_the_wavelet_columns_follow_their_definitions():
    samples = night(1, 1, 100, ["C3"]).read("C3").reshape(2, 3000)
    table = wavelet_table(samples.astype(np.float32), Spectra.of(samples, 100, 2))
    levels = pywt.wavedec(samples, "db4", level=5)
    for name, level in zip(("A5", "D5", "D4", "D3", "D2", "D1"), levels, strict=True):
        energy = (level**2).sum(axis=1)
        assert table[f"energy_{name}"] == pytest.approx(energy, rel=1e-4)
        entropy = entr(level**2 / energy[:, None]).sum(axis=1)
        assert table[f"entropy_{name}"] == pytest.approx(entropy, rel=1e-4)


def test_an_input_is_the_same_whichever_others_are_measured():
    signals = Signals(night(1, 10, 200), {"eeg": "EEG C3-M2", "emg": "EMG Chin"})
    features, epochs = SleepEpochs(), Windows(np.arange(20) * 30.0, np.full(20, 30.0))
    everything = features.in_context(features.measure(signals, epochs))
    for name in ("D1_power_vs_night_last_2", "sigma_bursts", "emg_tone_power_vs_night"):
        role = everything.select([name]).inputs[0].channel
        alone = replace(signals, channels={role: signals.channels[role]})
        table = features.in_context(features.measure(alone, epochs, [name]), [name])
        assert table.select([name]).values == pytest.approx(everything.select([name]).values)


def synthetic_rodent(seed, states, rate_hz=128):
    """Twenty minutes of synthetic EEG in 4 s epochs: fast in wake, then delta, then theta."""
    random = np.random.default_rng(seed)
    labels = np.repeat(np.tile(states, 20), random.integers(4, 20, 60))[:300]
    count = 300 * 4 * rate_hz
    values = np.zeros(count)
    for band_hz, sizes in (
        ((1, 4), (20, 90, 15)),
        ((6, 9), (25, 25, 60)),
        ((15, 45), (20, 10, 12)),
    ):
        rhythm = sosfiltfilt(
            butter(2, band_hz, "band", fs=rate_hz, output="sos"), random.normal(size=count)
        )
        size = np.array(sizes)[[states.index(label) for label in labels]]
        values += rhythm / rhythm.std() * np.repeat(size, 4 * rate_hz)
    recording = Recording.from_arrays({"EEG": values * random.uniform(0.5, 2)}, rate_hz)
    return recording, Hypnogram.from_epochs(labels, epoch_s=4)


@pytest.mark.parametrize("states", [("W", "NREM", "R"), ("W", "quiet sleep", "active sleep")])
@pytest.mark.parametrize("features", ["epochs", "sleep-epochs"])
def test_synthetic_rodents_are_staged_in_their_own_states_and_epochs(
    tmp_path, write, states, features
):
    rows = ["recording,subject,hypnogram,rate_hz"]
    for seed in range(2):
        recording, hypnogram = synthetic_rodent(seed, states)
        np.savetxt(tmp_path / f"{seed}.txt", recording.read("EEG"), "%.2f")
        eegcore.write_marks(hypnogram.marks, tmp_path / f"{seed}.tsv")
        rows.append(f"{seed}.txt,rat {seed},{seed}.tsv,128")
    study = write("study.csv", "\n".join(rows))
    run = eegcore.train(study, "stages", settings=QUICK | {"epoch_s": 4, "features": features})
    assert (
        sorted(run.report["confusion"]["classes"]) == sorted(states) == sorted(run.detector.labels)
    )
    assert (run.scores["count"], run.scores.kappa > 0.9) == (600, True)

    run.detector.save(tmp_path / "rodent.json")
    recording, hypnogram = synthetic_rodent(5, states)
    found = eegcore.load_detector(tmp_path / "rodent.json").detect(recording)
    assert set(found.durations_s) == {4}
    ours, true = eegcore.sleep_statistics(found), eegcore.sleep_statistics(hypnogram.marks)
    assert true["total_sleep_min"] == pytest.approx(20 - true["W_min"])
    assert set(ours["transitions"]) == set(states)
    for name in ("total_sleep_min", f"{states[1]}_min", f"{states[2]}_percent"):
        assert ours[name] == pytest.approx(true[name], rel=0.1)


def test_total_sleep_time_is_not_guessed_for_a_state_of_unknown_kind():
    found = eegcore.sleep_statistics(Hypnogram.from_epochs(["W", "NREM", "torpor", "R"]).marks)
    assert (found["total_sleep_min"], found["torpor_min"], found["NREM_min"]) == (None, 0.5, 0.5)
