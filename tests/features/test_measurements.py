import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegcore import EegcoreError, Recording
from eegcore.data import Windows
from eegcore.features.measurements.definition import Measurement
from eegcore.features.measurements.rule import Rule, RuleTerm
from eegcore.features.measurements.space import GENES, MeasurementSpace, time_step_s
from eegcore.features.sets.measurements import Measurements
from eegcore.features.signals import Signals

RATE_HZ = 200
TIMES_S = np.arange(300 * RATE_HZ) / RATE_HZ
NOISE = np.random.default_rng(0).normal(size=len(TIMES_S))
leaves = st.tuples(*[st.floats(0, 1, exclude_max=True)] * len(GENES))


def measured(signal, at_s, rate_hz=RATE_HZ, **fields):
    features = Measurements(step_s=0.1, measurements=(Measurement(**fields),))
    signals = Signals(Recording.from_arrays({"Cz": signal}, rate_hz), {"eeg": "Cz"})
    onsets_s = np.atleast_1d(at_s) - 0.05
    return features.measure(signals, Windows(onsets_s, np.full(len(onsets_s), 0.1))).values[:, 0]


def test_a_sine_has_its_known_power_amplitude_and_slope():
    sine, band = 20 * np.sin(2 * np.pi * 3 * TIMES_S), {"low_hz": 1, "high_hz": 8, "window_s": 1}
    expected = {"power": 200, "peak_to_peak": 40, "peak": 20, "rise": 20 * 2 * np.pi * 3}
    for quantity, value in expected.items():
        found = np.exp(measured(sine, 100.05, quantity=quantity, **band))
        assert found == pytest.approx(value, rel=0.03)
    assert np.exp(measured(sine, 100.05, low_hz=6, high_hz=12, window_s=1)) < 1e-3


def test_a_burst_is_found_at_its_time_and_by_its_offset():
    signal = NOISE + 9 * np.sin(2 * np.pi * 13 * TIMES_S) * (np.abs(TIMES_S - 204.85) < 0.25)
    at_s = np.arange(2000, 2100) / 10 + 0.05
    band = {"low_hz": 11, "high_hz": 16, "window_s": 0.5, "background_s": 30}
    assert at_s[measured(signal, at_s, **band).argmax()] == pytest.approx(204.85)
    assert at_s[measured(signal, at_s, offset_s=1, **band).argmax()] == pytest.approx(203.85)


def test_polarity_turns_the_signed_quantities_and_no_others():
    spike = NOISE - 50 * np.exp(-(((TIMES_S - 50.05) / 0.05) ** 2))
    band = {"low_hz": 0.5, "high_hz": 10, "window_s": 0.7}
    ratio = measured(spike, 50.05, quantity="peak_over_trough", **band)
    assert ratio < -1
    assert measured(-spike, 50.05, quantity="peak_over_trough", **band) == pytest.approx(-ratio)
    assert measured(-spike, 50.05, **band) == pytest.approx(measured(spike, 50.05, **band))


def test_a_rhythm_is_more_rhythmic_and_more_correlated_than_noise():
    rhythm = NOISE + 3 * np.sin(2 * np.pi * 7 * TIMES_S)
    band = {"low_hz": 4, "high_hz": 12, "window_s": 4}
    assert np.exp(measured(rhythm, 99.05, quantity="rhythmicity", **band)) > 0.95
    assert np.exp(measured(NOISE, 99.05, quantity="rhythmicity", **band)) < 0.5
    correlation = {"quantity": "correlation", "raw_high_hz": 80, **band}
    assert (
        measured(rhythm, 99.05, **correlation) > 0.9 > 0.45 > measured(NOISE, 99.05, **correlation)
    )


def test_a_recording_that_is_too_slow_is_refused_with_the_rate_that_is_needed():
    with pytest.raises(EegcoreError, match=r"sampled at 100 Hz.* need 135 Hz or more"):
        measured(NOISE, 5.05, rate_hz=100, low_hz=30, high_hz=60, window_s=1)


@given(leaves, st.sampled_from([0.02, 0.06, 0.8, 6.0]), st.sampled_from([12.5, 50, 173.61, 2000]))
def test_any_genes_give_measurements_that_the_slowest_recording_holds(leaf, mark_s, rate_hz):
    space = MeasurementSpace(time_step_s(mark_s), rate_hz, ("eeg",))
    measurements = space.decode(leaf)
    Measurements(step_s=space.step_s, measurements=measurements)
    assert all(measurement.min_rate_hz <= rate_hz for measurement in measurements)
    has_reference = len(measurements) == 2 or measurements[0].background_s is not None
    assert has_reference or not measurements[0].info.depends_on_gain


def test_a_users_times_are_rounded_to_the_steps_that_are_computed():
    term = RuleTerm(nodes=(Measurement(low_hz=11, high_hz=16, window_s=0.77, offset_s=0.12),))
    assert "over 0.8 s, centred 0.1 s later" in term.on_grid(0.1).text
    with pytest.raises(EegcoreError, match="Shorten one"):
        term.on_grid(0.001)


@pytest.mark.parametrize("text", ["__import__('os')", '{"terms": [{"nodes": ["min"]}]}'])
def test_locked_terms_that_are_no_rule_are_refused(text):
    with pytest.raises(EegcoreError, match="locked terms cannot be read"):
        Rule.parse(text)
