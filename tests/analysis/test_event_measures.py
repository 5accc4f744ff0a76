from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import eegcore
from eegcore import Mark, Marks, Recording
from eegcore.analysis import event_measures
from eegcore.analysis.applying import applied
from eegcore.analysis.coupling import MeanVector, coupling
from eegcore.analysis.event_measures import SPINDLE_BAND, amplitude_and_frequency, frequency_band
from eegcore.analysis.summaries import Lights
from eegcore.data import Spans
from eegcore.data.bands import Band
from eegcore.dataset.entries import ScoredRecording, open_entry, study_entries
from sample_data.nights import night

STORED = Path(__file__).parents[1] / "fixtures" / "v1" / "detectors"


def burst(times_s, centre_s, frequency_hz, length_s, amplitude):
    within = np.clip((times_s - centre_s) / length_s, -0.5, 0.5)
    return amplitude * np.cos(np.pi * within) ** 2 * np.sin(2 * np.pi * frequency_hz * times_s)


def coupled(phase_deg, rate_hz=100, seconds=700):
    """A 0.8 Hz wave that is large in every fifth 10 s, and spindles that peak at one phase."""
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    is_large = times_s // 10 % 5 == 0
    values = np.where(is_large, 80, 20) * np.cos(2 * np.pi * 0.8 * times_s)
    values += np.random.default_rng(0).normal(0, 1, len(times_s))
    centres_s = np.arange(5, seconds - 5, 10) + phase_deg / 360 / 0.8
    for centre_s in centres_s:
        values += burst(times_s, centre_s, 13, 1.0, 25)
    # The marks are off centre, so that the phase must come from the signal.
    return values, Marks(Mark(centre_s - 0.3, 1.0, "spindle") for centre_s in centres_s)


@pytest.mark.parametrize(("phase_deg", "rate_hz"), [(0, 100), (-60, 256), (90, 50), (175, 173.61)])
def test_a_known_phase_is_found(phase_deg, rate_hz):
    values, marks = coupled(phase_deg, rate_hz)
    recording = Recording.from_arrays({"C3": values + 500}, rate_hz)
    found = coupling(marks, recording, "C3", SPINDLE_BAND, recording.spans)
    vector = MeanVector.of(found.phases_deg)
    assert vector.phase_deg == pytest.approx(phase_deg, abs=3)
    assert vector.length > 0.98
    assert vector.rayleigh_p < 1e-6
    on_large_waves = marks.onsets_s // 10 % 5 == 0
    assert found.on_slow_oscillation[on_large_waves].all()
    assert found.on_slow_oscillation[~on_large_waves].mean() < 0.2


def test_a_spindle_beside_missing_signal_has_no_phase():
    values, marks = coupled(0, seconds=100)
    values[1600:2200] = np.nan
    recording = Recording.from_arrays({"C3": values}, 100)
    phases_deg = coupling(marks, recording, "C3", SPINDLE_BAND, recording.spans).phases_deg
    assert np.flatnonzero(np.isnan(phases_deg)).tolist() == [1]


def test_rayleighs_test_rejects_uniform_phases_one_time_in_twenty():
    draws = np.random.default_rng(1).uniform(-180, 180, (4000, 12))
    assert np.mean([MeanVector.of(draw).rayleigh_p < 0.05 for draw in draws]) == pytest.approx(
        0.05, abs=0.012
    )


@pytest.mark.parametrize(
    ("frequency_hz", "length_s", "rate_hz", "band"),
    [(11.2, 1, 100, SPINDLE_BAND), (14.6, 1, 50, SPINDLE_BAND), (150, 0.06, 2000, Band(90, 240))],
)
def test_the_frequency_is_found_on_top_of_a_larger_slow_wave(frequency_hz, length_s, rate_hz, band):
    times_s = np.arange(round(10 * length_s * rate_hz)) / rate_hz
    values = burst(times_s, 5 * length_s, frequency_hz, length_s, 15)
    values += burst(times_s, 5 * length_s, frequency_hz / 8, length_s, 150)
    values += np.random.default_rng(0).normal(size=len(times_s))
    mark = Mark(4.5 * length_s, length_s, "event", "C3+C4")
    recording = Recording.from_arrays({"C3": values, "C4": 0 * values}, rate_hz)
    amplitude, found_hz = amplitude_and_frequency(mark, recording, band)
    assert found_hz == pytest.approx(frequency_hz, rel=0.02)
    assert amplitude == pytest.approx(np.ptp(values), rel=0.02)


def test_an_evolved_detector_gives_its_band_at_any_time_scale(monkeypatch):
    monkeypatch.setattr(event_measures, "main_band_hz", lambda detector: (120.0, 180.0))
    ripples = eegcore.load_detector("spindles").model_copy(update={"labels": ("ripple",)})
    assert frequency_band(ripples, Marks(), night(1, 1, 100, ("C3",))) == Band(104, 207)
    assert not event_measures.finds_spindles(ripples)


def test_a_stored_detector_of_another_waveform_gets_the_band_where_its_marks_stand_out():
    detector = eegcore.load_detector(STORED / "wavelet-gp.json")
    detector = detector.model_copy(update={"labels": ("burst",)})
    recording = night(1, 8, 256, ("EEG C3-M2",))
    band = frequency_band(detector, recording.annotations.labelled("spindle"), recording)
    assert band == Band(6.96, 18.4)


@pytest.mark.parametrize("detector", ["spindles", STORED / "built-in-spindles.json"])
def test_real_spindles_have_the_frequencies_of_spindles(real_data, detector):
    entry = study_entries(eegcore.read_study(real_data / "dreams-spindles" / "study.csv"))[3]
    found = applied(eegcore.load_detector(detector), open_entry(entry))
    frequencies_hz = np.array(found.measures["frequency_hz"])
    assert len(frequencies_hz) > 20
    assert frequencies_hz.min() >= 10
    assert frequencies_hz.max() <= 16.5


def test_an_unknown_unit_is_flagged_beside_the_released_columns():
    recording = night(1, 4, 100, ("EEG C3-M2",))
    unknown = replace(recording, channels=(replace(recording.channels[0], unit_is_assumed=True),))
    for source, flag in ((recording, "no"), (unknown, "yes")):
        found = applied(eegcore.load_detector("spindles"), ScoredRecording.of(source))
        assert list(found.measures)[:4] == [
            "peak_to_peak_uv",
            "frequency_hz",
            "stage",
            "unit_assumed",
        ]
        assert set(found.measures["unit_assumed"]) == {flag}


def test_sleep_statistics_go_by_the_lights():
    recording = night(1, 20, 100, ("EEG C3-M2",))
    lights = Marks([Mark(120, 0, "Lights Off"), Mark(900, 0, "Lights on")])
    scored = ScoredRecording.of(replace(recording, annotations=lights))
    stager = eegcore.load_detector("stages")
    found = applied(stager, scored)
    expected = eegcore.sleep_statistics(found.marks, lights_off_s=120, lights_on_s=900)
    assert found.summary["time_in_bed_min"] == 13
    assert found.summary["total_sleep_min"] == expected["total_sleep_min"]
    assert {mark.channel for mark in found.marks} == {"EEG C3-M2"}
    assert applied(stager, scored, lights=Lights(on_s=600)).summary["time_in_bed_min"] == 8


def test_time_outside_sleep_does_not_set_the_size_of_a_slow_oscillation():
    values, marks = coupled(0, seconds=300)
    values[15_000:] *= 20
    recording = Recording.from_arrays({"C3": values}, 100)
    asleep = coupling(marks, recording, "C3", SPINDLE_BAND, Spans([(0, 140)]))
    throughout = coupling(marks, recording, "C3", SPINDLE_BAND, recording.spans)
    assert asleep.on_slow_oscillation[5]
    assert not throughout.on_slow_oscillation[5]


def test_an_amplitude_in_volts_is_not_rounded_away():
    values = 3e-5 * np.sin(2 * np.pi * 12.5 * np.arange(300) / 100)
    recording = Recording.from_arrays({"C3": values}, 100)
    assert amplitude_and_frequency(Mark(1, 1, "x", "C3"), recording, SPINDLE_BAND)[0] == 6e-5
