"""The sample seizure study holds what its README says, and its code writes it again."""

import numpy as np
import pytest
from scipy.signal import periodogram

import eegcore
from sample_data.epilepsy import RATE_HZ
from sample_data.generate import write_seizures


@pytest.fixture(scope="module")
def recordings(sample_data):
    return [eegcore.read_recording(p) for p in sorted((sample_data / "seizures").glob("*.edf"))]


def bipolar(recording, start_s, end_s, pair):
    first, second = (recording.read(f"EEG {name}-REF") for name in pair)
    return (first - second)[round(start_s * RATE_HZ) : round(end_s * RATE_HZ)]


def dominant_hz(signal):
    frequencies_hz, power = periodogram(signal, RATE_HZ)
    return frequencies_hz[np.argmax(power * (frequencies_hz > 1.8))]


def test_the_code_writes_the_stored_seizure_study(recordings, sample_data, tmp_path):
    study = write_seizures(tmp_path)
    assert study.read_text() == (sample_data / "seizures" / "seizures.csv").read_text()
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 3_000_000
    assert [len(recording.annotations) for recording in recordings] == [2, 0, 1, 1, 2]
    for stored, path in zip(recordings, sorted(tmp_path.glob("*.edf")), strict=True):
        written = eegcore.read_recording(path)
        assert list(written.annotations) == list(stored.annotations)
        for label in stored.labels:
            np.testing.assert_allclose(written.read(label), stored.read(label), atol=0.05)


def test_every_seizure_slows_and_grows_in_a_bipolar_channel(recordings):
    for recording in recordings:
        pair = ("T8", "P8") if "epilepsy-3" in recording.name else ("T7", "P7")
        for seizure in recording.annotations:
            early = bipolar(recording, seizure.onset_s + 2, seizure.onset_s + 8, pair)
            late = bipolar(recording, seizure.end_s - 7, seizure.end_s - 1, pair)
            assert dominant_hz(late) < 0.8 * dominant_hz(early)
            assert late.std() > 1.2 * early.std()
