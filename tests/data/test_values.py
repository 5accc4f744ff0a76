import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegcore.data import EegcoreError, Hypnogram, Recording, Spans
from eegcore.data.electrodes import channel_kind, electrode

spans = st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40)), max_size=6).map(Spans)
TIMES = np.arange(41) + 0.5


@given(spans, spans)
def test_spans_combine_as_sets_of_time(a, b):
    in_a, in_b = a.contains(TIMES), b.contains(TIMES)
    assert ((a | b).contains(TIMES) == in_a | in_b).all()
    assert ((a & b).contains(TIMES) == in_a & in_b).all()
    assert (a - b).total_s == (in_a & ~in_b).sum()


def test_an_epoch_takes_the_stage_that_fills_over_half_of_it():
    hypnogram = Hypnogram.from_epochs(["W"] * 4 + ["N4"] * 5 + ["R"] * 3, epoch_s=5)
    assert hypnogram.stages_over([0, 15, 30]).tolist() == ["W", "N3", "?"]
    assert hypnogram.stages_over([15], six_stages=True).tolist() == ["N4"]


@pytest.mark.parametrize(
    ("label", "kind", "site"),
    [
        ("Fc5.", "eeg", "FC5"),
        ("EEG C3-REF", "eeg", "C3"),
        ("EOG1-A1", "eog", None),
        ("EMG chin", "emg", None),
        ("EMG LAT", "other", None),
        ("SaO2", "other", None),
    ],
)
def test_a_label_tells_its_kind_and_electrode(label, kind, site):
    assert (channel_kind(label), electrode(label)) == (kind, site)


def test_channels_are_derived_and_the_most_central_is_found():
    recording = Recording.from_arrays({"O1": [1, 2], "C3": [5, 9], "Fp1": [0, 1], "ECG": [7, 7]}, 1)
    assert recording.central_label() == "C3"
    assert recording.read("C3 - O1").tolist() == [4, 7]
    assert recording.read("C3 - average").tolist() == [3, 5]
    with pytest.raises(EegcoreError, match=r"no channel 'Cz'\. Choose from 'O1'"):
        recording.read("Cz")
