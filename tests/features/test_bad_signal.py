"""Bad signal is found with its reason, and real wake is left alone."""

import numpy as np
import pytest

import eegcore
from eegcore.data import Mark, Marks, Recording, Windows
from eegcore.features.bad_signal import epoch_reasons, find_bad_signal
from sample_data.nights import night

RATE_HZ = 128
ADDED = 15 * 60 * RATE_HZ
WHITE = np.random.default_rng(0).normal(size=ADDED)
PINK = np.fft.irfft(np.fft.rfft(WHITE) / np.fft.rfftfreq(ADDED, 1 / RATE_HZ).clip(0.3) ** 0.5)
TIMES_S = np.arange(ADDED) / RATE_HZ


@pytest.fixture(scope="module")
def eeg():
    return night(1, 30, RATE_HZ, ["EEG C3"]).read("C3")


def reasons(recording, epoch_s=30.0):
    onsets_s = np.arange(recording.duration_s // epoch_s) * epoch_s
    epochs = Windows(onsets_s, np.full(len(onsets_s), epoch_s))
    return epoch_reasons(find_bad_signal(recording, recording.labels[0]), epochs)


@pytest.mark.parametrize(
    ("added", "reason"),
    [
        (np.zeros(ADDED), "flat"),
        (0.3 * WHITE, "flat"),
        (300 * WHITE, "broadband noise"),
        (20 * WHITE, "broadband noise"),
        (np.clip(900 * PINK / PINK.std(), -200, 200), "clipped"),
        (200 * PINK / PINK.std(), "electrode off"),
        (150 * np.sin(2 * np.pi * 50 * TIMES_S) + WHITE, "mains hum"),
        (150 * np.sin(2 * np.pi * 60 * TIMES_S), "mains hum"),
    ],
)
@pytest.mark.parametrize(("gain", "epoch_s"), [(1, 30), (1e-6, 4)])
def test_each_fault_is_named_at_any_gain_and_epoch_length(eeg, added, reason, gain, epoch_s):
    found = reasons(Recording.from_arrays({"C3": gain * np.r_[eeg, added]}, RATE_HZ), epoch_s)
    assert (found[: 1790 // epoch_s] == "").all()
    assert (found[1800 // epoch_s :] == reason).mean() > 0.95


def test_hum_that_lies_on_usable_eeg_throughout_is_not_bad(eeg):
    hum = 100 * np.sin(2 * np.pi * 50 * np.arange(len(eeg)) / RATE_HZ)
    assert not find_bad_signal(Recording.from_arrays({"C3": eeg + hum}, RATE_HZ), "C3")


def test_a_channel_of_nothing_but_noise_is_bad_throughout():
    assert set(reasons(Recording.from_arrays({"C3": WHITE}, RATE_HZ))) == {"broadband noise"}


@pytest.mark.parametrize("values", [np.full(999, np.nan), WHITE[:10]])
def test_missing_or_very_short_signal_gets_no_mark(values):
    assert not find_bad_signal(Recording.from_arrays({"C3": values}, RATE_HZ), "C3")


def test_an_epoch_is_bad_when_over_half_of_it_is():
    bad = Marks([Mark(15, 21, "flat"), Mark(40, 12, "mains hum")])
    epochs = Windows(np.array([0.0, 30.0, 60.0]), np.full(3, 30.0))
    assert epoch_reasons(bad, epochs).tolist() == ["", "mains hum", ""]


@pytest.mark.parametrize(
    "name", ["ucddb/ucddb018.edf", "ucddb-wake-n3/ucddb012.edf", "daytime-wake/SC4012.edf"]
)
def test_real_wake_with_movement_and_tense_muscle_is_kept(real_data, name):
    assert (reasons(eegcore.read_recording(real_data / name)) != "").sum() <= 2
