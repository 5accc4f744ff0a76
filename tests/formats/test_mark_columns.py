"""Columns, units and stage names are read only on evidence. Every file here is synthetic."""

from dataclasses import replace
from datetime import datetime

import pytest

from eegcore import EegcoreError, Mark, Marks, Recording, read_marks, write_marks
from eegcore.data import Hypnogram
from eegcore.data.errors import NeedsAnswerError
from eegcore.formats.marks.options import MarkOptions
from eegcore.formats.marks.reading import options_for, read_mark_file
from eegcore.formats.stage_names import with_stage_names

NIGHT = ["W", "W", "N1", "N2", "N2", "N3", "R", "W"]
RK = [0, 0, 1, 2, 2, 3, 5, 0]
FLAGS = [0, 1, 0, 0, 1, 1, 0, 0]
OTHER = ["W", "N1", "N1", "N2", "N3", "N3", "R", "R"]
ONSETS = list(range(0, 240, 30))
ENDS = list(range(30, 270, 30))
STAGES = [(onset, 30, stage) for onset, stage in zip(ONSETS, NIGHT, strict=True)]
EVENTS = [(12.5, 1, "spindle"), (40, 0.75, "K-complex"), (1873.25, 6, "arousal")]
RECORDING = replace(
    Recording.from_arrays({"C3": [0] * 28800}, 4), start=datetime(2021, 3, 15, 23, 30)
)


def table(header, *columns, delimiter=","):
    lines = [delimiter.join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *lines]).lstrip("\n")


def rows(path, **options):
    return [(m.onset_s, m.duration_s, m.label) for m in read_marks(path, **options)]


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        (table("", NIGHT, FLAGS), None),
        (table("", FLAGS, NIGHT), None),
        (table("", NIGHT, sorted(FLAGS)), None),
        (table("", NIGHT, [0] * 8), None),
        (table("", NIGHT, ["False", "True"] * 4), None),
        (table("", NIGHT, RK), None),
        (table(",0", range(8), RK), "rk"),
        (table("", NIGHT, "." * 8, "." * 8, ONSETS, ENDS, ["x=1"] * 8, delimiter="\t"), None),
        (table("", NIGHT, ["", *FLAGS[1:]]), None),
        (table("", NIGHT, [0.91, 0.5, 0.77, 0.99, 1.0, 0.62, 0.8, 0.93]), None),
        (table("", NIGHT, [91, 50, 77, 99, 100, 62, 80, 93]), None),
        (table("", range(1, 9), NIGHT, FLAGS), None),
        (table("", ONSETS, NIGHT, FLAGS), None),
        (table("", ONSETS, [30] * 8, NIGHT), None),
        (table("", ONSETS, ENDS, NIGHT, FLAGS), None),
        (table("", ONSETS, ["+30"] * 8, NIGHT), None),
        (table("", NIGHT, [30] * 8), None),
        (table("", RK, FLAGS, delimiter="\t"), "rk"),
        (table("", FLAGS, RK, delimiter=" "), "rk"),
        (table("", range(8), RK, FLAGS), "rk"),
        (table("", ONSETS, RK), "rk"),
        (table("stage,movement", NIGHT, FLAGS), None),
        (table("stage,artefact", NIGHT, [0] * 8), None),
        (table("Epoch,Judgement", range(1, 9), NIGHT), None),
        (table("Epoch,Score", range(1, 9), RK), "rk"),
        (table("onset,duration,expert", ONSETS, [30] * 8, NIGHT), None),
        (table("onset,duration,sleep", ONSETS, [30] * 8, RK), "rk"),
        (table("onset,duration,a,b", ONSETS, [30] * 8, NIGHT, NIGHT), None),
        (table("onset,stage,stage_name", ONSETS, RK, NIGHT), None),
        (table("start,stop,label", ONSETS, ["+30"] * 8, NIGHT), None),
        (table("Time (h),Stage", [onset / 3600 for onset in ONSETS], NIGHT), None),
        (table("onset,stage", [f"0 days 00:0{t // 60}:{t % 60:02}" for t in ONSETS], NIGHT), None),
    ],
)
def test_a_hypnogram_is_read_whatever_stands_beside_it(write, text, codes):
    assert rows(write("night.txt", text), epoch_s=30, codes=codes) == STAGES


def test_a_spreadsheets_error_is_no_comment(write):
    path = write("night.txt", "# scored by hand\nW\n#N/A\nR")
    assert [mark.label for mark in read_marks(path, epoch_s=30)] == ["W", "?", "R"]


def test_a_column_that_is_not_used_is_named(write):
    read = read_mark_file(write("night.csv", table("", RK, FLAGS)), MarkOptions(30, "rk"))
    assert "column 2 was not used" in read.warnings[0]
    assert read.layout == "A table with the stage in column 1; times as epochs."
    assert read.stage_meanings == {"0": "W", "1": "N1", "2": "N2", "3": "N3", "5": "R"}


def test_a_column_headed_artefact_marks_its_epochs(write):
    path = write("night.csv", table("stage,artefact", NIGHT, FLAGS))
    with pytest.raises(EegcoreError, match="counts in epochs, and does not say how long"):
        read_marks(path)
    assert read_marks(path, epoch_s=30).labelled("artefact").onsets_s.tolist() == [30, 120, 150]


@pytest.mark.parametrize(
    "text",
    [
        "Start (s),Duration (s),Finding\n12.5,1,spindle\n40,0.75,K-complex\n1873.25,6,arousal",
        "Patient,Start,Duration,What\nP1,12.5,1,spindle\nP1,40,0.75,K-complex\nP1,1873.25,6,arousal",
        "Start,Duration,Lead,What\n12.5,1,C3,spindle\n40,0.75,Fz,K-complex\n1873.25,6,C3,arousal",
        "Start,Duration,Stage,What\n12.5,1,N2,spindle\n40,0.75,N2,K-complex\n1873.25,6,R,arousal",
        "Start,Duration,What,Comment\n12.5,1,spindle,faint\n40,0.75,K-complex,\n1873.25,6,arousal,sure",
        "Start,Duration,What,Value\n12.5,1,spindle,31\n40,0.75,K-complex,80\n1873.25,6,arousal,12",
        "Start,Duration,What\nms,ms,-\n12500,1000,spindle\n40000,750,K-complex\n1873250,6000,arousal",
        "Minute,Second,Duration,Event\n0,12.5,1,spindle\n0,40,0.75,K-complex\n31,13.25,6,arousal",
        "Event #,Start,Duration,What\n1,12.5,1,spindle\n2,40,0.75,K-complex\n3,1873.25,6,arousal",
        "Start,Duration,Code\n12.5,1,spindle\n40,0.75,K-complex\n1873.25,6,arousal",
        "onset,duration,trial_type,value\n12.5,1,n/a,spindle\n40,0.75,n/a,K-complex\n1873.25,6,n/a,arousal",
        "onset,duration,trial_type,value\n12.5,1,spindle,7\n40,0.75,n/a,K-complex\n1873.25,6,arousal,9",
        "start,stop,label\n12.5,+1,spindle\n40,40.75,K-complex\n1873.25,+6,arousal",
        "start,stop,label\n+12.5,+13.5,spindle\n+40,+40.75,K-complex\n+1873.25,+1879.25,arousal",
        "Start,End,Event\n23:30:12.5,+1,spindle\n23:30:40,+0.75,K-complex\n00:01:13.25,+6,arousal",
        "Start (mm:ss),End (mm:ss),Event\n0:12.50,0:13.50,spindle\n0:40,0:40.75,K-complex\n31:13.25,31:19.25,arousal",
        "Start,Duration,Event\n00:12.50,1,spindle\n00:40.00,0.75,K-complex\n31:13.25,6,arousal",
        "Start,Duration,Event\n12.5 s,1 s,spindle\n40 s,0.75 s,K-complex\n1873.25 s,6 s,arousal",
        "Time,Event\n12.5-13.5,spindle\n40 - 40.75,K-complex\n1873.25-1879.25,arousal",
        "onset_sample,duration_samples,label\n50,4,spindle\n160,3,K-complex\n7493,24,arousal",
        "number,latency,duration,type,urevent\n1,51,4,spindle,1\n2,161,3,K-complex,2\n3,7494,24,arousal,3",
        "12.5,1,C3-M2,spindle\n40,0.75,Fz,K-complex\n1873.25,6,C3-M2,arousal",
        "12.5,13.5,1,spindle\n40,40.75,0.75,K-complex\n1873.25,1879.25,6,arousal",
        "onset,duration,description\n1970-01-01 00:00:12.500,1,spindle\n1970-01-01 00:00:40,0.75,K-complex\n1970-01-01 00:31:13.250,6,arousal",
    ],
)
def test_events_keep_their_times_and_labels(write, text):
    assert rows(write("events.csv", text), recording=RECORDING) == EVENTS


@pytest.mark.parametrize(
    ("text", "options", "named", "firsts"),
    [
        (
            table("onset,duration,rater_a,rater_b", ONSETS, [30] * 8, OTHER[::-1], NIGHT),
            {},
            "'rater_a' and column 'rater_b'",
            [(0, 30, "R"), (0, 30, "W")],
        ),
        (
            table("Epoch,Stage (AB),Stage (CD)", range(1, 9), NIGHT, OTHER[::-1]),
            {"epoch_s": 30},
            r"Stage \(AB\).*Stage \(CD\)",
            [(0, 30, "W"), (0, 30, "R")],
        ),
        (
            table("ann,bob", NIGHT, OTHER[::-1]),
            {"epoch_s": 30},
            "'ann' and column 'bob'",
            [(0, 30, "W"), (0, 30, "R")],
        ),
        (
            table("", RK, [2, 2, 3, 3, 5, 0, 1, 1]),
            {"epoch_s": 30, "codes": "rk"},
            "column 1 and column 2",
            [(0, 30, "W"), (0, 30, "N2")],
        ),
        (table("", NIGHT, ENDS), {}, "onset or its end", [(30, 30, "W"), (0, 30, "W")]),
        (
            "Start,Duration,Finding,Look\n5,1,spindle,faint\n9,1,arousal,clear",
            {},
            "'Finding' and column 'Look'",
            [(5, 1, "spindle"), (5, 1, "faint")],
        ),
        ("5,8,spindle", {}, "an end or a duration", [(5, 3, "spindle"), (5, 8, "spindle")]),
        (
            "Offset,Duration,Label\n5,1,spindle",
            {},
            "onset or its end",
            [(5, 1, "spindle"), (4, 1, "spindle")],
        ),
        (
            "latency,type\n401,square\n801,rt",
            {"recording": RECORDING},
            "samples or seconds or milliseconds",
            [(100, 0, "square"), (401, 0, "square"), (0.401, 0, "square")],
        ),
        (
            "onset,label\n125000,spindle\n940000,spindle",
            {"recording": RECORDING},
            "past the recording's end",
            [(125, 0, "spindle"), (125000, 0, "spindle")],
        ),
        (
            "Start,Event\n03:15,spindle\n12:08,arousal",
            {},
            "mm:ss.*hh:mm",
            [(195, 0, "spindle"), (0, 0, "spindle")],
        ),
        (
            "onset_ms,duration,label\n5000,2,spindle",
            {},
            "no unit for the duration",
            [(5, 0.002, "spindle"), (5, 2, "spindle")],
        ),
        (
            "onset,label\n0,Light\n30,Wake\n60,Light\n90,Wake\n120,REM",
            {},
            "'Light'",
            [(0, 30, "stage: Light"), (0, 30, "?"), (0, 30, "Light")],
        ),
    ],
)
def test_two_plausible_readings_are_both_named_and_can_be_chosen(
    write, text, options, named, firsts
):
    path = write("marks.csv", text)
    with pytest.raises(NeedsAnswerError, match=named) as refusal:
        read_marks(path, **options)
    choices = refusal.value.choices
    assert [rows(path, columns=choice.columns, **options)[0] for choice in choices] == firsts
    assert all(choice.columns in str(refusal.value) for choice in choices)


@pytest.mark.parametrize(
    ("text", "columns", "cause"),
    [
        ("number,latency,type,urevent\n1,641,square,1", None, "sampling rate"),
        ("type,latency\nsquare,641.5\nrt,1410.25", None, "samples or seconds"),
        ("sample,label\n641,square", None, "sampling rate is not known"),
        (table("time,stage", [30000 * i for i in range(8)], NIGHT), None, "30000 apart"),
        (table("time,stage", [0.5 * i for i in range(8)], NIGHT), None, "minutes"),
        (table("onset,duration,sleep", ONSETS, [30] * 8, RK), None, "stages as bare numbers"),
        (table("onset,duration,value", ONSETS, [30] * 8, RK), None, "stages as bare numbers"),
        ("Start,End\n23:00:10,23:00:05", None, "ends before it begins"),
        ("onset,label\n1,a", "label=kind", "no single column 'kind'"),
        ("onset,label\n1,a", "colour=2", "no column role 'colour'"),
        ("onset,label\n1,a", "unit=days", "no time unit 'days'"),
        ("onset,label\n1,a", "rate=-1", "rate cannot be"),
    ],
)
def test_a_refusal_names_its_cause(write, text, columns, cause):
    with pytest.raises(EegcoreError, match=cause):
        read_marks(write("marks.csv", text), columns=columns)


@pytest.mark.parametrize("word", ["A", "Movement", "UNS", "ART", "Unknown", "L", "MT", "?", "U"])
@pytest.mark.parametrize(
    "layout",
    [
        lambda names: table("", names),
        lambda names: table("onset,label", ONSETS, names),
        lambda names: table("onset,duration,description", ONSETS, [30] * 8, names),
        lambda names: table("", ONSETS, names),
    ],
)
def test_unscored_epochs_go_to_no_stage_and_no_event(write, word, layout):
    names = [word, word, "Wake", "N2", word, "NREM", "REM", word]
    marks = read_marks(write("night.csv", layout(names)), epoch_s=30)
    assert [mark.label for mark in marks] == ["?", "?", "W", "N2", "?", "NREM", "R", "?"]
    assert set(marks.durations_s) == {30}


def test_a_list_of_changes_keeps_its_events_and_its_unscored_time(write):
    text = "onset,label\n0,Wake\n60,Lights off\n90,NREM\n101.5,spindle\n150,Movement\n180,REM"
    assert rows(write("night.csv", text)) == [
        (0, 90, "W"),
        (60, 0, "Lights off"),
        (90, 60, "NREM"),
        (101.5, 0, "spindle"),
        (150, 30, "?"),
        (180, 30, "R"),
    ]


@pytest.mark.parametrize("stage_s", [0, 30])
@pytest.mark.parametrize("trigger_s", [0, 0.002])
@pytest.mark.parametrize("names", [NIGHT, [f"Sleep stage {stage}" for stage in NIGHT]])
def test_a_trigger_never_becomes_a_stage(stage_s, trigger_s, names):
    stages = [Mark(onset, stage_s, name) for onset, name in zip(ONSETS, names, strict=True)]
    labels = ["S  1", "S2", "S4", "R  1", "2", "Stimulus/S  3", "M"]
    triggers = [Mark(41.3 + 17 * i, trigger_s, label) for i, label in enumerate(labels)]
    named = with_stage_names([*stages, *triggers, Mark(60, trigger_s, "S3")])
    assert [(m.onset_s, m.duration_s, m.label) for m in Hypnogram(named).marks] == STAGES
    assert set(named.where(lambda mark: mark.is_event).labels) == {*labels, "S3"}


@pytest.mark.parametrize("stage_s", [0, 30])
def test_a_trigger_in_a_column_of_stages_stays_an_event(write, stage_s):
    text = table("onset,duration,stage", ONSETS, [stage_s] * 8, NIGHT) + "\n41.2,0,S  1"
    assert rows(write("nap.csv", text)) == sorted([*STAGES, (41.2, 0, "S  1")])


def test_an_onset_may_count_from_its_epoch(write):
    path = write("events.csv", "Epoch,Onset,Event\n3,15.2,spindle\n5,2.1,spindle")
    assert read_marks(path, epoch_s=30).onsets_s.tolist() == [75.2, 122.1]
    path = write("events.csv", "Epoch,Onset,Event\n1,2.1,spindle\n4,15.2,spindle")
    assert read_marks(path, epoch_s=4).onsets_s.tolist() == [2.1, 15.2]


def test_a_trigger_named_r_is_not_rem_sleep():
    named = with_stage_names([Mark(0, 30, "Wake"), Mark(30, 30, "N1"), Mark(41.3, 0, "R")])
    assert named.labels == ("N1", "R (event)", "W")


def test_numbered_triggers_among_stages_stay_events(write):
    text = "onset,duration,label\n0,30,Wake\n12.3,0,1\n30,30,REM\n44.1,0,2"
    assert read_marks(write("nap.csv", text)).labels == ("1", "2", "R", "W")


def test_cues_that_follow_one_another_are_no_hypnogram():
    cues = Marks(Mark(4.0 * i, 4, label) for i, label in enumerate("LRLRNR"))
    assert with_stage_names(cues) == cues


@pytest.mark.parametrize("stage_s", [0, 30])
def test_short_stage_names_are_stages_where_they_take_turns(stage_s):
    names = ["W", "W", "S1", "S2", "S2", "S3", "R", "W"]
    named = with_stage_names(map(Mark, ONSETS, [stage_s] * 8, names))
    assert [(m.onset_s, m.duration_s, m.label) for m in named] == STAGES


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("Wake\nAS\nAS\nQS\nqs\nWake", None),
        ("0\n1\n1\n2\n2\n0", "0=Wake;1=AS;2=QS"),
        ("onset,label\n0,Wake\n4,AS\n12,QS\n20,Wake", None),
        ("onset,duration,label\n0,4,Wake\n4,8,AS\n12,8,Sleep stage QS\n20,4,Wake", None),
        ("w\na\na\nq\nq\nw", "a=AS;q=QS"),
    ],
)
@pytest.mark.parametrize("suffix", [".tsv", ".edf"])
def test_a_hypnogram_keeps_its_own_states(write, tmp_path, text, codes, suffix):
    marks = read_mark_file(write("pup.csv", text), MarkOptions(4, codes, is_hypnogram=True)).marks
    hypnogram = Hypnogram(marks)
    assert [stage.upper() for stage in hypnogram.stages_at(range(0, 28, 4))] == (
        ["W", "AS", "AS", "QS", "QS", "W", "?"]
    )
    assert (len(hypnogram.states), hypnogram.epoch_s) == (3, 4)
    write_marks(marks, tmp_path / f"out{suffix}")
    assert read_marks(tmp_path / f"out{suffix}") == marks


@pytest.mark.parametrize(
    ("times", "start", "onsets", "warning"),
    [
        (["00:00:00", "00:10:00"], (23, 30), [0, 600], "also fit as clock times"),
        (["00:00:00", "00:10:00"], (9, 0), [0, 600], None),
        (["00:00:00", "00:10:00"], (0, 0), [0, 600], None),
        (["00:03:15", "00:10:00"], (9, 0), [195, 600], "taken as elapsed time"),
        (["00:03:15", "00:10:00"], (23, 30), [1995, 2400], "also fit as time since"),
        (["23:33:15", "00:10:00"], (23, 30), [195, 2400], None),
    ],
)
def test_clock_time_and_elapsed_time_are_told_apart(write, times, start, onsets, warning):
    recording = replace(RECORDING, start=datetime(2021, 3, 15, *start))
    path = write("events.csv", table("Time,Event", times, ["spindle"] * 2))
    read = read_mark_file(path, options_for(recording))
    assert read.marks.onsets_s.tolist() == onsets
    assert [warning in text for text in read.warnings] == ([True] if warning else [])


def test_times_from_midnight_can_be_called_clock_times(write):
    path = write("events.csv", "Time,Event\n00:00:00,spindle")
    assert rows(path, recording=RECORDING, columns="unit=clock") == [(1800, 0, "spindle")]
