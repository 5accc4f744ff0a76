import pytest

from eegcore import Mark, Marks
from eegcore.data import Hypnogram


def test_long_state_names_are_not_cut_short():
    hypnogram = Hypnogram.from_epochs(["Cataplexy", "NREM", "R", "W"], 4)
    assert hypnogram.states == ("W", "NREM", "R", "Cataplexy")
    assert hypnogram.stages_at([0, 4, 99]).tolist() == ["Cataplexy", "NREM", "?"]
    assert hypnogram.stages_over([0, 4], 4).tolist() == ["Cataplexy", "NREM"]


def test_nrem_includes_its_numbered_stages():
    hypnogram = Hypnogram.from_epochs(["W", "N1", "N4", "NREM", "R", "?"])
    assert hypnogram.spans("NREM").pairs == ((30, 120),)
    assert hypnogram.spans("N3").pairs == ((60, 90),)
    assert hypnogram.spans().total_s == 150


@pytest.mark.parametrize(
    ("lengths_s", "epoch_s"),
    [([4, 4, 4, 1.5], 4), ([40, 100, 60, 7], 20), ([60, 120, 60], 30), ([60] * 4, 60), ([], 30)],
)
def test_the_epoch_length_is_what_divides_the_marks(lengths_s, epoch_s):
    marks = [Mark(sum(lengths_s[:i]), length, "W") for i, length in enumerate(lengths_s)]
    assert Hypnogram(Marks(marks)).epoch_s == epoch_s


def test_marks_become_a_data_frame():
    frame = Marks([Mark(3, 1, "spindle", "C3"), Mark(0, 4, "stage: QS")]).to_frame()
    assert frame.fillna("").to_dict("list") == {
        "onset": [0, 3],
        "duration": [4, 1],
        "trial_type": ["QS", "spindle"],
        "channel": ["", "C3"],
        "mark_type": ["stage", "event"],
    }
    assert list(Marks().to_frame()) == ["onset", "duration", "trial_type"]


def test_a_notebook_shows_the_first_marks_with_labels_as_text():
    html = Marks(Mark(i, 1, "<b>") for i in range(25))._repr_html_()
    assert "25 marks, of which the first 10 are shown" in html
    assert "<b>" not in html
