"""Pauses, triggers, packed files and the less usual formats. All files are synthetic."""

import gc
import gzip
import struct
import tempfile
from datetime import UTC, datetime, timedelta

import mne
import numpy as np
import pytest
from scipy.io import savemat

from eegcore import EegcoreError, from_mne, read_marks, read_recording
from eegcore.formats import limits
from eegcore.formats.signals.file_types import companions, header_of
from eegcore.formats.signals.reading import describe
from tests.builders import edf_bytes, noise, stamps

DIGITAL = noise(2, 1000)
MICROVOLTS = DIGITAL / 10
INTERLEAVED = DIGITAL.T.astype("<i2").tobytes()
START = datetime(2021, 3, 15, 23, 59, 57)


def rows(marks):
    return [(mark.onset_s, mark.duration_s, mark.label) for mark in marks]


def brainvision(write, *markers, interval_us=10000):
    write("data.eeg", INTERLEAVED)
    lines = "".join(f"Mk{i}={marker}\r\n" for i, marker in enumerate(markers, 1))
    write("x.vmrk", f"Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n{lines}")
    return write(
        "x.vhdr",
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=data.eeg\nMarkerFile=x.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels=2\nSamplingInterval={interval_us}\n[Binary Infos]\nBinaryFormat=INT_16\n"
        "[Channel Infos]\nCh1=C3,,0.1,µV\nCh2=C4,,0.1,µV\n",
    )


def segment(sample, after_s):
    return f"New Segment,,{sample + 1},1,0,{START + timedelta(seconds=after_s):%Y%m%d%H%M%S%f}"


def test_brainvision_pauses_are_gaps_and_move_the_later_markers(write):
    markers = ["Comment,first,101,0,0", "Comment,across,391,20,0", "Comment,late,701,50,0"]
    segments = [segment(0, 0), segment(200, 2.001), segment(400, 49), segment(700, 62.5)]
    recording = read_recording(brainvision(write, *segments, *markers))
    assert (recording.start, recording.gaps) == (START, ((4, 49), (52, 62.5)))
    assert recording.read("C4", 62.5) == pytest.approx(MICROVOLTS[1, 700:])
    assert rows(recording.annotations) == [
        (1, 0, "Comment/first"),
        (3.9, 45.2, "Comment/across"),
        (62.5, 0.5, "Comment/late"),
    ]


@pytest.mark.parametrize(
    ("second", "warning"),
    [("New Segment,,401,1,0", "not all give their time"), (segment(400, 1), "begin before")],
)
def test_brainvision_segments_that_cannot_be_placed_give_a_warning(write, second, warning):
    recording = read_recording(brainvision(write, segment(0, 0), second))
    assert recording.gaps == ()
    assert warning in recording.warnings[0]


def test_bids_events_beside_a_paused_recording_give_a_warning(write, tmp_path):
    header = brainvision(write, segment(0, 0), segment(400, 49))
    path = header.rename(tmp_path / "sub-1_task-a_eeg.vhdr")
    assert read_recording(path).warnings == ()
    write("sub-1_task-a_events.tsv", "onset\tduration\n5\t1")
    assert "taken to include the pauses" in read_recording(path).warnings[0]


def test_companion_files_are_known_by_their_header(write, tmp_path):
    header = brainvision(write)
    assert [file.name for file in companions(header)] == ["data.eeg", "x.vmrk"]
    assert header_of(tmp_path / "data.eeg") == header
    assert header_of(write("other.dat", "1\n2")) is None
    with pytest.raises(EegcoreError, match=r"Open 'x\.vhdr'"):
        read_recording(tmp_path / "data.eeg")


@pytest.mark.parametrize(("interval_us", "cause"), [(0.1, "1 MHz"), (1e11, "limit on length")])
def test_the_limits_hold_for_formats_that_mne_reads(write, interval_us, cause):
    with pytest.raises(EegcoreError, match=cause):
        read_recording(brainvision(write, interval_us=interval_us))


def test_persyst_keeps_its_labels_pauses_and_comments_and_prints_nothing(write, capsys):
    write("night.dat", INTERLEAVED)
    layout = (
        "[FileInfo]\nFile=D:\\old\\name.dat\nFileType=Interleaved\nSamplingRate=100\n"
        "HeaderLength=0\nCalibration=0.1\nWaveformCount=2\nDataType=0\n[ChannelMap]\nCz-Ref=2\n"
        "Fp1-Ref=1\n[Patient]\nBirthDate=31/31/1970\nTestDate=03/15/2021\nTestTime=23:59:57\n"
        "[SampleTimes]\n0=86397.0\n500=12.0\n[Comments]\n6.0,2.0,0,100,Eyes closed, drowsy\n"
    )
    recording = read_recording(write("night.lay", layout))
    assert (recording.labels, recording.start, recording.gaps) == (("Fp1", "Cz"), START, ((5, 15),))
    assert recording.read("Cz", 15) == pytest.approx(MICROVOLTS[1, 500:])
    assert rows(recording.annotations) == [(16, 2, "Eyes closed, drowsy")]
    assert capsys.readouterr().out == ""


def gdf_bytes(unit_codes):
    main = bytearray(256)
    main[:8] = b"GDF 2.20"
    struct.pack_into("<H", main, 184, 3)
    struct.pack_into("<qIIH", main, 236, 10, 1, 1, 2)
    fields = bytearray(512)
    fields[:32] = b"C3".ljust(16) + b"C4".ljust(16)
    struct.pack_into("<2H8d", fields, 204, *unit_codes, -100, -100, 100, 100, -1e3, -1e3, 1e3, 1e3)
    struct.pack_into("<4I", fields, 432, 100, 100, 3, 3)
    records = DIGITAL.reshape(2, 10, 100).transpose(1, 0, 2)
    return bytes(main + fields) + records.astype("<i2").tobytes()


@pytest.mark.parametrize(("code", "gain"), [(4275, 1), (4274, 1e3), (4256, 1e6), (0, 1)])
def test_gdf_is_read_in_the_unit_that_it_gives(write, code, gain):
    recording = read_recording(write("x.gdf", gdf_bytes([4275, code])))
    assert recording.read("C3") == pytest.approx(MICROVOLTS[0])
    assert recording.read("C4") == pytest.approx(MICROVOLTS[1] * gain, abs=1e-6 * gain)
    assert recording.channel("C4").unit_is_assumed == (code == 0)


def test_nicolet_and_egi_are_read_through_mne(write):
    write(
        "x.head",
        "elec_names=[C3,C4]\nsample_freq=100\nconversion_factor=0.1\nnum_channels=2\n"
        "num_samples=1000\nstart_ts=2021-03-15 23:59:57.000\nrec_id=1\nadm_id=1\npat_id=1\n",
    )
    assert read_recording(write("x.data", INTERLEAVED)).read("C4") == pytest.approx(MICROVOLTS[1])
    header = struct.pack(">i6hi5hih", 4, 2021, 3, 15, 23, 59, 57, 0, 100, 2, 1, 0, 0, 1000, 1)
    samples = np.vstack([MICROVOLTS, np.arange(1000) == 250]).T.astype(">f4")
    egi = read_recording(write("x.raw", header + b"DIN1" + samples.tobytes()))
    assert egi.read("E2") == pytest.approx(MICROVOLTS[1], abs=1e-4)
    assert [(mark.onset_s, mark.label) for mark in egi.annotations] == [(2.5, "DIN1")]


@pytest.mark.parametrize(
    "suffix", [".gdf", ".cnt", ".nedf", ".lay", ".mat", ".npy", ".npz", ".fif"]
)
def test_a_file_that_is_not_what_its_suffix_says_is_refused(write, suffix):
    with pytest.raises(EegcoreError, match=f"'x{suffix}'"):
        read_recording(write(f"x{suffix}", b"\x01nothing of the kind" * 80), rate_hz=100)


@pytest.mark.parametrize(
    ("variables", "labels", "rate_hz"),
    [
        ({"anything": MICROVOLTS}, ("EEG 1", "EEG 2"), 100),
        ({"x": MICROVOLTS.T, "Fs": 100, "channels": ["C3", "C4"]}, ("C3", "C4"), None),
        (
            {"C3": MICROVOLTS[0], "C4": MICROVOLTS[1], "t": np.arange(1000) / 100},
            ("C3", "C4"),
            None,
        ),
        ({"eeg": MICROVOLTS, "times_ms": np.arange(1000) * 10}, ("EEG 1", "EEG 2"), None),
        ({"data": MICROVOLTS / 1e3, "unit": "mV", "srate": 100.0}, ("EEG 1", "EEG 2"), None),
    ],
)
def test_arrays_give_their_signal_with_any_rate_labels_and_unit(
    tmp_path, variables, labels, rate_hz
):
    savemat(tmp_path / "x.mat", variables, do_compression=True)
    np.savez(tmp_path / "x.npz", **variables)
    savemat(tmp_path / "struct.mat", {"EEG": variables})
    for name in ("x.mat", "x.npz", "struct.mat"):
        recording = read_recording(tmp_path / name, rate_hz=rate_hz)
        assert (recording.labels, recording.duration_s) == (labels, 10)
        assert recording.read(labels[1]) == pytest.approx(MICROVOLTS[1])


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"data": MICROVOLTS}, "does not give its sampling rate"),
        ({"before": MICROVOLTS, "after": MICROVOLTS}, "'before', 'after'"),
        ({"data": MICROVOLTS.reshape(2, 10, 100)}, "may hold epochs"),
        ({"data": np.array([{"code": 1}], dtype=object)}, "cannot be read as NumPy"),
        ({"note": "text"}, "no array of numbers"),
    ],
)
def test_an_unclear_array_is_refused(tmp_path, variables, cause):
    np.savez(tmp_path / "x.npz", **variables)
    with pytest.raises(EegcoreError, match=cause):
        read_recording(tmp_path / "x.npz")


def test_a_cell_array_of_trials_is_refused(tmp_path):
    trials = np.empty(2, dtype=object)
    trials[:] = [MICROVOLTS, MICROVOLTS[:, :900]]
    savemat(tmp_path / "x.mat", {"data": {"trial": trials, "sampleinfo": [[1, 9], [10, 19]]}})
    with pytest.raises(EegcoreError, match=r"'data\.trial' .* may hold epochs"):
        read_recording(tmp_path / "x.mat", rate_hz=100)


def test_a_packed_file_is_read_and_its_copy_goes_with_it(write, tmp_path, monkeypatch):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    np.save(tmp_path / "x.npy", MICROVOLTS[0])
    contents = {
        "x.edf.gz": edf_bytes([("EEG", "uV", DIGITAL[0].reshape(10, 100))]),
        "x.csv.gz": "\n".join(map(str, MICROVOLTS[0])).encode(),
        "x.npy.gz": (tmp_path / "x.npy").read_bytes(),
    }
    for name, content in contents.items():
        channel = read_recording(write(name, gzip.compress(content)), rate_hz=100).channel("EEG")
        gc.collect()
        assert channel.read(0, 1000) == pytest.approx(MICROVOLTS[0])
    with pytest.raises(EegcoreError, match="damaged or cut short"):
        read_recording(write("cut.edf.gz", gzip.compress(contents["x.edf.gz"])[:-50]))
    del channel
    gc.collect()
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("suffix", [".fif", ".fif.gz"])
def test_a_split_fif_file_is_read_whole(tmp_path, suffix):
    raw = mne.io.RawArray(np.zeros((1, 400_000)), mne.create_info(1, 1000, "eeg"), verbose="error")
    first, *later = raw.save(tmp_path / f"x_raw{suffix}", split_size="2MB", verbose="error")
    assert later
    assert (companions(first), header_of(later[0])) == (later, first)
    assert len(read_recording(first).read("0")) == 400_000


def test_the_limits_hold_for_the_unpacked_size(write, tmp_path, monkeypatch):
    for limit in ("UNPACKED_BYTES", "TEXT_SIGNAL_BYTES", "ARRAY_BYTES"):
        monkeypatch.setattr(limits, limit, 1 << 20)
    zeros = np.zeros((10, 100_000), dtype=np.int16)
    write("x.edf.gz", gzip.compress(edf_bytes([("C3", "uV", DIGITAL)]) + zeros.tobytes()))
    write("x.csv.gz", gzip.compress(b"0\n" * zeros.size))
    savemat(tmp_path / "x.mat", {"data": zeros}, do_compression=True)
    np.savez_compressed(tmp_path / "x.npz", data=zeros)
    for name in ("x.edf.gz", "x.csv.gz", "x.mat", "x.npz"):
        with pytest.raises(EegcoreError, match="limit of 1 MB when unpacked"):
            read_recording(tmp_path / name, rate_hz=100)


def codes(resting=0):
    values = np.full(1000, resting)
    values[150:152], values[600:603], values[603:700] = 21, 1, 34
    return values.reshape(10, 100)


EXPECTED = [(1.5, 0, "21"), (6, 0, "1"), (6.03, 0.97, "34")]
FULL_RANGE = (-8388608, 8388607)


@pytest.mark.parametrize(
    ("status", "bits"),
    [
        (
            (
                "Status",
                "Boolean",
                codes() + (np.arange(10) % 2 << 16)[:, None] - 2**23,
                *FULL_RANGE * 2,
            ),
            24,
        ),
        (("Status", "Boolean", codes() + 0xFF00, *FULL_RANGE * 2), 24),
        (("Status", "Boolean", codes(254), *FULL_RANGE * 2), 24),
        (("Status", "uV", codes(), -262144, 262143, *FULL_RANGE), 24),
        (("TRIGGER", "", codes() * 257 - 32768, 0, 255, -32768, 32767), 16),
    ],
    ids=["amplifier's bits", "unused lines high", "rests high", "scaled like EEG", "scaled codes"],
)
def test_a_trigger_channel_gives_marks(write, status, bits):
    path = write("x.bdf", edf_bytes([("Cz", "uV", noise()), status], bits=bits))
    assert rows(read_marks(path)) == EXPECTED
    description = describe(read_recording(path))
    assert (description["annotations"], description["triggers"]) == (0, 3)


def test_triggers_keep_their_time_after_a_gap(write):
    signals = [("Cz", "uV", noise()), ("Trigger", "", codes(), -100, 100, -100, 100)]
    times = stamps(0, 1, 2, 3, 4, 5, 26, 27, 28, 29)
    recording = read_recording(write("x.edf", edf_bytes(signals, [times], reserved="EDF+D")))
    assert recording.annotations.onsets_s.tolist() == [1.5, 26, 26.03]


def test_an_analogue_channel_called_trigger_gives_a_warning_and_no_marks(write):
    recording = read_recording(write("x.edf", edf_bytes([("Trigger", "uV", noise())])))
    assert len(recording.annotations) == 0
    assert "steady trigger codes" in describe(recording)["warnings"][0]


def test_triggers_and_annotations_count_from_the_first_sample_of_a_cropped_raw(tmp_path):
    info = mne.create_info(["Cz", "STI 001", "STI 014"], 100, ["eeg", "stim", "stim"])
    values = [MICROVOLTS[0] * 1e-6, 5 * (codes().ravel() & 1), codes().ravel()]
    measured = START.replace(tzinfo=UTC)
    raw = mne.io.RawArray(values, info, verbose="error").set_meas_date(measured)
    earlier = mne.Annotations([65], [1], ["spindle"], orig_time=measured - timedelta(seconds=60))
    raw.set_annotations(earlier).crop(1).save(tmp_path / "x_raw.fif", verbose="error")
    for recording in (from_mne(raw), read_recording(tmp_path / "x_raw.fif")):
        assert recording.annotations.onsets_s.tolist() == [0.5, 4, 5, 5.03]
        assert recording.start == START + timedelta(seconds=1)
    for annotations in (earlier, raw.annotations):
        for owner in (raw, recording):
            assert rows(from_mne(annotations, owner)) == [(4, 1, "spindle")]
    assert rows(from_mne(earlier)) == [(65, 1, "spindle")]
