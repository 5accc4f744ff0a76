"""What strict EDF readers make of the files that users bring and that eegcore writes."""

import sys

import pytest

from eegcore import EegcoreError, Mark, Marks, read_recording
from eegcore.formats.marks.writing import marks_file
from eegcore.formats.signals.reading import all_warnings
from eegcore.formats.signals.strict_edf import check_export
from tests.builders import edf_bytes, noise, stamps

SIGNAL = ("C3", "uV", noise())


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (edf_bytes([("C3", "µV", noise())]), "unit is not plain ASCII"),
        (edf_bytes([SIGNAL], date="01:01:20"), "start date"),
        (edf_bytes([SIGNAL], records="-1"), "number of data records"),
        (edf_bytes([SIGNAL])[:-7], "size is not the one"),
        (edf_bytes([SIGNAL], [stamps(*range(9), 20)], reserved="EDF+D"), "it has gaps"),
        (edf_bytes([SIGNAL], [stamps(*range(10))], patient="Invented"), "patient field"),
    ],
    ids=range(6),
)
def test_the_user_is_told_why_strict_readers_reject_a_file(write, capfd, content, fault):
    pytest.importorskip("pyedflib")
    recording = read_recording(write("label.edf", content))
    assert "EDFbrowser will reject" in all_warnings(recording)[-1]
    assert fault in all_warnings(recording)[-1]
    assert not any("EDFbrowser" in warning for warning in recording.warnings)
    assert capfd.readouterr().out == ""


def test_a_valid_file_gets_no_warning(write):
    for content in (edf_bytes([SIGNAL]), edf_bytes([SIGNAL], [stamps(*range(10))])):
        assert all_warnings(read_recording(write("x.edf", content))) == []


def test_an_export_that_does_not_read_back_is_refused():
    pytest.importorskip("pyedflib")
    content = marks_file(Marks([Mark(1.5, 1, "spindle"), Mark(9, 0, "é" * 400)]), ".edf")
    check_export(content, [1.5, 9])
    with pytest.raises(EegcoreError, match="do not read back"):
        check_export(content, [1.5, 9, 12])
    with pytest.raises(EegcoreError, match="start time"):
        check_export(content[:176] + b"25:00:00" + content[184:], [1.5, 9])


def test_nothing_objects_without_pyedflib(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyedflib", None)
    check_export(b"not EDF", [])
    assert all_warnings(read_recording(write("x.edf", edf_bytes([("C3", "µV", noise())])))) == []
