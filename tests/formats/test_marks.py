from dataclasses import replace
from datetime import datetime, time

import mne
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegcore import EegcoreError, Mark, Marks, Recording, read_marks, write_marks
from eegcore.data import Spans
from eegcore.formats.marks.options import MarkOptions
from eegcore.formats.marks.reading import misfits, read_mark_file

EVENTS = [(10.5, 1.25, "spindle"), (130, 0.5, "K complex"), (1200.25, 2, "spindle")]
STAGES = [(0, 30, "W"), (30, 30, "N1"), (60, 30, "N2"), (90, 30, "N3"), (120, 30, "R")]
RECORDING = replace(
    Recording.from_arrays({"C3": [0] * 2000}, 1), start=datetime(2020, 2, 1, 23, 58)
)
CLEAN = "onset,duration,trial_type\n10.5,1.25,spindle\n130,0.5,K complex\n1200.25,2,spindle\n"


def rows(path, **options):
    return [(m.onset_s, m.duration_s, m.label) for m in read_marks(path, **options)]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        "Night one, start and end\n\n" + CLEAN.replace("\n", "\n,,\n"),
        CLEAN.replace("onset,duration,trial_type", " Onset (s) , DURATION[sec] , Event "),
        'onset,duration,label\n"10,5","1,25",spindle\n130,"0,5",K complex\n"1200,25",2,spindle',
        'onset,duration,label\n10.5,1.25,spindle\n130,0.5,K complex\n"1,200.25",2,spindle',
        "Start     End      Note  Event\n10.5      11.75          spindle\n130       130.5    x     K complex\n1200.25   1202.25        spindle",
        "onset duration label\n10,5 1,25 spindle\n130 0,5 K complex\n1200,25 2 spindle",
        "start_ms,end_ms,type\n10500,11750,spindle\n130000,130500,K complex\n1200250,1202250,spindle",
        "10.5\t11.75\tspindle\n130\t130.5\tK complex\n1200.25\t1202.25\tspindle",
        "Time,Duration,Event\n23:58:10.5,1.25,spindle\n00:00:10,0.5,K complex\n00:18:00.25,2,spindle",
        "Time,Duration,Event\n12:00:10 AM,0.5,K complex\n12:18:00.25 AM,2,spindle\n11:58:10.5 PM,1.25,spindle",
        "Start;Duration;Event\n01/02/2020 23:58:10,5;1,25;spindle\n02/02/2020 00:00:10;0,5;K complex\n02/02/2020 00:18:00,25;2;spindle",
        "Start,Duration,Event\n2/1/20 23:58:10.5,1.25,spindle\n2/2/20 0:00:10,0.5,K complex\n2/2/20 0:18:00.25,2,spindle",
        "timestamp,duration,label\n2020-02-01T23:58:10.5,1.25,spindle\n2020-02-02T00:00:10,0.5,K complex\n2020-02-02T00:18:00.25,2,spindle",
        "Elapsed time,Duration,Event\n00:00:10.5,1.25,spindle\n00:02:10,0.5,K complex\n00:20:00.25,2,spindle",
        "onset,duration,stage,label\n10.5,1.25,N2,spindle\n130,0.5,N2,K complex\n1200.25,2,N3,spindle",
        '[{"onset":10.5,"duration":1.25,"label":"spindle"},{"onset":130,"duration":0.5,"label":"K complex"},{"onset":1200.25,"duration":2,"label":"spindle"}]',
    ],
)
def test_events_read_the_same_however_they_were_saved(write, text):
    assert rows(write("marks.txt", text), recording=RECORDING) == EVENTS


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("onset\tstage\n0\tWake\n30\tStage 1\n60\tNREM2\n90\tSWS\n120\tREM", {}),
        ("Epoche;Schlafstadium\n1;Wach\n2;S1\n3;S2\n4;S3\n5;REM", {"epoch_s": 30}),
        ("epoch,stage\n0,0\n1,1\n2,2\n3,3\n4,4", {"epoch_s": 30, "codes": "aasm"}),
        ("1 0\n2 1\n3 2\n4 3\n5 5", {"epoch_s": 30, "codes": "rk"}),
        ("[Hypnogram]\n5\n3\n2\n1\n4", {"epoch_s": 30, "codes": "dreams"}),
        ("7.0\n1.0\n2.0\n3.0\n8.0", {"epoch_s": 30, "codes": "7=W;1=N1;2=N2;3=N3;8=R"}),
        ("W\n1\n2\n3\nR", {"epoch_s": 30}),
        ('{"hypnogram": ["Vigilia", "Fase 1", "N2", "n3", "MOR"]}', {"epoch_s": 30}),
        ("*Duration_sec\t150\n*Datafile\tx\nWake\t30\nN1\t60\nN2\t90\nN3\t120\nREM\t150", {}),
        ("Stage,Duration\nW,30\nN1,30\nN2,30\nN3,30\nR,30", {}),
        ("Time,Stage\n23:59:00,W\n23:59:30,N1\n00:00:00,N2\n00:00:30,N3\n00:01:00,R", {}),
        ("time_base 30\nepoch_nb 5\nepoch_list\n0\n1\n2\n3\n5", {}),
    ],
)
def test_stages_read_the_same_however_they_were_saved(write, text, options):
    assert rows(write("stages.txt", text), **options) == STAGES


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman", "cp850"]
)
def test_the_encoding_is_found(write, encoding):
    path = write("x.csv", "Début;Durée;Événement\n0;30;Éveil\n30;5;Micro-éveil\n", encoding)
    assert rows(path) == [(0, 30, "W"), (30, 5, "Micro-éveil")]


def test_a_workbook_with_a_title_and_real_times(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Night 1"],
        [],
        ["Start", "Duration", "Event"],
        [time(23, 58, 10, 500000), 1.25, "spindle"],
    ):
        book.active.append(row)
    book.save(tmp_path / "x.xlsx")
    assert rows(tmp_path / "x.xlsx", recording=RECORDING) == EVENTS[:1]


def test_visbrain_codes_come_from_their_description(write):
    write("night_description.txt", "time 30\nW 0\nN1 1\nN2 2\nN3 3\nREM 4\nArt -1")
    assert rows(write("night.txt", "0\n1\n2\n3\n4")) == STAGES


def test_triggers_are_not_taken_for_stages(write):
    assert read_marks(write("x.tsv", "onset\tvalue\n1\tS1\n2\t2\n3\tPhase 1")).labels == (
        "2",
        "Phase 1",
        "S1",
    )


def test_columns_labels_and_an_offset_can_be_given(write):
    options = MarkOptions(
        columns={"onset": 1, "duration": 2, "label": 0},
        labels={"7": "spindle", "8": ""},
        offset_s=2,
    )
    assert list(read_mark_file(write("x.txt", "7 10 1\n8 20 1"), options).marks) == [
        Mark(12, 1, "spindle")
    ]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("0\n1\n2", {"epoch_s": 30}, "bare numbers"),
        ("0\n1\n2", {"codes": "aasm"}, "how long one is"),
        ("0\n1\n5", {"epoch_s": 30, "codes": "aasm"}, "holds '5'"),
        ("0 1\n30 2\n60 2", {}, "no header"),
        ("onset,duration\n1,2\nsoon,2", {}, "Line 3 .* 'soon' as its onset"),
        ("onset,duration\n1,5,2,0", {}, "Line 2 .* has 4 cells"),
        ("start,end\n5,4", {}, "ends before it begins"),
        ("start,end,duration\n5,6,1000", {}, "not its end less its start"),
        ("onset_ms,duration\n5,6", {}, "no unit for the duration"),
        (
            "Time,Event\n23:00:00,spindle",
            {"recording": replace(RECORDING, start=None)},
            "does not say when it began",
        ),
        ('<!DOCTYPE x [<!ENTITY a "b">]><PSGAnnotation>&a;</PSGAnnotation>', {}, "XML entities"),
        ("<PSGAnnotation>" + "<a>" * 99, {}, "levels of nesting"),
        ("[" * 100_000, {}, "levels of nesting"),
        ("\x00\x01\x02\x89PNG\x03", {}, "not a recording, a table"),
        ("", {}, "is empty"),
    ],
)
def test_what_is_unclear_is_refused_and_not_guessed(write, text, options, cause):
    with pytest.raises(EegcoreError, match=cause):
        read_marks(write("x.txt", text), **options)


def test_marks_that_do_not_fit_the_recording_are_warned_of():
    marks = Marks([Mark(0, 900, "W"), Mark(0, 30, "N2"), Mark(500, 1, "spindle")])
    outside, length, doubled = misfits(marks, Spans([(0, 300)]), "x")
    assert "1 of the 1 marks" in outside
    assert "run from 0 to 900 s" in length
    assert "two stages to 30 s" in doubled


times = st.integers(0, 30_000_000).map(lambda n: n / 1000)
labels = st.sampled_from(["spindle", "=SUM(A1)", "-5", "'@x", 'a "b", c', "µ<b>", "é" * 45, "N2"])
marks = st.lists(
    st.builds(Mark, times, times.map(lambda t: t % 50 + 0.001).map(lambda t: round(t, 3)), labels),
    min_size=1,
    max_size=8,
    unique_by=lambda m: m.onset_s,
).map(Marks)


@given(marks, st.sampled_from([".tsv", ".csv", ".edf"]))
def test_marks_come_back_as_they_were_written(tmp_path, marks, suffix):
    write_marks(marks, tmp_path / f"x{suffix}", start=datetime(2020, 1, 1, 22, 0, 0, 250000))
    assert read_marks(tmp_path / f"x{suffix}") == marks


ANNOTATIONS = [(0, 30, "Sleep stage N2"), *EVENTS]


@pytest.fixture
def exported(tmp_path):
    path = tmp_path / "x.edf"
    write_marks(Marks(Mark(*row) for row in [(0, 30, "N2"), *EVENTS]), path, start=RECORDING.start)
    return path


def test_pyedflib_reads_our_annotations(exported):
    pyedflib = pytest.importorskip("pyedflib")
    with pyedflib.EdfReader(str(exported)) as reader:
        assert list(zip(*reader.readAnnotations(), strict=True)) == ANNOTATIONS


def test_mne_reads_our_annotations(exported):
    read = mne.read_annotations(exported)
    assert list(zip(read.onset, read.duration, read.description, strict=True)) == ANNOTATIONS


def test_an_edf_export_names_its_channel_in_the_header(tmp_path):
    write_marks(Marks([Mark(1, 1, "spindle", "EEG C3-M2")]), tmp_path / "x.edf")
    assert b" channel_EEG_C3-M2 " in (tmp_path / "x.edf").read_bytes()[88:168]


def test_an_unscored_epoch_keeps_its_reason(tmp_path):
    marks = Marks([Mark(0, 30, "W"), Mark(30, 30, "?", reason="flat")])
    write_marks(marks, tmp_path / "x.tsv")
    assert read_marks(tmp_path / "x.tsv") == marks


def test_marks_never_replace_a_recording(write, sample_data):
    content = (sample_data / "synthetic-1.edf").read_bytes()
    path = write("night.edf", content)
    with pytest.raises(EegcoreError, match="is a recording"):
        write_marks(Marks([Mark(1, 1, "spindle")]), path)
    assert path.read_bytes() == content


def test_no_cell_becomes_a_formula(tmp_path):
    write_marks(Marks([Mark(-1, 1, "=1+1", "@x", "+y")]), tmp_path / "x.csv")
    assert (tmp_path / "x.csv").read_text().splitlines()[1] == "-1,1,'=1+1,'@x,'+y"


SAMPLES = [
    CLEAN,
    "Time,Stage\n23:59:00,W\n23:59:30,N1\n",
    "[a_b/c]\n1 2\n",
    "[0, 1]",
    "epoch_nb 1\ntime_base 1\nepoch_list\n1",
    "<CMPStudyConfig><SleepStage>1</SleepStage></CMPStudyConfig>",
]


@settings(max_examples=500)
@given(
    st.sampled_from(SAMPLES),
    st.lists(
        st.tuples(st.integers(0, 80), st.sampled_from([*'\n,;\t ":-9e[]{<', "", "1e99", "nan"])),
        max_size=4,
    ),
)
def test_a_damaged_copy_gives_marks_or_a_clear_error(write, text, changes):
    for position, replacement in changes:
        text = text[: position % len(text)] + replacement + text[position % len(text) + 1 :]
    try:
        is_sound = all(
            mark.duration_s >= 0
            for mark in read_marks(write("x.txt", text), epoch_s=30, codes="rk")
        )
    except EegcoreError as error:
        is_sound = "x.txt" in str(error)
    assert is_sound


def test_a_spreadsheets_count_of_days_is_not_taken_for_seconds(write):
    for day in ("45352", "0"):
        rows = [f"{day}.{share},N2" for share in ("958333", "958681", "959028")]
        with pytest.raises(EegcoreError, match="count of days"):
            read_marks(write("x.csv", "\n".join(["Start,Stage", *rows])))


def test_a_stray_byte_spoils_one_letter_and_a_guessed_script_is_warned_of(write):
    content = "onset,label\n1,réveil très bref à\n".encode() + b"2,caf\xe9\n"
    assert read_marks(write("x.csv", content)).labels == ("caf\ufffd", "réveil très bref à")
    read = read_mark_file(write("y.csv", "onset,label\n1,Веретено\n", "cp1251"), MarkOptions())
    assert read.marks.labels == ("Веретено",)
    assert "cp1251" in read.warnings[0]
