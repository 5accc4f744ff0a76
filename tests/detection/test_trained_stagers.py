"""A stager that a user trains on one night, applied to more or less than a night."""

from dataclasses import replace

import numpy as np
import pytest

import eegcore
from eegcore import Recording, Study
from eegcore.data import FeatureTable, Input, Windows
from eegcore.dataset.entries import open_entry, study_entries
from eegcore.detection.tasks.stages.long_wake import with_long_wake
from eegcore.features.sets.epochs import Epochs
from eegcore.features.sets.scaled_epochs import ScaledEpochs
from eegcore.features.signals import Signals
from sample_data.nights import night

RATE_HZ = 128


@pytest.fixture(scope="module")
def study(real_data):
    return eegcore.read_study(real_data / "ucddb" / "study.csv")


def trained(study, **settings):
    other_night = Study(tuple(row for row in study.rows if row.subject == "022"))
    settings = {"generations": 20, **settings}
    return eegcore.train(other_night, "stages", split="none", settings=settings).detector


@pytest.fixture(scope="module")
def stager(study):
    return trained(study)


@pytest.fixture(scope="module")
def unseen(study):
    """The samples of each epoch of the night that was not trained on, and its stage."""
    scored = open_entry(study_entries(study)[0])
    epochs = scored.source.read(scored.source.labels[0])[: 822 * 30 * RATE_HZ].reshape(822, -1)
    return epochs, scored.hypnogram.stages_over(np.arange(822) * 30.0)


def stages(detector, epochs):
    recording = Recording.from_arrays({"C3": epochs.ravel()}, RATE_HZ)
    return np.array([mark.stage for mark in detector.detect(recording)])


def sleep_epochs(found):
    return int((~np.isin(found, ("W", "?"))).sum())


def test_sixteen_hours_of_wake_leave_total_sleep_time_alone(study, stager, unseen):
    epochs, truth = unseen
    day = np.vstack([epochs, np.resize(epochs[truth == "W"], (1920, epochs.shape[1]))])
    before = sleep_epochs(stages(stager, epochs))
    assert sleep_epochs(stages(stager, day)) == pytest.approx(before, rel=0.1)
    released = trained(study, features="epochs", long_wake=False)
    assert sleep_epochs(stages(released, day)) > 1.5 * before


def test_wake_alone_is_staged_as_wake(stager, unseen, real_data):
    epochs, truth = unseen
    assert np.mean(stages(stager, epochs[truth == "W"]) == "W") > 0.9
    for path in sorted((real_data / "daytime-wake").glob("*.edf")):
        marks = stager.detect(eegcore.read_recording(path))
        assert np.mean([mark.stage == "W" for mark in marks]) > 0.9


def test_half_hours_are_staged_almost_as_well_as_the_night(stager, unseen):
    epochs, truth = unseen
    in_parts = np.concatenate([stages(stager, part) for part in np.array_split(epochs, 14)])
    assert np.mean(in_parts == truth) > np.mean(stages(stager, epochs) == truth) - 0.1


def test_a_stored_stager_keeps_its_typical_night(stager, unseen, tmp_path):
    stager.save(tmp_path / "stager.json")
    nap = unseen[0][200:260]
    assert list(stages(eegcore.load_detector(tmp_path / "stager.json"), nap)) == list(
        stages(stager, nap)
    )


def test_gain_does_not_move_the_inputs_of_a_short_recording():
    features, windows = ScaledEpochs(), Windows(np.arange(60) * 30.0, np.full(60, 30.0))
    roles = {"eeg": "EEG C3-M2", "emg": "EMG Chin"}

    def table(recording):
        return features.in_context(features.measure(Signals(recording, roles), windows))

    training, other = night(1, 30, 200), night(2, 30, 200)
    labels = eegcore.data.Hypnogram(training.annotations).stages_over(windows.onsets_s)
    fitted = features.fit(table(training), labels)
    gains = dict(zip(roles.values(), (40, 0.01), strict=True))
    amplified = Recording.from_arrays({c: g * other.read(c) for c, g in gains.items()}, 200)
    inputs = features.transform(table(other), fitted).values
    assert features.transform(table(amplified), fitted).values == pytest.approx(inputs, abs=0.01)
    assert np.abs(inputs - features.transform(table(other), {}).values).max() > 0.1


def test_a_table_without_band_names_is_scaled_by_all_its_rows():
    windows = Windows(np.arange(1500) * 30.0, np.full(1500, 30.0))
    values = np.random.default_rng(0).lognormal(size=(1500, 2))
    table = FeatureTable(windows, (Input("first"), Input("second")), values)
    scaled = ScaledEpochs().in_context(table)
    assert ScaledEpochs().fit(scaled, np.resize(["W", "N2"], 1500)) == {}
    whole = Epochs().in_context(table)
    assert scaled.select(whole.names).values == pytest.approx(whole.values)
    named = replace(table, inputs=(Input("C3_theta"), Input("C3_beta")))
    whole = Epochs().in_context(named)
    assert ScaledEpochs().in_context(named).select(whole.names).values != pytest.approx(
        whole.values
    )


def test_a_column_that_is_negative_in_one_table_only_gives_the_same_columns():
    windows, inputs = (
        Windows(np.arange(50) * 30.0, np.full(50, 30.0)),
        ("C3_theta", "C3_beta", "skew"),
    )
    values = np.random.default_rng(0).lognormal(size=(50, 3))
    positive = FeatureTable(windows, tuple(map(Input, inputs)), values)
    signed = replace(positive, values=values - [0, 0, 1])
    assert ScaledEpochs().in_context(positive).names == ScaledEpochs().in_context(signed).names


def test_long_wake_absorbs_doubtful_epochs_and_keeps_a_nap_with_its_onset():
    wake = np.full(400, 0.97)
    wake[100:103], wake[195:200], wake[200:210] = 0.2, 0.4, 0.001
    found = with_long_wake(np.column_stack([1 - wake, wake]), 1)
    assert np.flatnonzero(found.argmax(axis=1) == 0).tolist() == list(range(195, 210))
    assert found.sum(axis=1) == pytest.approx(1)


def test_long_wake_leaves_a_night_with_brief_awakenings_alone():
    wake = np.tile([0.01] * 8 + [0.9, 0.4], 40)
    probabilities = np.column_stack([1 - wake, wake])
    assert with_long_wake(probabilities, 1) == pytest.approx(probabilities, abs=1e-3)
