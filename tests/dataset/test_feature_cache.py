import numpy as np

from eegcore.data import Recording, Windows
from eegcore.dataset import feature_cache
from eegcore.features.sets.wavelet_statistics import WaveletStatistics
from eegcore.features.signals import Signals

WINDOWS = Windows(np.arange(0, 50, 0.25), np.full(200, 2.0))


def signals(seed, name="a"):
    values = np.random.default_rng(seed).normal(size=6000)
    return Signals(Recording.from_arrays({"C3": values}, 100, name), {"eeg": "C3"})


def test_features_are_found_by_content_and_settings_within_a_limit(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGCORE_CACHE", str(tmp_path))
    first = feature_cache.measured(WaveletStatistics(), signals(0), WINDOWS)
    (stored,) = tmp_path.rglob("*.npz")
    written = stored.stat().st_ino
    again = feature_cache.measured(WaveletStatistics(), signals(0, "renamed"), WINDOWS)
    assert (again.inputs, again.values.tolist()) == (first.inputs, first.values.tolist())
    assert [path.stat().st_ino for path in tmp_path.rglob("*.npz")] == [written]
    assert (
        feature_cache.measured(WaveletStatistics(wavelet="haar"), signals(0), WINDOWS).values
        != first.values
    ).any()
    stored.write_bytes(b"damaged")
    assert (
        feature_cache.measured(WaveletStatistics(), signals(0), WINDOWS).values == first.values
    ).all()
    monkeypatch.setenv("EEGCORE_CACHE_MB", "0.06")
    for seed in range(1, 6):
        feature_cache.measured(WaveletStatistics(), signals(seed), WINDOWS)
    assert len(list(tmp_path.rglob("*.npz"))) == 2
