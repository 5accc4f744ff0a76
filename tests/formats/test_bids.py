"""A synthetic BIDS-EEG folder as a study."""

import pytest

from eegcore import EegcoreError, read_study
from eegcore.dataset.entries import open_entry, study_entries
from eegcore.formats.bids import find_bids_roots, is_bids, read_bids
from tests.builders import edf_bytes, noise

FIRST = "sub-01/ses-a/eeg/sub-01_ses-a_task-sleep_run-1"
SECOND = "sub-02/eeg/sub-02_task-sleep"


@pytest.fixture
def root(write, tmp_path):
    signals = [(label, "uV", noise(seed=i)) for i, label in enumerate(["Cz", "C3", "C4"])]
    for name in (FIRST, SECOND, f"derivatives/clean/{SECOND}"):
        write(f"set/{name}_eeg.edf", edf_bytes(signals))
    write(
        "set/participants.tsv", "participant_id\tgroup\tlabel\nsub-01\tpatient\tx\nsub-02\tn/a\ty"
    )
    write(f"set/{FIRST}_events.tsv", "onset\tduration\ttrial_type\n2\t1\tspindle")
    write(
        f"set/{FIRST}_channels.tsv",
        "name\ttype\tstatus\nCz\tEEG\tbad\nC3\tMISC\tgood\nC4\tEEG\tgood",
    )
    write("set/task-sleep_events.tsv", "onset\tduration\ttrial_type\n5\t1\ttone")
    write("set/task-other_channels.tsv", "name\ttype\tstatus\nCz\tEEG\tbad")
    return tmp_path / "set"


def test_it_gives_subjects_groups_and_bad_channels(root):
    study = read_study(root)
    assert study.recordings == (f"{FIRST}_eeg.edf", f"{SECOND}_eeg.edf")
    assert study.subjects == ("sub-01", "sub-02")
    assert [row.bad_channels for row in study.rows] == [("Cz",), ()]
    assert [row.groups for row in study.rows] == [
        {"group": "patient", "participant_label": "x", "session": "a", "task": "sleep"},
        {"participant_label": "y", "task": "sleep"},
    ]


def test_each_recording_gets_the_nearest_events_and_channel_types(root):
    first, second = map(open_entry, study_entries(read_bids(root)))
    assert (first.events.labels, first.source.central_label()) == (("spindle",), "C4")
    assert (second.events.labels, second.source.central_label()) == (("tone",), "Cz")


def test_only_the_top_of_a_data_set_is_one(root):
    assert find_bids_roots(root.rglob("*")) == [root]
    assert (is_bids(root), is_bids(root.parent)) == (True, False)
    with pytest.raises(EegcoreError, match="not a BIDS-EEG data set"):
        read_bids(root.parent)
