import numpy as np
import pytest
from scipy.signal import resample

from benchmarks.chaos import systems
from eegcore.data import FeatureTable, Input, Recording, Spans, Windows
from eegcore.features import display, spatial
from eegcore.features.base import feature_set_class, feature_set_names
from eegcore.features.context import with_context
from eegcore.features.emd import bandwidths, intrinsic_modes
from eegcore.features.nonlinear import dynamics
from eegcore.features.sets.wavelet_bands import autoregression
from eegcore.features.signals import Signals

TIMES_S = np.arange(4000) / 200


def signals_of(rate_hz, **channels):
    return Signals(Recording.from_arrays(channels, rate_hz), {name: name for name in channels})


def windows(onsets_s, length_s):
    return Windows(np.array(onsets_s, dtype=float), np.full(len(onsets_s), float(length_s)))


def wave(hz):
    return np.cos(2 * np.pi * hz * TIMES_S)


def test_bandwidths_of_modulated_tones_match_their_closed_forms():
    amplitude_modulated = bandwidths((1 + 0.5 * wave(2)) * wave(30), 200)
    assert amplitude_modulated[:3] == pytest.approx(
        (2 * 0.5 / np.sqrt(2 + 0.5**2), 0, 30), abs=1e-6
    )
    frequency_modulated = bandwidths(np.cos(2 * np.pi * 30 * TIMES_S + 1.5 * wave(2)), 200)
    assert frequency_modulated[:3] == pytest.approx((0, 1.5 * 2 / np.sqrt(2), 30), abs=1e-4)


def test_modes_part_two_tones_and_a_plain_signal_has_fewer_than_four():
    modes, residue = intrinsic_modes(wave(25) + 2 * wave(2))
    assert [round(bandwidths(mode, 200).centre_hz) for mode in modes[:2]] == [25, 2]
    assert modes.sum(axis=0) + residue == pytest.approx(wave(25) + 2 * wave(2))
    table = feature_set_class("mode-bandwidths")().measure(
        signals_of(200, eeg=wave(5)), windows([0], 20)
    )
    assert table.usable.all()
    assert np.exp(table.values[0, -2:]) == pytest.approx([0.01, 0.01])


# An evolved set has no measurements until a search has found some, and has tests of its own.
@pytest.mark.parametrize(
    "name", [n for n in feature_set_names() if not feature_set_class(n).is_evolved]
)
def test_flat_or_missing_signal_gives_no_row_and_no_windows_an_empty_table(name):
    values = np.random.default_rng(0).normal(size=12000) * 20
    values[3000:6000], values[6000:9000] = 7.0, np.nan
    features, signals = feature_set_class(name)(), signals_of(100, eeg=values)
    assert features.measure(signals, windows([5, 40, 70, 100], 10)).usable.tolist() == [
        True,
        False,
        False,
        True,
    ]
    assert len(features.in_context(features.measure(signals, windows([], 10)))) == 0


def test_the_published_wavelet_features_are_25_a_channel_in_order():
    features = feature_set_class("wavelet-statistics")()
    table = features.measure(
        signals_of(200, c3=wave(12), o1=wave(3) + wave(50) / 9), windows([4], 2)
    )
    assert (len(table.names), table.names[:2], table.names[25]) == (
        50,
        ("c3_D1_mean", "c3_D1_sd"),
        "o1_D1_mean",
    )
    assert table.values[0, 3:25:5].argmax() == 3
    assert features.cautions(50) == [
        "At 50 Hz, there is no signal in D1 (64–128 Hz), D2 (32–64 Hz)."
    ]


def test_nothing_above_the_working_rate_folds_back():
    times_s = np.arange(10_000) / 1000
    slow = np.sin(2 * np.pi * 10 * times_s)
    features = feature_set_class("wavelet-statistics")(statistics=("sd",))
    clean, noisy = (
        features.measure(signals_of(1000, eeg=own), windows([4], 2)).values
        for own in (slow, slow + np.sin(2 * np.pi * 244 * times_s))
    )
    assert noisy == pytest.approx(clean, abs=0.01)


@pytest.mark.parametrize(
    ("decomposition", "bands"), [("dwt", 7), ("packets-4", 8), ("packets-5", 16), ("packets-7", 64)]
)
def test_wavelet_bands_are_in_frequency_order(decomposition, bands):
    table = feature_set_class("wavelet-bands")(decomposition=decomposition).measure(
        signals_of(200, eeg=wave(10.35)), windows([4], 10)
    )
    energies = table.select([i.name for i in table.inputs if i.name == f"{i.level}_energy"])
    assert len(table.names) == bands * 3 * 13
    assert energies.values.argmax() == (1 if decomposition == "dwt" else int(10.35 / 25 * bands))


def test_the_autoregressive_order_and_error_are_recovered():
    from scipy.signal import lfilter

    order, error = autoregression(
        lfilter([1], [1, -1.2, 0.6], np.random.default_rng(0).normal(size=(20, 2000)))
    )
    assert (np.median(order), np.median(error)) == pytest.approx((2, 1), abs=0.05)


def test_a_row_of_waveforms_does_not_depend_on_the_others_or_the_gain():
    values = resample(np.random.default_rng(0).normal(size=60_000), 120_000)
    features = feature_set_class("waveforms")()
    whole = features.measure(signals_of(100, eeg=values), windows(np.arange(8900, 9100) / 10, 0.1))
    wanted = ["sigma_envelope_700ms", "peak_sign_700ms"]
    alone = features.measure(signals_of(100, eeg=values * 1e-6), windows([900], 0.1), wanted)
    assert alone.names == tuple(wanted)
    assert alone.values[0] == pytest.approx(whole.select(wanted).values[100], abs=1e-3)


def test_context_crosses_a_short_gap_and_never_a_long_one():
    def after_the_gap(gap_s, before):
        onsets_s = np.r_[np.arange(3) * 30, 90 + gap_s + np.arange(20) * 30]
        values = np.r_[before, np.linspace(-9, 9, 20)][:, None]
        return with_context(FeatureTable(windows(onsets_s, 30), (Input("x"),), values)).values[3:]

    assert (after_the_gap(600, [1, 2, 3]) == after_the_gap(600, [3, 2, 1])).all()
    assert (after_the_gap(60, [1, 2, 3]) != after_the_gap(60, [3, 2, 1])).any()


def test_a_spatial_pattern_finds_its_source_among_flat_and_twin_channels():
    random, labels = np.random.default_rng(0), np.array(["a", "b"] * 20)
    samples = random.normal(size=(40, 5, 400))
    samples[labels == "a"] += np.array([2, -1, 0, 0, 0])[:, None] * random.normal(size=(20, 1, 400))
    samples[:, 3], samples[:, 4] = samples[:, 2], 0
    _, patterns = spatial.spatial_filters(
        spatial.band_covariances(samples, 100, (8, 30)), labels, 2
    )
    assert patterns[0] == pytest.approx([1, -0.5, 0, 0, 0], abs=0.1)


def test_display_filters_leave_no_trace_of_a_page_edge_and_keep_gaps():
    values = np.random.default_rng(0).normal(size=40_000).cumsum()
    recording, filters = Recording.from_arrays({"C3": values}, 200), display.Filters(0.3, 35, 50)
    page = display.filtered(recording, "C3", 90, 120, filters)
    assert page == pytest.approx(
        display.filtered(recording, "C3", 60, 150, filters)[6000:12000], abs=1e-3
    )
    broken = Recording(recording.name, recording.channels, Spans([(0, 100), (110, 210)]))
    assert np.isnan(display.filtered(broken, "C3", 90, 120, filters)).sum() == 2000


def test_a_one_sample_spike_survives_drawing():
    values = np.zeros(76_800)
    values[40_001], values[7] = 500, -300
    line = display.line("C3", values, 0, 256, 1000)
    assert (len(line.values), line.values.max(), line.values.min()) == (2000, 500, -300)


def test_d2_and_l1_of_the_four_known_systems():
    errors = []
    for series, step, d2, l1 in systems().values():
        found = dynamics(series, step)
        errors += [abs(found.d2.value / d2 - 1), abs(found.l1.value / l1 - 1)]
    assert np.mean(errors) < 0.04
    assert max(errors) < 0.09
