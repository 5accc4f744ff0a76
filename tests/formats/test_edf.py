import tracemalloc
from datetime import datetime

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegcore import EegcoreError, read_marks, read_recording
from eegcore.formats.signals.reading import all_warnings, describe
from tests.builders import edf_bytes, noise, stamps

SIGNAL = ("C3", "uV", noise())
MICROVOLTS = noise().ravel() / 10


def test_it_reads_what_edfio_reads(sample_data):
    ours, theirs = (
        read_recording(sample_data / "synthetic-1.edf"),
        edfio.read_edf(sample_data / "synthetic-1.edf"),
    )
    for signal in theirs.signals:
        assert ours.read(signal.label) == pytest.approx(signal.data, abs=1e-9)
    assert len(ours.annotations) == len(theirs.annotations)


@given(
    st.sampled_from([16, 24]),
    st.sampled_from([7, 100, 9000]),
    st.integers(0, 999),
    st.integers(0, 999),
)
def test_any_stretch_equals_that_part_of_the_whole(write, bits, per_record, first, count):
    digital = noise(4, per_record)
    path = write("x.EDF", edf_bytes([("A", "uV", noise(4, 3)), ("B", "uV", digital)], bits=bits))
    first, stop = (
        first * digital.size // 1000,
        min((first + count) * digital.size // 1000, digital.size),
    )
    assert read_recording(path).channel("B").read(first, stop) == pytest.approx(
        digital.ravel()[first:stop] / 10
    )


@given(st.lists(st.sampled_from([0, 0, 0, 0.5, 60]), min_size=9, max_size=9))
def test_gaps_are_found_wherever_they_are(write, pauses):
    starts = 0.25 + np.arange(10) + np.cumsum([0, *pauses])
    recording = read_recording(
        write("x.edf", edf_bytes([SIGNAL], [stamps(*starts)], reserved="EDF+D"))
    )
    assert [end - start for start, end in recording.gaps] == [pause for pause in pauses if pause]
    assert recording.start == datetime(2020, 1, 1, 23, 58, 0, 250000)
    values = recording.read("C3")
    assert values[~np.isnan(values)] == pytest.approx(MICROVOLTS)
    assert recording.read("C3", starts[7] - 0.25, starts[7] + 0.75) == pytest.approx(
        MICROVOLTS[700:800]
    )


def test_annotations_count_from_the_first_sample_in_any_encoding_and_channel(write):
    first = stamps(*(0.5 + np.arange(10)))
    first[1] += b"+2.5\x151\x14\xe9veil bref\x14two\x14\0"
    second = [b""] * 9 + ["+4\x14µ\x14\0nonsense\0".encode()]
    recording = read_recording(write("x.edf", edf_bytes([SIGNAL], [first, second])))
    found = [(m.onset_s, m.duration_s, m.label) for m in recording.annotations]
    assert found == [(2, 1, "éveil bref"), (2, 1, "two"), (3.5, 0, "µ")]
    assert all_warnings(recording)[0].startswith("1 annotations are damaged, and were left out.")


@pytest.mark.parametrize(
    ("header", "extra", "warning"),
    [
        ({"records": -1}, b"", "no count of"),
        ({"records": 99999999}, b"", "holds 10 whole ones"),
        ({"records": 4}, b"", "holds 10 whole ones"),
        ({}, b"\0" * 33, "last 33 bytes"),
        ({"date": "00.00.00", "recording": ""}, b"", "date is not valid"),
        ({"time": "99.99.99"}, b"", "time is not valid"),
        ({"record_s": "1,0", "pad": b"\0"}, b"", None),
        ({"recording": "Startdate X X X X", "header_bytes": 0}, b"", None),
    ],
)
def test_a_faulty_header_keeps_the_signal(write, header, extra, warning):
    recording = read_recording(write("x.edf", edf_bytes([SIGNAL], **header) + extra))
    assert recording.read("C3") == pytest.approx(MICROVOLTS)
    assert [warning in text for text in recording.warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("unit", "size"),
    [
        ("UV", 1),
        (b"\xb5V", 1),
        ("μV", 1),
        (b"\x83\xcaV", 1),
        ("microV", 1),
        ("MV", 1e3),
        ("Volts", 1e6),
        ("nV", 1e-3),
    ],
)
def test_every_spelling_of_a_voltage_gives_microvolts(write, unit, size):
    recording = read_recording(write("x.edf", edf_bytes([("C3", unit, noise())])))
    assert recording.read("C3") == pytest.approx(MICROVOLTS * size)
    assert any("not believable" in text for text in recording.warnings) == (size != 1)


def test_the_user_can_overrule_the_unit_of_the_eeg_alone(write):
    path = write("x.edf", edf_bytes([("C3", "V", noise()), ("ECG", "V", noise())]))
    recording = read_recording(path, unit="µV")
    assert recording.read("C3") == pytest.approx(MICROVOLTS)
    assert recording.read("ECG") == pytest.approx(MICROVOLTS * 1e6)
    assert recording.warnings == ()


def test_twin_labels_stay_apart(write):
    recording = read_recording(write("x.edf", edf_bytes([SIGNAL, ("C3", "uV", -noise())])))
    assert recording.read("C3 #2") == pytest.approx(-MICROVOLTS)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "does not begin as EDF"),
        (edf_bytes([SIGNAL])[:300], "does not describe them"),
        (edf_bytes([SIGNAL])[:252] + b"9999", "more than 2,048 channels"),
        (edf_bytes([SIGNAL], record_s="0"), "duration of a record"),
        (edf_bytes([SIGNAL], record_s="0.00005"), "rate of 2,000,000 Hz, and the limit is 1 MHz"),
        (edf_bytes([SIGNAL], record_s="8640000"), "1,000 days long, and the limit on length"),
        (
            edf_bytes([SIGNAL], [stamps(*range(9), 86400 * 400)], reserved="EDF+D"),
            "400 days long, and the limit on length",
        ),
        (edf_bytes([SIGNAL], reserved="EDF+D"), "gaps that cannot be placed"),
        (
            edf_bytes([SIGNAL], [stamps(0, 1, 2, 3, 2, 3, 4, 5, 6, 7)], reserved="EDF+D"),
            "record 5 does not follow",
        ),
    ],
)
def test_a_file_that_cannot_be_read_right_is_refused_in_little_memory(write, content, cause):
    path = write("x.edf", content)
    tracemalloc.start()
    with pytest.raises(EegcoreError, match=cause):
        read_recording(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


def test_a_hypnogram_file_that_starts_later_is_moved_onto_the_recording(write):
    recording = read_recording(write("x.edf", edf_bytes([SIGNAL])))
    stages = [[b"+0\x14\x14\0+0\x1530\x14Sleep stage 2\x14\0"]]
    header = {"time": "00.01.00", "recording": "Startdate 02-JAN-2020 X X X"}
    path = write("h.edf", edf_bytes([], stages, record_s="0", **header))
    assert [(m.onset_s, m.label) for m in read_marks(path, recording=recording)] == [(180, "N2")]


WHOLE = edf_bytes(
    [SIGNAL, ("EOG", "mV", noise(10, 4))],
    [stamps(0, 1, 2, 3, 4, 9, 10, 11, 12, 13)],
    reserved="EDF+D",
)


@settings(max_examples=400)
@given(
    st.lists(
        st.tuples(st.integers(168, 1500), st.sampled_from(b"0159-+.,eE \0\x14\x15\xff")), max_size=6
    ),
    st.integers(0, 3 * len(WHOLE)),
)
def test_a_damaged_copy_gives_a_result_or_a_clear_error(write, changes, length):
    content = bytearray(WHOLE)
    for position, byte in changes:
        content[position] = byte
    try:
        facts = describe(read_recording(write("x.edf", bytes(content[:length]))))
    except EegcoreError as error:
        message = str(error)
    else:
        message = "x.edf" if facts["recorded_s"] >= 0 else ""
    assert "x.edf" in message
