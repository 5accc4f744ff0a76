import mne
import numpy as np
import pytest
from scipy.io import savemat

from eegcore import EegcoreError, from_mne, read_recording, read_study, to_mne
from eegcore.formats.signals.reading import read_source
from eegcore.formats.study import write_study
from tests.builders import edf_bytes, noise, stamps

VALUES = [12.5, -3.25, 40.0, 7.75]


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("12.5\n-3.25\n40\n7.75", "EEG"),
        ("[C3-A1]\r\n  12,5\r\n -3,25\r\n 40\r\n 7,75\r\n\r\n", "C3-A1"),
        ("C3;C4\n12,5;1\n-3,25;2\n40;3\n7,75;4", "C3"),
        ("My export\nC3 (mV),C4 (mV)\n0.0125,1\n-0.00325,2\n0.04,3\n0.00775,4", "C3"),
        ("C3,C4\n[mV],[mV]\n0.0125,1\n-0.00325,2\n0.04,3\n0.00775,4", "C3"),
        ("time,C3\n0,12.5\n0.01,-3.25\n,\n0.02,40\n0.03,7.75", "C3"),
        (",C3\n0,12.5\n1,-3.25\n2,40\n3,7.75", "C3"),
    ],
)
def test_a_text_signal_reads_the_same_however_it_was_saved(write, text, label):
    recording = read_recording(write("x.txt", text, "utf-16"), rate_hz=100)
    assert recording.labels[0] == label
    assert recording.read(label) == pytest.approx(VALUES)


def test_a_column_of_times_gives_the_rate_and_the_gaps(write):
    lines = [f"{t * 4},{np.sin(t):.3f}" for t in [*range(500), *range(750, 1000)]]
    recording = read_recording(write("x.csv", "\n".join(["time (ms),Cz", *lines])))
    assert (recording.channels[0].rate_hz, recording.gaps) == (250, ((2, 3),))


@pytest.mark.parametrize(
    ("text", "rate_hz", "cause"),
    [
        ("1\n2\n3", None, "does not give its sampling rate"),
        ("1\n2\n3", 0, "cannot be 0 Hz"),
        ("Dear reader,\nhello.", 100, "not a recording"),
        ("1\n2\nthree\n4", 100, "not columns of numbers throughout"),
        ("C3,C4,Cz\n#REF!,1.5,2\n3,4,5", 100, "line 2 has '#REF!'"),
        ("12,5\n13,7\n14,2", 100, "one number or two"),
        ("time,C3\n0,1\n0.01,2\n0.02,3", 256, "give 100 Hz, not 256"),
        ("onset,duration,a\n0,30,1", None, "table of features"),
    ],
)
def test_an_unclear_text_signal_is_refused(write, text, rate_hz, cause):
    with pytest.raises(EegcoreError, match=cause):
        read_recording(write("x.txt", text), rate_hz=rate_hz)


def test_a_feature_table_keeps_its_clock_and_its_holes(write):
    table = read_source(write("x.csv", "Onset;Duration;a;b\n930;30;1,5;\n900;30;2;3"))
    assert (table.windows.onsets_s.tolist(), table.names) == ([900, 930], ("a", "b"))
    assert table.usable.tolist() == [True, False]


def test_a_recording_goes_to_mne_and_through_fif_with_its_gap(write, tmp_path):
    times = stamps(0, 1, 2, 3, 4, 9, 10, 11, 12, 13)
    times[6] += b"+10.5\x151\x14spindle\x14\0"
    recording = read_recording(
        write("x.edf", edf_bytes([("C3", "uV", noise())], [times], reserved="EDF+D"))
    )
    raw = to_mne(recording)
    assert raw.get_data()[0, 0] == pytest.approx(recording.read("C3")[0] * 1e-6)
    raw.save(tmp_path / "x_raw.fif", fmt="double", verbose="error")
    for back in (from_mne(raw), read_recording(tmp_path / "x_raw.fif")):
        assert (back.gaps, back.annotations, back.start) == (
            recording.gaps,
            recording.annotations,
            recording.start,
        )
        assert back.read("C3") == pytest.approx(recording.read("C3"), nan_ok=True)
    assert from_mne(to_mne(recording.annotations)) == recording.annotations


def test_a_cropped_raw_counts_from_its_own_first_sample():
    raw = mne.io.RawArray(
        noise(1, 1000) * 1e-7, mne.create_info(["Cz"], 100, "eeg"), verbose="error"
    )
    raw.set_annotations(mne.Annotations([5], [1], ["spindle"])).crop(2)
    assert from_mne(raw).annotations[0].onset_s == pytest.approx(3)


def test_brainvision_and_eeglab_are_read_in_microvolts(write, tmp_path):
    write("x.eeg", (noise(1, 500)).astype("<i2").tobytes())
    write(
        "x.vmrk",
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nCodepage=UTF-8\nDataFile=x.eeg\n[Marker Infos]\nMk1=Stimulus,S  1,101,1,0\n",
    )
    header = (
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\nDataFile=x.eeg\n"
        "MarkerFile=x.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=1\n"
        "SamplingInterval=10000\n[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\nCh1=Cz,,0.1,µV\n"
    )
    fields = {
        "nbchan": 1,
        "trials": 1,
        "pnts": 500,
        "srate": 100.0,
        "xmin": 0.0,
        "xmax": 4.99,
        "event": [],
        "chanlocs": np.array([("Cz",)], dtype=[("labels", object)]),
    }
    savemat(tmp_path / "y.set", {"EEG": fields | {"data": noise(1, 500) / 10}}, appendmat=False)
    for path in (write("x.vhdr", header), tmp_path / "y.set"):
        assert read_recording(path).read("Cz") == pytest.approx(noise(1, 500)[0] / 10, abs=1e-4)
    assert read_recording(tmp_path / "x.vhdr").annotations[0].onset_s == pytest.approx(1)
    (tmp_path / "x.eeg").unlink()
    with pytest.raises(EegcoreError, match="beside the files that belong to it"):
        read_recording(tmp_path / "x.vhdr")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("recording,subject,rate_hz,channel,Site\ndata/a.txt,018,173.61,C3+C4,Liège", "utf-8"),
        (
            "Recording list\r\n\r\n Recording ;SUBJECT;Rate Hz;Channel;Site\r\n;;;;\r\nDATA\\A.TXT;018;173,61;C3 + C4;Liège\r\n",
            "cp1252",
        ),
        (
            "recording\tsubject\trate_hz\tchannel\tSite\nC:\\lab\\data\\a.txt\t018\t173.61\tC3+C4\tLiège",
            "utf-16",
        ),
    ],
)
def test_a_study_reads_the_same_however_it_was_saved(write, tmp_path, text, encoding):
    signal = write("data/a.txt", "1")
    study = read_study(write("study.csv", text, encoding))
    write_study(study, tmp_path / "again.csv")
    for (row,) in (study.rows, read_study(tmp_path / "again.csv").rows):
        assert (row.path, row.subject, row.rate_hz) == (signal, "018", 173.61)
        assert (row.channels, row.groups) == (("C3", "C4"), {"Site": "Liège"})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("file,subject\na,b", "no column is headed 'recording'"),
        ("recording,rate_hz\na,fast", "Line 2 .* 'fast' as its rate_hz"),
        ("recording,subject\n,b", "names no recording"),
        ("recording,subject\n", "has no rows"),
    ],
)
def test_a_broken_study_names_its_fault(write, text, cause):
    with pytest.raises(EegcoreError, match=cause):
        read_study(write("study.csv", text))


def test_a_study_may_write_thousands_with_a_separator(write):
    text = "recording;rate_hz;scored_until_s\na.txt;1.024;1,800\nb.txt;173,610;900"
    rows = read_study(write("study.csv", text)).rows
    assert [(r.rate_hz, r.scored_until_s) for r in rows] == [(1024, 1800), (173.61, 900)]
