import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from eegcore.data import EegcoreError
from eegcore.features import wavelets
from eegcore.features.base import feature_set_class


def test_a_sine_lands_in_the_level_whose_band_holds_it():
    times_s = np.arange(2048) / 256
    for level in wavelets.levels(256, 5):
        sine = np.sin(np.pi * (level.low_hz + level.high_hz) * times_s)
        parts = wavelets.reconstructions(sine, "db4", 5)
        assert max(parts, key=lambda name: parts[name].std()) == level.name


def test_a_level_above_the_nyquist_frequency_holds_no_signal():
    empty = [level.label for level in wavelets.levels(256, 5) if not level.holds_signal(50)]
    assert empty == ["D1 (64–128 Hz)", "D2 (32–64 Hz)"]


def test_coefficients_are_those_of_pywavelets():
    windows = np.random.default_rng(0).normal(size=(3, 512))
    ours = wavelets.coefficients(windows, "DB4", 5).values()
    for found, expected in zip(ours, pywt.wavedec(windows, "db4", level=5)[::-1], strict=True):
        np.testing.assert_allclose(found, expected)


@given(st.integers(2, 700), st.integers(1, 8), st.sampled_from(["haar", "db4", "sym5", "db20"]))
def test_reconstructions_add_up_to_the_signal(length, depth, wavelet):
    windows = np.random.default_rng(length).normal(size=(2, length))
    total = sum(wavelets.reconstructions(windows, wavelet, depth).values())
    np.testing.assert_allclose(total, windows, atol=1e-8)


def test_skewness_and_power_agree_with_scipy():
    values = np.random.default_rng(0).exponential(size=(4, 38))
    density = signal.periodogram(values, detrend=False, return_onesided=False)[1]
    expected = np.column_stack([stats.skew(values, axis=1), density.mean(axis=1)])
    np.testing.assert_allclose(wavelets.statistics(values, ["skewness", "power"]), expected)


def test_a_constant_has_no_skewness():
    assert not wavelets.statistics(np.array([[0.1] * 7, [0.0] * 7]), ["skewness"]).any()


def test_an_unknown_wavelet_is_refused():
    with pytest.raises(EegcoreError, match="no discrete wavelet 'morl'"):
        wavelets.coefficients(np.zeros(64), "morl", 2)


def test_an_input_gives_the_range_of_its_level_whatever_the_recordings_rate():
    inputs = feature_set_class("wavelet-statistics")().inputs("C3", 50)
    levels = {column.level: wavelets.level_of(column) for column in inputs}
    assert levels["D3"].label == "D3 (16–32 Hz)"
    assert [name for name, level in levels.items() if not level.holds_signal(50)] == ["D1", "D2"]
    packets = feature_set_class("wavelet-bands")(decomposition="packets-4").inputs("eeg", 200)
    assert wavelets.level_of(packets[-1]) == wavelets.Level("P8", 21.88, 25)
    assert wavelets.level_of(feature_set_class("relative-bands")().inputs("eeg", 100)[0]) is None
