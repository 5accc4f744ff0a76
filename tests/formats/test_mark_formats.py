"""The layouts of scoring programs and databases. Every file here is synthetic."""

import gzip
import json
from dataclasses import replace
from datetime import UTC, datetime

import mne
import numpy as np
import pytest

from eegcore import EegcoreError, Mark, Marks, Recording, read_marks
from eegcore.formats import limits
from eegcore.formats.marks.options import MarkOptions
from eegcore.formats.marks.reading import options_for, read_mark_file
from eegcore.formats.marks.seizure_tables import szcore_table

START = datetime(2021, 3, 15, 23, 59)
RECORDING = replace(Recording.from_arrays({"C3": [0] * 1200}, 10, "p_2.edf"), start=START)
STAGES = [(0, 30, "W"), (30, 30, "?"), (60, 30, "N2"), (90, 30, "R")]
EVENTS = [(41.25, 14, "Hypopnea"), (70.5, 3, "Arousal")]
BOTH = sorted(STAGES + EVENTS)
DOMINO = "Signal ID: x\\y\nStart Time: 3/15/2021 11:59:00 PM\nUnit: s\nSignal Type: {}\n\n"


def rows(path, **options):
    return sorted((m.onset_s, m.duration_s, m.label) for m in read_marks(path, **options))


def wonambi(*raters):
    dataset = f"<dataset><start_time>{START.isoformat()}</start_time></dataset>"
    return f'<annotations version="5">{dataset}{"".join(raters)}</annotations>'


def rater(name, stages, events=()):
    text = f'<rater name="{name}"><bookmarks/><events>'
    for onset, duration, label in events:
        text += (
            f'<event_type type="{label}"><event><event_start>{onset}</event_start><event_end>'
            f"{onset + duration}</event_end><event_chan>C3 (eeg)</event_chan></event></event_type>"
        )
    text += "</events><stages>"
    for index, stage in enumerate(stages):
        text += (
            f"<epoch><epoch_start>{30 * index}</epoch_start><epoch_end>{30 * index + 30}"
            f"</epoch_end><stage>{stage}</stage></epoch>"
        )
    return text + "</stages></rater>"


ALICE = """<PatientStudy xmlns="http://www.respironics.com/PatientStudy.xsd">
<Acquisition><Sessions><Session><RecordingStart>2021-03-15T23:59:00</RecordingStart>
<Duration>120</Duration></Session></Sessions></Acquisition><ScoringData><Events>
<Event Family="Respiratory" Type="Hypopnea" Start="41.25" Duration="14"><Extra/></Event>
<Event Family="Neuro" Type="Arousal" Start="70.5" Duration="3"/></Events><StagingData>
<MachineStaging><NeuroAdultAASMStaging><Stage Type="NonREM3" Start="0"/></NeuroAdultAASMStaging>
</MachineStaging><UserStaging><NeuroAdultAASMStaging><Stage Type="Wake" Start="0"/>
<Stage Type="NotScored" Start="30"/><Stage Type="NonREM2" Start="60"/><Stage Type="REM" Start="90"/>
</NeuroAdultAASMStaging></UserStaging></StagingData></ScoringData></PatientStudy>"""
HERO_STAGES = [
    {"epoch": i + 1, "start": 30 * i, "end": 30 * i + 30, "stage": stage, "digit": -i}
    | {"confidence": None, "channels": ["C3"], "clean": 1, "source": "human"}
    for i, stage in enumerate(["Wake", None, "N2", "REM"])
]
HERO_EVENTS = [
    {"key": "F1", "event": label, "digit": 1, "epoch": [2], "start": onset, "end": onset + length}
    for onset, length, label in EVENTS
]
LAYOUTS = {
    "header.annot": (
        "# W | wake\nclass\tinstance\tchannel\tstart\tstop\tmeta\nW\t.\t.\t0\t+30\t.\n"
        "L\t.\t.\t30\t60\t.\nHypopnea\t1\tFlow\t41.25\t+14\tx=1\nN2\t.\t.\te:3\t.\t.\n"
        "Arousal\t.\t.\t0+00:01:10.5\t+3\t.\nR\t.\t.\te:4\te:4\t.",
        BOTH,
    ),
    "clock.annot": (
        "start_hms\t23.59.00\t.\t.\t.\t.\nwake\t.\t.\t23:59:00\t...\t.\n?\t.\t.\t23.59.30\t...\t.\n"
        "SleepStage\tNREM2\t.\t00:00:00\t00:00:30\t.\nREM\t.\t.\t00:00:30\t+30\t.",
        STAGES,
    ),
    "dated.annot": (
        "start_hms 23.59.00 . .\nHypopnea . 15-03-21-23:59:41.25 15-03-21-23:59:55.25\n"
        "Arousal . 16-03-21-00:00:10.5 +3",
        EVENTS,
    ),
    "three.annot": ("Hypopnea\t41.25\t55.25\nArousal\t70.5\t73.5", EVENTS),
    "profile.txt": (
        DOMINO.format("Discret\nEvents list: N2,REM,Wake\nRate: 30 s")
        + "23:59:00,000; Wake\n23:59:30,000; A\n00:00:00,000; Stadium 2\n00:00:30,000; Rem",
        STAGES,
    ),
    "dated-profile.txt": (
        DOMINO.format("Discret\nRate: 30 s") + "15.03.2021 23:59:00,000; Wach\n"
        "15.03.2021 23:59:30,000; Artefact\n16.03.2021 00:00:00,000; N2\n"
        "16.03.2021 00:00:30,000; REM",
        STAGES,
    ),
    "flow.txt": (
        DOMINO.format("Impuls")
        + "23:59:41,250-23:59:55,250; 14;Hypopnea\n00:00:10,500-00:00:13,500; 91;Arousal",
        EVENTS,
    ),
    "dated-flow.txt": (
        DOMINO.format("Impuls") + "15.03.2021 23:59:41,250-23:59:55,250; 14;Hypopnea; Wake\n"
        "16.03.2021 00:00:10,500-00:00:13,500; 3;Arousal; N2",
        EVENTS,
    ),
    "scores.xml": (
        wonambi(
            rater("ann", ["Wake", "Undefined", "NREM2", "REM"], EVENTS),
            rater("new", ["Unknown"] * 4),
        ),
        BOTH,
    ),
    "night.rml": (ALICE, BOTH),
    "edfbrowser.xml": (
        "<annotationlist><recording_start_time>2021-03-15T23:59:00</recording_start_time>"
        "<annotation><onset>2021-03-16T00:00:10.5000000</onset><duration>3</duration>"
        "<description>Arousal</description></annotation></annotationlist>",
        EVENTS[1:],
    ),
    "hero.json": (json.dumps([HERO_STAGES, HERO_EVENTS]), BOTH),
    "hero-stages.json": (json.dumps([HERO_STAGES, []]), STAGES),
    "named.json": (json.dumps({"stages": HERO_STAGES, "events": HERO_EVENTS}), BOTH),
    "a.tse": ("version = tse_v1.0.0\n\n0.0 5.5 bckg 1.0\n5.5 9.0 fnsz 1.0", [(5.5, 3.5, "fnsz")]),
    "a.csv_bi": (
        "# version = csv_v1.0.0\n# duration = 9.00 secs\n#\nchannel,start_time,stop_time,label,"
        "confidence\nTERM,0.0,5.5,bckg,1.0\nTERM,5.5,9.0,seiz,1.0",
        [(5.5, 3.5, "seiz")],
    ),
    "a.lbl": (
        "version = lbl_v1.0.0\nmontage = 0, FP1-F7: EEG FP1-REF -- EEG F7-REF\n"
        "symbols[0] = {0: 'bckg', 1: 'gnsz'}\nlabel = {0, 0, 0.0, 5.5, 0, [1.0, 0.0]};\n"
        "label = {0, 0, 5.5, 9.0, 0, [0.0, 1.0]};",
        [(5.5, 3.5, "gnsz")],
    ),
    "a.Markers": (
        "Sampling rate: 10Hz, SamplingInterval: 100ms\nType, Description, Position, Length, Channel"
        "\nNew Segment, , 1, 1, All\nStimulus, S  1, 56, 1, All",
        [(5.5, 0.1, "Stimulus/S  1")],
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("recording", [None, RECORDING])
def test_each_layout_gives_its_marks(write, name, recording):
    text, expected = LAYOUTS[name]
    assert rows(write(name, text.replace("\n", "\r\n")), recording=recording) == expected


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_damaged_copy_gives_marks_or_a_clear_error(write, name):
    text, _ = LAYOUTS[name]
    for position in range(0, len(text), max(len(text) // 40, 1)):
        for damaged in (text[:position], text[:position] + text[position + 3 :]):
            try:
                marks = read_marks(write(name, damaged), recording=RECORDING)
            except EegcoreError as error:
                is_sound = name in str(error)
            else:
                is_sound = all(mark.duration_s >= 0 for mark in marks)
            assert is_sound, damaged


@pytest.mark.parametrize("name", ["flow.txt", "scores.xml", "night.rml", "dated.annot"])
def test_a_file_with_its_own_start_is_laid_on_the_recording(write, name):
    earlier = replace(RECORDING, start=START.replace(minute=58))
    text, expected = LAYOUTS[name]
    moved = [(onset + 60, duration, label) for onset, duration, label in expected]
    assert rows(write(name, text), recording=earlier) == moved


def test_one_of_several_raters_must_be_chosen(write):
    path = write("scores.xml", wonambi(rater("ann", ["Wake"]), rater("bob", ["REM"])))
    with pytest.raises(EegcoreError, match="'ann', 'bob'"):
        read_marks(path)
    assert rows(path, columns="rater=bob") == [(0, 30, "R")]
    assert read_mark_file(path, MarkOptions(scorer="Ann")).marks.labels == ("W",)


def test_markers_follow_a_pause(write):
    text = (
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        "Mk1=New Segment,,1,1,0,20210315235900000000\nMk2=Stimulus,S  1,21,1,0\n"
        "Mk3=New Segment,,101,1,0,20210315235930000000\nMk4=Stimulus,S  2,121,1,0\n"
    )
    with pytest.raises(EegcoreError, match="sampling rate is not known"):
        read_marks(write("a.vmrk", text))
    write("a.vhdr", "SamplingInterval=100000\n")
    assert rows(write("a.vmrk", text)) == [(2, 0.1, "Stimulus/S  1"), (32, 0.1, "Stimulus/S  2")]


CHB = """Data Sampling Rate: 10 Hz\n
File Name: p_1.edf\nFile Start Time: 22:00:00\nNumber of Seizures in File: 0\n
File Name: p_2.edf\nFile Start Time: 23:59:00\nFile End Time: 24:01:00
Number of Seizures in File: 2\nSeizure 1 Start Time: 10 seconds\nSeizure 1 End Time: 25 seconds
Seizure 2 Start Time:  55 seconds\nSeizure 2 End Time: 70 seconds\n
File Name: p_20.edf\nNumber of Seizures in File: 1
Seizure Start Time: 5 seconds\nSeizure End Time: 9 seconds"""
SIENA = """Seizure n 1\nFile name: p_20.edf\nRegistration start time: 11.00.00
Seizure start time: 11.00.05\nSeizure end time: 11.00.09\n
Seizure n 2 (in sleep):\nFile name: p_2.edf\nRegistration start time:23.59.00
Registration end time:  00.01.00\nSeizure start time: 23:59.10\nSeizure end time: 23.59.25\n
Seizure n 3\nStart time: 23.59.55\nEnd time: 00.00.10"""
SEIZURES = [(10, 15, "seizure"), (55, 15, "seizure")]


@pytest.mark.parametrize("text", [CHB, SIENA])
def test_a_list_of_seizures_gives_one_recordings_part(write, text):
    path = write("summary.txt", text)
    assert rows(path, recording=RECORDING) == SEIZURES
    everything = read_marks(path)
    assert [(mark.recording, mark.onset_s) for mark in everything] == (
        [("p_2.edf", 10), ("p_2.edf", 55), ("p_20.edf", 5)]
    )
    with pytest.raises(EegcoreError, match=r"does not list the recording 'q\.edf'"):
        read_marks(path, recording=replace(RECORDING, name="q.edf", start=None))


def test_a_listed_recording_may_have_no_seizure(write):
    assert not read_marks(write("s.txt", CHB), recording=replace(RECORDING, name="P_1.EDF"))


def test_a_seizure_list_that_contradicts_itself_is_refused(write):
    with pytest.raises(EegcoreError, match="do not agree"):
        read_marks(write("s.txt", CHB.replace("File: 2", "File: 3")), recording=RECORDING)


@pytest.mark.parametrize(
    ("text", "recording", "warning"),
    [
        (SIENA.replace("p_2.edf", "pO2.edf"), RECORDING, "began at the same time"),
        (SIENA.replace(":23.59.00", ":20.59.00"), RECORDING, "count from 23:59:00"),
        (SIENA, replace(RECORDING, start=datetime(2016, 1, 1)), "count from 23:59:00"),
        (SIENA + " opure 00.00.20", RECORDING, "more than one time"),
    ],
)
def test_slips_in_a_seizure_list_are_warned_of(write, text, recording, warning):
    read = read_mark_file(write("s.txt", text), options_for(recording))
    assert [(m.onset_s, m.duration_s, m.label) for m in read.marks] == SEIZURES
    assert warning in read.warnings[0]


@pytest.mark.parametrize("name", ["a.txt", "a.csv", "a-annot.fif", "a-annot.fif.gz"])
@pytest.mark.parametrize("early_s", [None, 0, 20])
def test_mnes_annotations_count_from_their_orig_time(tmp_path, name, early_s):
    orig_time = None
    if early_s is not None:
        orig_time = datetime.fromtimestamp(START.replace(tzinfo=UTC).timestamp() - early_s, UTC)
    onsets, durations, labels = zip(*BOTH[1:], strict=True)
    onsets = [onset + (early_s or 0) for onset in onsets]
    mne.Annotations(onsets, durations, labels, orig_time).save(tmp_path / name, verbose="error")
    assert rows(tmp_path / name, recording=RECORDING) == BOTH[1:]


def test_a_gzipped_file_is_read_within_the_limit(write, monkeypatch):
    text, expected = LAYOUTS["three.annot"]
    path = write("a.annot.gz", gzip.compress((text + "\n" * 5000).encode()))
    assert rows(path) == expected
    with pytest.raises(EegcoreError, match="damaged gzip"):
        read_marks(write("b.tsv.gz", path.read_bytes()[:-12]))
    monkeypatch.setattr(limits, "TABLE_BYTES", 1000)
    with pytest.raises(EegcoreError, match="when unpacked"):
        read_marks(path)


@pytest.mark.parametrize("name", ["header.annot", "scores.xml", "night.rml", "hero.json", "a.lbl"])
def test_the_limit_on_marks_holds_for_each_format(write, monkeypatch, name):
    monkeypatch.setattr(limits, "MARKS", 1)
    with pytest.raises(EegcoreError, match="which is the limit"):
        read_marks(write(name, LAYOUTS[name][0]))


def test_seizures_go_out_and_come_back_as_a_szcore_table(write):
    marks = Marks([Mark(10, 15.5, "seizure", "F7-T7+T7-P7", score=0.75), Mark(0, 30, "W")])
    text = szcore_table(marks, 120, START)
    assert text.splitlines() == [
        "onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration",
        "10\t15.5\tsz\t0.75\tF7-T7,T7-P7\t2021-03-15 23:59:00\t120",
    ]
    assert list(read_marks(write("a_events.tsv", text))) == (
        [Mark(10, 15.5, "sz", "F7-T7,T7-P7", score=0.75)]
    )


def test_a_recording_without_seizures_is_one_row_of_background(write):
    text = szcore_table(Marks(), 120)
    assert text.splitlines()[1] == "0\t120\tbckg\tn/a\tn/a\t1985-01-01 00:00:00\t120"
    assert not read_marks(write("a_events.tsv", text))


def test_other_events_are_not_passed_off_as_seizures():
    with pytest.raises(EegcoreError, match="only seizures"):
        szcore_table(Marks([Mark(1, 9, "seizure"), Mark(20, 1, "spindle")]), 120)


def test_a_vector_of_codes_is_a_hypnogram(tmp_path):
    np.save(tmp_path / "a.npy", np.array([0, -1, 2, 4]))
    assert rows(tmp_path / "a.npy", epoch_s=30, codes="aasm") == STAGES
    with pytest.raises(EegcoreError, match="bare numbers"):
        read_marks(tmp_path / "a.npy")
