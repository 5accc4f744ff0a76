"""The default channel and the spellings of a derivation, on synthetic signals."""

from dataclasses import replace

import mne
import numpy as np
import pytest

from eegcore import EegcoreError, Recording, from_mne, read_recording, to_mne
from eegcore.dataset.channels import bound, checked_labels
from tests.builders import edf_bytes, noise

RATE_HZ = 200
TIMES_S = np.arange(60 * RATE_HZ) / RATE_HZ


def eeg(seed=0):
    return np.random.default_rng(seed).normal(0, 20, len(TIMES_S))


def recording_of(labels, **signals):
    sound = {label: eeg(seed) for seed, label in enumerate(labels)}
    return Recording.from_arrays(sound | signals, RATE_HZ)


@pytest.mark.parametrize(
    ("labels", "default"),
    [
        (["EEG Pz-Oz", "EEG Fpz-Cz"], "EEG Fpz-Cz"),
        (["C3-P3", "O1-M2", "C3-M2"], "C3-M2"),
        (["Cz", "F4:A1", "C4:A1"], "C4:A1"),
        (["O2M1", "C4M1", "C3M2"], "C4M1"),
        (["Fp1", "C3", "Cz"], "Cz"),
        (["Cz", "C3", "C4", "A1", "A2"], "C3-M2"),
        (["C4-Cz", "M1-Cz"], "C4-M1"),
        (["C4-Cz", "M1-Fpz"], "C4-Cz"),
        (["A1", "A2", "A3", "C3"], "C3"),
        (["EEG Cz Impedance", "CQ_Cz", "Alpha_Cz", "O1"], "O1"),
        (["RAW_AF7", "RAW_TP9", "Gyro_X"], "RAW_TP9"),
    ],
)
def test_the_default_is_the_best_derivation_for_sleep(labels, default):
    assert recording_of(labels).central_label() == default


@pytest.mark.parametrize(
    "fault",
    [
        np.zeros(len(TIMES_S)),
        np.full(len(TIMES_S), np.nan),
        eeg() / 200,
        eeg() * 30,
        np.clip(eeg() * 100, -100, 100),
        np.where(TIMES_S < 25, eeg(), 3.0),
        eeg() / 4 + 60 * np.sin(2 * np.pi * 50 * TIMES_S),
    ],
    ids=["flat", "missing", "reference", "noisy", "saturated", "fell off", "mains"],
)
def test_a_faulty_signal_is_not_the_default(fault):
    assert recording_of(["Cz", "O2", "C4"], Cz=fault).central_label() == "C4"


@pytest.mark.parametrize("gain", [1e-6, 6.1, 1e3])
def test_a_wrong_unit_does_not_change_the_default(gain):
    signals = {"O2": eeg(1) * gain * 0.7, "Cz": eeg(2) * gain, "C4": eeg(3) * gain * 0.8}
    assert Recording.from_arrays(signals, RATE_HZ).central_label() == "Cz"


def test_a_faulty_electrode_is_left_out_of_the_default_derivation():
    labels = ["C3", "C4", "M1", "M2"]
    assert recording_of(labels).with_bad_channels(["A2"]).central_label() == "C4-M1"
    assert recording_of(labels, C3=np.zeros(len(TIMES_S))).central_label() == "C4-M1"
    assert recording_of(labels, M2=eeg(9) * 50).central_label() == "C4-M1"


def test_a_unit_tells_what_is_no_eeg_and_whether_microvolts_are_assumed(write):
    signals = [("Cz", "kOhm", noise()), ("C4", "", noise(seed=1)), ("EOG", "uV", noise(seed=2))]
    path = write("x.edf", edf_bytes(signals))
    recording = read_recording(path)
    assert recording.central_label() == "C4"
    with_known_unit = write("y.edf", edf_bytes([*signals, ("O1", "uV", noise(seed=3))]))
    assert read_recording(with_known_unit).central_label() == "O1"
    assert [(c.kind, c.unit_is_assumed) for c in recording.channels] == [
        ("other", False),
        ("eeg", True),
        ("eog", False),
    ]
    assert not read_recording(path, unit="uV").channel("C4").unit_is_assumed
    text = read_recording(write("x.csv", "C3,M2 (uV)\n1.5,2\n3,4"), rate_hz=100)
    assert [text.channel(x).unit_is_assumed for x in ("C3", "M2", "C3-M2")] == [True, False, True]


@pytest.mark.parametrize("asked", ["C3-M2", "c3-a2", "C3 - M2", "C3:M2", "EEG C3-A2"])
def test_a_derivation_is_found_or_derived_in_any_spelling(asked):
    assert recording_of(["EEG C3-A2", "C4-A1"]).read(asked) == pytest.approx(eeg(0))
    for labels in (["C3", "M2"], ["EEG C3-REF", "EEG A2-REF"], ["C3-Cz", "A2-Cz"]):
        assert recording_of(labels).read(asked) == pytest.approx(eeg(0) - eeg(1))
    with pytest.raises(EegcoreError, match="has no channel"):
        recording_of(["C3-M1", "M2-Cz"]).read(asked)


def test_a_derived_channel_depends_on_its_electrodes():
    recording = recording_of(["C3", "C4", "A2"])
    found = [recording.depends_on("C3-M2", x) for x in ("C3", "M2", "C3-A2", "C4", "Oz")]
    assert found == [True, True, True, False, False]


def test_a_detector_finds_its_derivation_and_passes_over_a_dead_channel():
    assert bound(recording_of(["Cz", "C3", "M2"]), {"eeg": "C3-A2"}) == {"eeg": "C3-A2"}
    assert bound(recording_of(["T7", "Cz"]), {"t3": "T3"}) == {"t3": "T7"}
    flat = recording_of(["Cz", "C4"], Cz=np.zeros(len(TIMES_S)))
    assert bound(flat, {"eeg": "Cz"}) == {"eeg": "C4"}


def test_the_types_and_bad_channels_of_a_file_are_kept(tmp_path):
    types = {"Cz": "eeg", "C3": "misc", "C1": "eog", "C4": "eeg", "E17": "eeg"}
    info = mne.create_info(list(types), RATE_HZ, list(types.values()))
    info["bads"] = ["Cz"]
    raw = mne.io.RawArray([eeg(i) * 1e-6 for i in range(5)], info, verbose="error")
    raw.save(tmp_path / "x_raw.fif", verbose="error")
    for recording in (from_mne(raw), read_recording(tmp_path / "x_raw.fif")):
        assert recording.with_bad_channels([]).eeg_labels == ("C4", "E17")
        assert recording.channel("C1").kind == "eog"
        assert bound(recording, {"eeg": "Cz"}) == {"eeg": "C4"}
        assert to_mne(recording).info["bads"] == ["Cz"]
    assert checked_labels(recording, ["cz"]) == ["Cz"]
    with pytest.raises(EegcoreError, match="marked as bad"):
        checked_labels(recording.with_bad_channels(["Cz"]), ["Cz"])


def test_labels_decide_where_mne_was_given_no_types():
    raw = mne.io.RawArray([eeg(), eeg()], mne.create_info(["ECG", "C3"], RATE_HZ), verbose="error")
    assert from_mne(raw).eeg_labels == ("C3",)


def test_a_slow_trend_is_not_the_default():
    recording = recording_of(["Cz", "O1"])
    trend = replace(recording.channels[0], rate_hz=1.0)
    assert replace(recording, channels=(trend, recording.channels[1])).central_label() == "O1"
