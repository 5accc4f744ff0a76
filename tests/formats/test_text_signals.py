"""Counters, times and missing samples in the text that devices write. All signals are synthetic."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from eegcore import EegcoreError, read_recording
from eegcore.formats.signals.text_signals import read_columns

ROWS = 1500
SIGNALS = np.random.default_rng(0).normal(0, 20, (ROWS, 3)).round(1)
INDEX = np.arange(ROWS)
START = datetime(2021, 3, 15, 23, 59, 58)
UNIX_S = (START - datetime(1970, 1, 1)).total_seconds()


def table(header, *columns, rows=INDEX, sign=","):
    lines = [sign.join(str(column[row]) for column in columns) for row in rows]
    return "\n".join([header, *lines] if header else lines) + "\n"


def clock(pattern):
    return [(START + timedelta(seconds=i / 250)).strftime(pattern)[:-3] for i in range(ROWS)]


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("lsl_timestamp", (UNIX_S + INDEX / 250).round(3)),
        ("TimeStamp", int(UNIX_S * 1e3) + INDEX * 4),
        ("device", int(UNIX_S * 1e6) + INDEX * 4000),
        ("stamp", int(UNIX_S) * 10**9 + INDEX * 4_000_000),
        ("Timestamp (Formatted)", clock("%Y-%m-%d %H:%M:%S.%f")),
        ("when", clock("%Y-%m-%dT%H:%M:%S.%f")),
        ("Time", clock("%H:%M:%S.%f")),
        ("time_us", INDEX * 4000),
        ("Time:250Hz", INDEX / 250),
    ],
)
def test_times_give_the_rate_and_gaps_and_are_no_channel(write, heading, times):
    rows = np.r_[:400, 650:ROWS]
    text = table(f"C3,{heading},C4", SIGNALS[:, 0], times, SIGNALS[:, 1], rows=rows)
    for rate_hz in (None, 250):
        recording = read_recording(write("x.csv", text), rate_hz=rate_hz)
        assert (recording.labels, recording.channels[0].rate_hz) == (("C3", "C4"), 250)
        assert recording.gaps == ((1.6, 2.6),)
        assert recording.read("C4", 2.6) == pytest.approx(SIGNALS[650:, 1])
    if not heading.startswith(("time_", "Time:")):
        assert recording.start.time() == START.time()


@pytest.mark.parametrize("rate_hz", [128, 200, 256, 500, 512, 600, 1000, 1024, 2048])
def test_times_rounded_to_milliseconds_make_no_gaps(write, rate_hz):
    times = int(UNIX_S * 1e3) + np.round(INDEX * 1000 / rate_hz).astype(int)
    path = write("x.csv", table("timestamp,C3", times, SIGNALS[:, 0]))
    assert read_recording(path, rate_hz=rate_hz).gaps == ()
    measured = read_recording(path)
    assert measured.gaps == ()
    assert measured.channels[0].rate_hz == pytest.approx(rate_hz, rel=2e-3)


@pytest.mark.parametrize(
    "times",
    [
        UNIX_S + INDEX // 12 * 12 / 250,
        UNIX_S + INDEX // 10 * 10 / 250 + INDEX % 10 * 0.001,
        UNIX_S + INDEX / 250 + np.random.default_rng(1).normal(0, 0.004, ROWS),
        UNIX_S + INDEX // 250,
        [UNIX_S + i / 250 if i % 25 == 0 else "" for i in range(ROWS)],
    ],
    ids=["packets", "bursts", "jitter", "whole seconds", "first of each packet"],
)
def test_times_of_arrival_make_no_gaps(write, times):
    path = write("x.csv", table("timestamp,C3", times, SIGNALS[:, 0]))
    assert read_recording(path, rate_hz=250).read("C3") == pytest.approx(SIGNALS[:, 0])
    try:
        measured = read_recording(path)
    except EegcoreError as error:
        assert "sampling rate" in str(error)  # noqa: PT017
    else:
        assert (measured.channels[0].rate_hz, measured.gaps) == (pytest.approx(250, rel=0.01), ())


@pytest.mark.parametrize("header", ["", "Sample Index,C3", "pkt,C3", ",C3"])
@pytest.mark.parametrize("counter", [INDEX, INDEX % 256, INDEX * 2 % 256 + 1, INDEX % 128])
def test_a_counter_is_no_channel_and_shows_lost_samples(write, header, counter):
    rows = np.r_[:250, 260:ROWS]
    text = table(header, counter, SIGNALS[:, 0], rows=rows)
    recording = read_recording(write("x.csv", text), rate_hz=250)
    (label,) = recording.labels
    assert (recording.duration_s, recording.gaps) == (6, ((1, 1.04),))
    assert recording.read(label)[rows] == pytest.approx(SIGNALS[rows, 0])


def test_an_openbci_file_gives_its_rate_its_eeg_and_its_markers(write):
    header = (
        "%OpenBCI Raw EXG Data\n%Sample Rate = 250 Hz\n%Board = Synthetic\nSample Index, "
        "EXG Channel 0, Accel Channel 0, Other, Timestamp, Marker Channel, Timestamp (Formatted)"
    )
    marker = np.where(INDEX == 500, 7.0, 0.0)
    times = UNIX_S + INDEX / 250, marker, clock("%Y-%m-%d %H:%M:%S.%f")
    text = table(header, INDEX % 256 * 1.0, *SIGNALS.T, *times, sign=", ")
    recording = read_recording(write("x.txt", text))
    assert [c.label for c in recording.channels if c.unit == "µV"] == ["EXG Channel 0"]
    assert (recording.eeg_labels, recording.start) == (("EXG Channel 0",), START)
    assert [(m.onset_s, m.label) for m in recording.annotations] == [(2, "7")]


def test_an_old_openbci_file_has_no_header_and_ends_with_its_accelerometer(write):
    comments = (
        "%Sample Rate = 250.0 Hz\n%First Column = SampleIndex\n"
        "%Other Columns = EEG data in microvolts followed by Accel Data (in G)"
    )
    times = clock("%H:%M:%S.%f"), int(UNIX_S * 1e3) + INDEX * 4
    text = table(comments, INDEX % 256, *SIGNALS.T, *SIGNALS.T / 100, *times, sign=", ")
    recording = read_recording(write("x.txt", text))
    assert [recording.read(x)[0] for x in recording.eeg_labels] == SIGNALS[0].tolist()
    assert (recording.duration_s, recording.start) == (6, START)


def test_a_marker_on_a_row_of_its_own_is_a_mark_and_no_sample(write):
    times = clock("%Y-%m-%d %H:%M:%S.%f")
    lines = table("TimeStamp,RAW_TP9,RAW_AF7,Elements", times, *SIGNALS.T[:2]).splitlines()
    lines.insert(251, f"{times[250]},,,/muse/elements/blink")
    recording = read_recording(write("x.csv", "\n".join(lines)))
    assert recording.read("RAW_TP9") == pytest.approx(SIGNALS[:, 0])
    assert [(m.onset_s, m.label) for m in recording.annotations] == [(1, "/muse/elements/blink")]


@pytest.mark.parametrize(
    ("width", "missing"),
    [(1, ""), (1, " "), (1, '""'), (1, "NaN"), (1, "-"), (2, ","), (2, ""), (2, "NA,NA")],
)
@pytest.mark.parametrize("holes", [np.r_[100:220], np.r_[0:5, 700:705]])
def test_missing_samples_keep_their_place(write, width, missing, holes):
    lines = table("", *SIGNALS.T[:width]).splitlines()
    for row in holes:
        lines[row] = missing
    text = "\r\n".join([",".join(["Cz", "Pz"][:width]), *lines, "", ""])
    recording = read_recording(write("x.csv", text), rate_hz=250)
    expected = np.where(np.isin(INDEX, holes), np.nan, SIGNALS[:, 0])
    assert recording.read("Cz") == pytest.approx(expected, nan_ok=True)
    assert "count as missing" in recording.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        table("Cz", SIGNALS[:, 0]).replace("\n", "\n\n"),
        table("Cz", SIGNALS[:, 0]).replace("\n", "\r\r\n"),
        table("Cz\n", SIGNALS[:, 0]),
        table("Cz,Pz\n-,-", *SIGNALS.T[:2]),
        table("Cz,Pz\n[-],[-]", *SIGNALS.T[:2]),
        table("Cz\tPz\n-----\t-----", *SIGNALS.T[:2], sign="\t"),
        table("time,Cz\ns,-", INDEX / 250, SIGNALS[:, 0]),
    ],
    ids=range(7),
)
def test_spacing_and_dashes_under_a_header_are_no_samples(write, text):
    recording = read_recording(write("x.csv", text), rate_hz=250)
    assert recording.read("Cz") == pytest.approx(SIGNALS[:, 0])


@pytest.mark.parametrize("sign", [",", "\t", " ", ";"])
@pytest.mark.parametrize("names", [None, ["Fz", "Cz", "Pz"]])
def test_a_row_for_each_channel_is_read_so(write, sign, names):
    rows = [[*map(str, row)] for row in SIGNALS.T]
    if names:
        rows = [[name, *row] for name, row in zip(names, rows, strict=True)]
    recording = read_recording(write("x.csv", "\n".join(map(sign.join, rows))), rate_hz=250)
    assert list(recording.labels) == (names or ["EEG 1", "EEG 2", "EEG 3"])
    assert recording.read(recording.labels[2]) == pytest.approx(SIGNALS[:, 2])
    assert "each row is read as a channel" in recording.warnings[0]


def test_a_word_in_a_row_of_samples_does_not_make_it_a_header(write):
    rows = [",".join(map(str, row)) for row in SIGNALS.T]
    with pytest.raises(EegcoreError, match="row 1 has a word"):
        read_recording(write("x.csv", "#DIV/0!," + "\n0,".join(rows)), rate_hz=250)


def test_the_users_rate_overrules_a_comment_with_a_warning(write):
    recording = read_recording(
        write("x.csv", table("# Fs: 200 Hz\nCz", SIGNALS[:, 0])), rate_hz=250
    )
    assert recording.duration_s == 6
    assert "states a sampling rate of 200 Hz" in recording.warnings[0]


ELAPSED = [f"'0:{i / 250:06.3f}'" for i in range(ROWS)]
GERMAN = [text[:-4] + "," + text[-3:] for text in clock("%d.%m.%Y %H:%M:%S.%f")]


@pytest.mark.parametrize(
    "text",
    [
        table("'Elapsed time','Cz'\n'hh:mm:ss.mmm','mV'", ELAPSED, SIGNALS[:, 0] / 1000),
        table("Date,Time,Cz", clock("%Y-%m-%d,%H:%M:%S.%f"), SIGNALS[:, 0]),
        table("Date Time Cz", clock("%d/%m/%Y %H:%M:%S.%f"), SIGNALS[:, 0], sign=" "),
        table("Zeit;Cz", GERMAN, [str(x).replace(".", ",") for x in SIGNALS[:, 0]], sign=";"),
    ],
    ids=["PhysioNet", "date apart", "spaces", "decimal commas"],
)
def test_clock_times_are_read_in_their_usual_spellings(write, text):
    recording = read_recording(write("x.csv", text))
    assert (recording.labels, recording.duration_s) == (("Cz",), 6)
    assert recording.read("Cz") == pytest.approx(SIGNALS[:, 0])


def test_electrodes_and_drifting_signals_are_not_taken_for_times(write):
    drifting = (SIGNALS[:, 1] + 4000 + INDEX).round()
    text = table("T3,T,N,Cz", SIGNALS[:, 0], SIGNALS[:, 1], SIGNALS[:, 2], drifting)
    assert read_recording(write("x.csv", text), rate_hz=250).labels == ("T3", "T", "N", "Cz")


def test_a_column_of_conditions_gives_marks(write):
    conditions = np.where(INDEX < 500, "eyes open", "eyes closed")
    text = table("C3,C4,Condition", *SIGNALS.T[:2], conditions)
    marks = read_recording(write("x.csv", text), rate_hz=250).annotations
    assert [(m.onset_s, m.end_s, m.label) for m in marks] == [
        (0, 2, "eyes open"),
        (2, 6, "eyes closed"),
    ]


@pytest.mark.parametrize(
    "text",
    [
        table("onset,duration,event,score", INDEX, INDEX * 0 + 1.5, ["a"] * ROWS, SIGNALS[:, 0]),
        table("", [f"22:{i // 60:02}:{i % 60:02}" for i in range(ROWS)], *SIGNALS.T),
    ],
    ids=["labelled", "by the clock"],
)
def test_a_table_of_marks_does_not_pass_for_a_signal(write, text):
    with pytest.raises(EegcoreError, match="is not a recording"):
        read_columns(write("x.csv", text))
